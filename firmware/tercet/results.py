"""Results in their own units, for the user's code. These are views, which the next sample
overwrites; reading a number from one allocates a float."""

from . import row

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .computed import Computed
    from .core import Core
    from .node import Node


def build(entry: "tuple[str, str]", node: "Node") -> None:
    """Call the user's function with each result. Its errors stop nothing."""
    from .call import find, report

    callback, results = find(entry[1]), views(node)

    def step(start: int, count: int) -> None:
        for node.newest in range(count):
            try:
                callback(results)
            except Exception as error:
                if not node.errors:
                    report(entry[1], error)
                node.errors = min(node.errors + 1, 1 << 28)

    node.steps.append(step)


def views(node: "Node") -> "dict[str, Any]":
    """Each channel and derived quantity, by name."""
    channels = node.channels
    found: "dict[str, Any]" = {}
    for k, (name, resolution) in enumerate(node.names):
        if k < len(channels):
            found[name] = ChannelView(node, channels[k], resolution)
        else:
            found[name] = DerivedView(node, node.derived[k - len(channels)])
    return found


class ChannelView:
    """As `tercet.Channel`'s properties. Before the first sample it has failed."""

    def __init__(self, node: "Node", core: "Core", resolution: float) -> None:
        self._node = node
        self._rows = core.rows
        self._resolution = resolution
        self.take_out = core.take_out
        self.readmit = core.readmit

    @property
    def value(self) -> "float | None":
        return self._in_unit(row.VALUE)

    @property
    def bound(self) -> "float | None":
        return self._in_unit(row.BOUND)

    @property
    def noise(self) -> "float | None":
        noise = self._in_unit(row.NOISE)
        return None if noise is None else noise * row.NOISE_UNIT

    @property
    def status(self) -> str:
        return row.STATUSES[self._flags() & 3]

    @property
    def isolated(self) -> "list[int]":
        mask = self._flags() >> row.ISOLATED_SHIFT
        return [sensor for sensor in range(9) if mask >> sensor & 1]

    def _flags(self) -> int:
        k = self._node.newest
        return row.FAILED if k < 0 else self._rows[k * row.WIDTH + row.FLAGS]

    def _in_unit(self, word: int) -> "float | None":
        if self._flags() & 3 == row.FAILED:
            return None
        counts = self._rows[self._node.newest * row.WIDTH + word]
        return None if counts == row.MISSING else counts * self._resolution


class DerivedView:
    def __init__(self, node: "Node", quantity: "Computed") -> None:
        self._node = node
        self._quantity = quantity

    @property
    def value(self) -> "float | None":
        return self._number(0)

    @property
    def bound(self) -> "float | None":
        return self._number(1)

    @property
    def status(self) -> str:
        k = self._node.newest
        return row.STATUSES[row.FAILED if k < 0 else self._quantity.statuses[k]]

    def _number(self, which: int) -> "float | None":
        k = self._node.newest
        number = self._quantity.results[2 * k + which]
        return number if k >= 0 and number == number else None
