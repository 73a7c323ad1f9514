"""The `call` source: any function of the user's, whose failures are that sensor's alone."""

from .counts import to_counts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def build(entry: "tuple[str, str, float]", node: object) -> "Callable[[], int]":
    _, name, resolution = entry
    try:
        function = find(name)
    except Exception as error:  # as when a driver looks for an absent chip on import
        report(name, error)
        return lambda: to_counts(None, resolution)
    return _guarded(function, resolution, name)


def guard(reads: "list[Any]", sensor: int) -> None:
    """From now on take an error of this ADC's for a failed read. Until one has, that is skipped."""
    reads[sensor] = _guarded(reads[sensor], 1, "an ADC")


def find(name: str) -> "Any":
    """The function called `module:function`."""
    module, function = name.split(":")
    return getattr(__import__(module, None, None, (function,)), function)


def _guarded(function: "Callable[[], object]", resolution: float, name: str) -> "Callable[[], int]":
    """`function`'s reading in counts. Only its first error is printed, as printing can stall."""
    quiet = False

    def read() -> int:
        nonlocal quiet
        try:
            return to_counts(function(), resolution)
        except Exception as error:
            if not quiet:
                quiet = True
                report(name, error)
            return to_counts(None, resolution)

    return read


def report(name: str, error: Exception) -> None:
    print("tercet: %s raised %r" % (name, error))
