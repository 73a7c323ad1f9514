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
    return guarded(function, resolution, name)


def find(name: str) -> "Any":
    """The function called `module:function`."""
    module, function = name.split(":")
    return getattr(__import__(module, None, None, (function,)), function)


def guarded(
    function: "Callable[[], object]", resolution: float, name: str = "a sensor"
) -> "Callable[[], int]":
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
