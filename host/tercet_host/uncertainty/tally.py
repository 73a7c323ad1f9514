"""The order statistics of any number of trials, in a fixed amount of memory."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tercet_host.uncertainty.laws import Array
from tercet_host.uncertainty.result import Histogram

_KEPT = 1 << 19
_BINS = 80
_MARKS = 4096


class Spread:
    """A running mean and standard deviation, merged part by part."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = 0.0
        self._squares = 0.0

    def add(self, mean: float, count: int = 1, variance: float = 0.0) -> None:
        shift = mean - self.mean
        share = count / (self.count + count)
        self._squares += variance * count + self.count * share * shift * shift
        self.mean += shift * share
        self.count += count

    @property
    def sd(self) -> float:
        return float(np.sqrt(self._squares / (self.count - 1)))


class Tally:
    """Only the tails are ever sorted, as only they can hold an end of the interval.

    Half a million results in the tails are kept. From then on, a few thousand of them serve as
    marks, and only the exact count below each mark is kept. Ranks between marks are interpolated,
    with an error far below the sampling scatter.
    """

    def __init__(self, pilot: Array, share: float) -> None:
        """Each tail will hold at least `share` of all results that are like those in `pilot`."""
        expected = share * len(pilot)
        rank = min(int(expected + 8 * math.sqrt(expected) + 10), (len(pilot) - 1) // 2)
        self._low, self._high = np.partition(pilot, [rank, -1 - rank])[[rank, -1 - rank]]
        self.count = 0
        self._in_tails = self._in_low_tail = 0
        self._kept: Array | None = np.empty(_KEPT)
        self._in_order = True
        self._marks = np.empty(0)
        self._below = np.empty(0, dtype=np.intp)
        self._least, self._greatest = self._low, self._high

    def tails_of(self, results: Array) -> Array:
        """What `add` needs of a batch. Any thread may call this."""
        return np.sort(results.compress((results <= self._low) | (results >= self._high)))

    def add(self, tails: Array, count: int) -> None:
        self.count += count
        if not len(tails):
            return
        self._least, self._greatest = min(self._least, tails[0]), max(self._greatest, tails[-1])
        if self._kept is not None and self._in_tails + len(tails) > _KEPT:
            self._set_marks(self._ranked(self._kept))
        if self._kept is None:
            self._below += np.searchsorted(tails, self._marks)
        else:
            self._kept[self._in_tails : self._in_tails + len(tails)] = tails
            self._in_order = False
        self._in_tails += len(tails)
        self._in_low_tail += int(np.searchsorted(tails, self._low, "right"))

    def quantile(self, share: ArrayLike) -> Array:
        """The results below which these shares of all results lie. They must be in the tails."""
        ranks = np.clip(np.asarray(share) * self.count - 0.5, 0, self.count - 1)
        ranks -= np.clip(ranks - self._in_low_tail, 0, self.count - self._in_tails)
        if self._kept is None:
            marks = np.r_[self._least, self._marks, self._greatest]
            return np.asarray(np.interp(ranks, np.r_[0, self._below, self._in_tails], marks))
        ranked = self._ranked(self._kept)
        whole = np.minimum(ranks.astype(np.intp), len(ranked) - 2)
        return np.asarray(ranked[whole] + (ranks - whole) * (ranked[whole + 1] - ranked[whole]))

    def _ranked(self, kept: Array) -> Array:
        if not self._in_order:
            kept[: self._in_tails].sort(kind="stable")  # which merges the runs already sorted
            self._in_order = True
        return kept[: self._in_tails]

    def _set_marks(self, ranked: Array) -> None:
        shares = np.sin(np.linspace(0, np.pi / 2, _MARKS)) ** 2  # closest at the extremes
        marks = ranked[(shares * (len(ranked) - 1)).astype(np.intp)]
        # A second mark just above a repeated value catches the step that it makes.
        repeated = np.searchsorted(ranked, marks, "right") - np.searchsorted(ranked, marks) > 1
        self._marks = np.union1d(marks, np.nextafter(marks[repeated], np.inf))
        self._below = np.searchsorted(ranked, self._marks)
        self._kept = None


class Shape:
    """A histogram for the eye, over the interval of a pilot run and somewhat beyond."""

    def __init__(self, pilot: Array, p: float) -> None:
        low, high = np.quantile(pilot, [(1 - p) / 2, (1 + p) / 2])
        margin = (high - low) / 2
        bins = min(_BINS, math.isqrt(len(pilot)))
        first, last = max(pilot.min(), low - margin), min(pilot.max(), high + margin)
        self._edges = np.linspace(first, last + (last - first) * 1e-9, bins + 1)
        self._drawable = bool(np.all(np.diff(self._edges) > 1e-300))
        self._counts = np.zeros(bins + 2, dtype=np.intp)  # with one bin beyond each end

    def add(self, results: Array) -> None:
        if self._drawable:
            first, last = self._edges[[0, -1]]
            with np.errstate(over="ignore"):
                places = (results - first) * ((len(self._edges) - 1) / (last - first)) + 1
            places.clip(0, len(self._edges), out=places)
            self._counts += np.bincount(places.astype(np.intp), minlength=len(self._counts))

    def histogram(self) -> Histogram | None:
        if not self._drawable:
            return None
        shares = self._counts[1:-1] / self._counts.sum()
        return Histogram(tuple(self._edges.tolist()), tuple(shares.tolist()))
