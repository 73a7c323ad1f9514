"""The alarm pin: on while a channel's status is bad enough, and whenever nothing is being voted."""

from ._port import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FLAGS = const(3)
_WIDTH = const(5)


def build(entry: "tuple[Any, ...]", node: "Any") -> "Callable[[int, int], None]":
    _, number, on, level, watched = entry
    pin = node.machine.Pin
    switch = pin(number, pin.OUT, value=on).value
    blocks = [node.pipeline.channels[channel].rows for channel in watched]

    def act(start: int, count: int) -> None:
        for rows in blocks:
            if _reaches(rows, count, level):
                count = 0
        switch(1 - on if count else on)

    return act


@micropython.viper
def _reaches(rows: ptr32, count: int, level: int) -> bool:
    while count:
        count -= 1
        if rows[count * _WIDTH + _FLAGS] & 3 >= level:
            return True
    return False
