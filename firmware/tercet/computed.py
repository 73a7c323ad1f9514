"""A `[derived]` quantity in a pipeline: channels' rows in, floats out."""

from array import array

from . import row
from .derived import Derived
from .formula import Formula

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .core import Core

_NAN = float("nan")


class Computed:
    """For sample k, `results[2 * k]` is the value and the next its bound, NaN where there is none.

    `statuses[k]` is the worst of its channels', or FILLING while the ring of evaluations fills.
    """

    def __init__(self, entry: "dict[str, Any]", channels: "list[Core]", block: int) -> None:
        """The formula's inputs are `entry["channels"]`, as (index, resolution), then constants."""
        self._inputs = [(channels[index].rows, unit) for index, unit in entry["channels"]]
        unknown: "list[Any]" = [None] * len(self._inputs)
        self._values = unknown + [value for value, _ in entry["constants"]]
        self._bounds = unknown + [bound for _, bound in entry["constants"]]
        self._derived = Derived(
            Formula(entry["program"]),
            len(self._values),
            method=entry["method"],
            samples=entry["samples"],
        )
        self.results = array("d", bytes(16 * block))
        self.statuses = bytearray(block)

    def process(self, count: int) -> None:
        derived = self._derived
        for k in range(count):
            at = k * row.WIDTH
            status = row.OK
            for index, (rows, unit) in enumerate(self._inputs):
                value, bound = rows[at + row.VALUE], rows[at + row.BOUND]
                self._values[index] = None if value == row.MISSING else value * unit
                self._bounds[index] = None if bound == row.MISSING else bound * unit
                status = max(status, rows[at + row.FLAGS] & 3)
            derived.update(self._values, self._bounds)
            if derived.value is None:
                status = row.FAILED
            elif derived.filling and derived.bound is not None and status != row.CONFLICT:
                status = row.FILLING
            self.results[2 * k] = _NAN if derived.value is None else derived.value
            self.results[2 * k + 1] = _NAN if derived.bound is None else derived.bound
            self.statuses[k] = status
