"""Options that several commands share, handed to each as one object."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

Command = Callable[..., None]
Decorator = Callable[[Command], Command]


def option_group(name: str, kind: type, options: Sequence[Decorator]) -> Decorator:
    """A decorator that adds `options`, and passes them as `name`, in the dataclass `kind`."""

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def gathering(**given: Any) -> None:
            chosen = {field.name: given.pop(field.name) for field in fields(kind)}
            function(**{name: kind(**chosen)}, **given)

        command: Command = gathering
        for option in reversed(options):
            command = option(command)
        return command

    return decorate
