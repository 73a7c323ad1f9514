"""The options that pick part of a recording."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])


def _moment(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> float | datetime | None:
    if text is None:
        return None
    try:
        if math.isfinite(seconds := float(text)):
            return seconds
    except ValueError:
        pass
    try:
        return datetime.fromisoformat(text).astimezone()
    except (ValueError, OverflowError, OSError):
        raise click.BadParameter(
            "give seconds, as in the time column, or a date such as 2026-03-01T14:30."
        ) from None


def recording_options(function: F) -> F:
    """Add the options to a command, whose function gets `board`, `start` and `end`."""
    for flag, name, text in (
        ("--to", "end", "Stop before this."),
        ("--from", "start", "Start in the recording at this time, in seconds, or this ISO date."),
    ):
        function = click.option(flag, name, metavar="WHEN", callback=_moment, help=text)(function)
    return click.option("--board", metavar="NAME", help="The recorded board's name or id.")(
        function
    )
