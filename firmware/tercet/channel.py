"""A channel in its own unit, for use from your own loop."""

from array import array

from . import row
from .core import Core
from .counts import to_counts
from .plan import make_plan

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Channel(Core):
    """One quantity, read by one to nine sensors.

        air = Channel(rate_hz=1, resolution=0.01, range=(-55, 125), tolerance=0.5)
        air.update(20.1, 20.3, None)
        print(air.value, air.bound, air.status)

    The settings are those of a `[channels.x]` table; `sensors` may also be just their number.
    `update` and the properties use floats, which allocate; `process` does not.
    """

    def __init__(
        self, *, rate_hz: float, sensors: "Any" = 3, block: int = 32, **settings: "Any"
    ) -> None:
        if block < 1:
            raise ValueError("block: must be at least 1")
        settings["sensors"] = [{}] * min(sensors, 100) if type(sensors) is int else sensors
        plan = make_plan(settings, rate_hz)
        super().__init__(plan, block)
        self.resolution: float = plan["resolution"]
        self._raw = array("i", bytes(4 * self.sensors))
        self.rows[row.VALUE] = self.rows[row.BOUND] = row.MISSING
        self.rows[row.FLAGS] = row.FAILED

    def update(self, *readings: object) -> "float | None":
        """Take one reading a sensor and return `value`. None or NaN is a failed read."""
        if len(readings) != self.sensors:
            raise ValueError("expected %d readings, got %d" % (self.sensors, len(readings)))
        for sensor, reading in enumerate(readings):
            self._raw[sensor] = to_counts(reading, self.resolution)
        self.process(self._raw, 1)
        return self.value

    @property
    def value(self) -> "float | None":
        """The result of the last `update`; None if it failed."""
        return self._in_unit(row.VALUE)

    @property
    def bound(self) -> "float | None":
        """The truth is within this of `value`; None without a value or a tolerance."""
        return self._in_unit(row.BOUND)

    @property
    def noise(self) -> "float | None":
        if self.rows[row.VALUE] == row.MISSING:
            return None
        return self.rows[row.NOISE] * row.NOISE_UNIT * self.resolution

    @property
    def status(self) -> str:
        return row.STATUSES[self.rows[row.FLAGS] & 3]

    @property
    def isolated(self) -> "list[int]":
        """The isolated sensors, numbered from 0."""
        return [sensor for sensor in range(self.sensors) if self.reasons(sensor)]

    @property
    def rejected(self) -> "int | None":
        """The sensor that `min_disagreement` rejected in the last `update`, if any."""
        rejected = self.rows[row.FLAGS] >> row.REJECTED_SHIFT & 15
        return rejected - 1 if rejected else None

    def _in_unit(self, word: int) -> "float | None":
        counts = self.rows[word]
        return None if counts == row.MISSING else counts * self.resolution
