"""The firmware's results as numpy blocks, whether from a replay, a simulation or a board."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tercet import counts, row

Floats = NDArray[np.float64]
Counts = NDArray[np.int32]

ROW_WORDS = row.FLAGS + 1  # a firmware row without its working space


@dataclass(frozen=True)
class ChannelInfo:
    name: str
    unit: str
    resolution: float
    sensors: tuple[str, ...]

    def sensors_in(self, mask: int) -> tuple[str, ...]:
        return tuple(name for bit, name in enumerate(self.sensors) if mask >> bit & 1)


@dataclass(frozen=True)
class DerivedInfo:
    name: str
    unit: str


@dataclass(frozen=True)
class Layout:
    """What a stream of results holds."""

    rate_hz: float
    channels: tuple[ChannelInfo, ...]
    derived: tuple[DerivedInfo, ...] = ()


@dataclass(frozen=True)
class ChannelBlock:
    """Counts as the firmware has them (tercet/row.py); the properties are in the channel's unit,
    with NaN for none."""

    info: ChannelInfo
    raw: Counts  # samples × sensors
    rows: Counts  # samples × ROW_WORDS

    @property
    def readings(self) -> Floats:
        return self._in_unit(self.raw)

    @property
    def value(self) -> Floats:
        return self._in_unit(self.rows[:, row.VALUE])

    @property
    def bound(self) -> Floats:
        return self._in_unit(self.rows[:, row.BOUND])

    @property
    def noise(self) -> Floats:
        noise = self.rows[:, row.NOISE] * (row.NOISE_UNIT * self.info.resolution)
        return np.where(self.status == row.FAILED, np.nan, noise)

    @property
    def status(self) -> Counts:
        """Indices into `row.STATUSES`."""
        return self.rows[:, row.FLAGS] & 3

    @property
    def isolated(self) -> Counts:
        """A bit for each sensor."""
        return self._sensor_bits(row.ISOLATED_SHIFT)

    @property
    def left_out(self) -> Counts:
        """A bit for each sensor that is missing, isolated or outvoted."""
        return self._sensor_bits(row.LEFT_OUT_SHIFT)

    def _sensor_bits(self, shift: int) -> Counts:
        bits: Counts = self.rows[:, row.FLAGS] >> shift & row.SENSOR_BITS
        return bits

    def _in_unit(self, values: Counts) -> Floats:
        return np.where(values == row.MISSING, np.nan, values * self.info.resolution)


@dataclass(frozen=True)
class DerivedBlock:
    info: DerivedInfo
    value: Floats
    bound: Floats
    status: NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Block:
    """Consecutive samples; `time` is in seconds."""

    time: Floats
    channels: tuple[ChannelBlock, ...]
    derived: tuple[DerivedBlock, ...] = ()

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, samples: slice | NDArray[Any]) -> "Block":
        return Block(
            self.time[samples],
            tuple(ChannelBlock(c.info, c.raw[samples], c.rows[samples]) for c in self.channels),
            tuple(
                DerivedBlock(d.info, d.value[samples], d.bound[samples], d.status[samples])
                for d in self.derived
            ),
        )


def join(blocks: list[Block]) -> Block:
    """One block from one or more of the same layout."""

    def column(parts: tuple[object, ...], field: str) -> Any:
        return np.concatenate([getattr(part, field) for part in parts])

    return Block(
        column(tuple(blocks), "time"),
        tuple(
            ChannelBlock(parts[0].info, column(parts, "raw"), column(parts, "rows"))
            for parts in zip(*(block.channels for block in blocks), strict=True)
        ),
        tuple(
            DerivedBlock(parts[0].info, *(column(parts, f) for f in ("value", "bound", "status")))
            for parts in zip(*(block.derived for block in blocks), strict=True)
        ),
    )


def to_counts(readings: Floats, layout: Layout) -> Counts:
    """`tercet.counts.to_counts` over samples × the sensors of every channel in turn."""
    resolutions = [channel.resolution for channel in layout.channels for _ in channel.sensors]
    with np.errstate(over="ignore"):
        scaled = np.clip(np.floor(readings / resolutions + 0.5), -counts.BEYOND, counts.BEYOND)
    return np.where(np.isnan(scaled), row.MISSING, scaled).astype(np.int32)
