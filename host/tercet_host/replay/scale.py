"""A resolution and a range that suit a log, for when there is no configuration."""

import math
from typing import NamedTuple

import numpy as np

from tercet.plan import MOST_COUNTS, MOST_SPAN
from tercet_host.logs.cells import Floats

# Readings are sorted by their power of ten, which tells a wild one from the rest in fixed memory.
_LOWEST_POWER, _HIGHEST_POWER = -15, 24
_DECADES = _HIGHEST_POWER - _LOWEST_POWER + 1
_EMPTY_DECADES_BEFORE_WILD = 2
_MOST_DECIMALS = 22


class Scale(NamedTuple):
    resolution: float
    low: float
    high: float


class _Decades:
    """The count, least and greatest of the numbers in each decade of magnitude."""

    def __init__(self) -> None:
        self.counts = np.zeros(_DECADES, np.int64)
        self.lows = np.full(_DECADES, np.inf)
        self.highs = np.full(_DECADES, -np.inf)

    def add(self, values: Floats) -> None:
        values = values[np.abs(values) < 10.0**_HIGHEST_POWER]
        powers = np.floor(np.log10(np.maximum(np.abs(values), 10.0**_LOWEST_POWER)))
        decades = np.clip(powers.astype(np.intp) - _LOWEST_POWER, 0, _DECADES - 1)
        self.counts += np.bincount(decades, minlength=_DECADES)
        np.minimum.at(self.lows, decades, values)
        np.maximum.at(self.highs, decades, values)

    def bulk(self) -> tuple[float, float]:
        """The extent of all but the numbers that stand far above the rest."""
        sizes = np.cumsum(self.counts[1:])  # zeros say nothing of a signal's size
        # From the lower quartile, as an error code may fill most of a log.
        top = 1 + int(np.searchsorted(sizes, sizes[-1] / 4))
        while self.counts[top + 1 : top + 2 + _EMPTY_DECADES_BEFORE_WILD].any():
            top += 1
        if not self.counts[: top + 1].any():
            return 0.0, 0.0
        return float(self.lows[: top + 1].min()), float(self.highs[: top + 1].max())


class ScaleSurvey:
    """Give it every reading of a channel, then ask for `scale`."""

    def __init__(self) -> None:
        self._readings = _Decades()
        self._majority = _Decades()
        self._decimals = 0

    @property
    def has_numbers(self) -> bool:
        return bool(self._readings.counts.any())

    def add(self, values: Floats) -> None:
        self._readings.add(values.ravel())
        # Each row's middle reading by size, so that no one sensor sets the scale.
        by_size = np.argsort(np.abs(values), axis=1)
        middle = np.maximum(np.count_nonzero(~np.isnan(values), axis=1) - 1, 0) // 2
        rows = np.arange(len(values))
        self._majority.add(values[rows, by_size[rows, middle]])
        finite = values[np.abs(values) < 10.0**_HIGHEST_POWER]
        while self._decimals < _MOST_DECIMALS and not _are_whole(finite * 10.0**self._decimals):
            self._decimals += 1

    def scale(self, tolerance: float | None) -> Scale:
        """As fine as the log is written, if 32 bits allow; wide enough for all that then fits."""
        power = -self._decimals
        if tolerance:  # it is rounded up to whole counts
            power = max(min(power, math.floor(math.log10(tolerance / 5))), -_MOST_DECIMALS)
        low, high = self._majority.bulk()
        while not (scale := _fitted(power, low, high, tolerance)):
            power += 1
        for ends in zip(self._readings.lows, self._readings.highs, strict=True):
            for end in filter(math.isfinite, map(float, ends)):
                if wider := _fitted(power, min(low, end), max(high, end), tolerance):
                    scale, low, high = wider, min(low, end), max(high, end)
        return scale


def _are_whole(values: Floats) -> bool:
    return bool(np.all(np.abs(values - np.round(values)) <= 1e-13 * np.abs(values)))


def _fitted(power: int, low: float, high: float, tolerance: float | None) -> Scale | None:
    """Round limits well clear of `low` and `high`, if they can be counted in steps of 10**power."""
    resolution = float(f"1e{power}")
    margin = max((high - low) / 4, 2 * (tolerance or 0), 100 * resolution)
    digits = -math.floor(math.log10(margin))
    low, high = round(low - 1.5 * margin, digits), round(high + 1.5 * margin, digits)
    fits = high - low < MOST_SPAN * resolution and max(-low, high) < MOST_COUNTS * resolution
    return Scale(resolution, low, high) if fits else None
