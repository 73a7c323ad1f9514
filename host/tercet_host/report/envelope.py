"""Series of any length, thinned for drawing without losing a single spike."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tercet_sim.results import Floats

Flags = NDArray[np.int64]


@dataclass(frozen=True)
class Points:
    """Each row is a point of every series. A series has its own times once it is thinned."""

    time: Floats  # points × series
    values: Floats  # points × series; NaN for none
    start: Floats  # when the stretch of samples behind each point began
    flags: Flags  # every bit that was set in that stretch

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, part: slice) -> "Points":
        return Points(self.time[part], self.values[part], self.start[part], self.flags[part])


class Envelope:
    """Keeps at most `most` points: the lowest and highest of each `bucket` samples, in order.

    The bucket starts at 2, which keeps every sample, and doubles whenever the points run out.
    """

    def __init__(self, most: int) -> None:
        self.bucket = 2
        self._most = most // 4 * 4
        self._kept: list[Points] = []
        self._waiting: list[Points] = []

    def add(self, time: Floats, values: Floats, flags: Flags) -> None:
        """`values` is samples × series."""
        times = np.broadcast_to(time[:, None], values.shape)
        self._waiting.append(Points(times, values, time, flags))
        if sum(map(len, self._waiting)) < self.bucket:
            return
        waiting = _joined(self._waiting)
        while len(waiting) >= self.bucket:
            room = (self._most - sum(map(len, self._kept))) // 2
            if not room:
                self._kept = [_extremes(_joined(self._kept), 4)]
                self.bucket *= 2
                continue
            count = min(room, len(waiting) // self.bucket) * self.bucket
            self._kept.append(_extremes(waiting[:count], self.bucket))
            waiting = waiting[count:]
        self._waiting = [waiting]

    def points(self) -> Points:
        rest = _joined(self._waiting)
        return _joined([*self._kept, _extremes(rest, len(rest)) if len(rest) > 2 else rest])


def _joined(parts: list[Points]) -> Points:
    fields = ("time", "values", "start", "flags")
    return Points(*(np.concatenate([getattr(part, name) for part in parts]) for name in fields))


def _extremes(points: Points, group: int) -> Points:
    """Two points for each `group` of them."""
    if group == 2:
        return points
    series = points.values.shape[1]
    time, values = (x.reshape(-1, group, series) for x in (points.time, points.values))
    absent = np.isnan(values)
    lowest = np.where(absent, np.inf, values).argmin(axis=1)
    highest = np.where(absent, -np.inf, values).argmax(axis=1)
    picks = np.sort(np.stack([lowest, highest], axis=1), axis=1)
    halves = np.add.outer(np.arange(0, len(points), group), [0, group // 2]).ravel()
    return Points(
        np.take_along_axis(time, picks, axis=1).reshape(-1, series),
        np.take_along_axis(values, picks, axis=1).reshape(-1, series),
        points.start[halves],
        np.bitwise_or.reduceat(points.flags, halves),
    )
