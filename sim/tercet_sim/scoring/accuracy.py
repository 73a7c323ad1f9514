"""How close one quantity keeps to the truth, how late it is, and whether its bound holds."""

import math
from dataclasses import dataclass

import numpy as np

from tercet import row
from tercet_sim.gauge import shortest
from tercet_sim.results import ChannelBlock, DerivedBlock, Floats
from tercet_sim.scenario.faults import Mask

_LAGS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768])
_FEWEST_FOR_DELAY = 30
_MOST_INDEPENDENT = 3000  # more samples do not average out a slow error, such as of gain
_STANDARD_ERRORS = 4  # generous, since a filter's errors are not independent


@dataclass(frozen=True)
class AccuracyScore:
    """None stands for what this run cannot show. Errors are in `unit`."""

    unit: str
    rms_error: float | None
    worst_error: float | None
    worst_at_s: float | None
    delay_s: float | None
    mean_bound: float | None
    bound_coverage: float | None  # the share of bounds that held the truth
    outside_bound: int
    outside_promise: int  # of those, the samples on which the bound was promised to hold
    statuses: dict[str, int]


class Accuracy:
    def __init__(self, unit: str, rate_hz: float, period: float = 0.0) -> None:
        self._unit = unit
        self._rate_hz = rate_hz
        self._period = period
        self._delay = _Delay(period)
        self._statuses = np.zeros(len(row.STATUSES), np.int64)
        self._values = self._bounds = self._outside = self._broken = 0
        self._norm = self._bound_sum = self._worst = self._worst_at_s = 0.0

    def add(
        self,
        time: Floats,
        result: ChannelBlock | DerivedBlock,
        truth: Floats,
        promised: Mask,
        calm: Mask,
    ) -> None:
        """Delay is judged on the `calm` samples, which no fault touched."""
        self._statuses += np.bincount(result.status, minlength=len(row.STATUSES))
        value, bound = result.value, result.bound
        error = np.abs(shortest(value - truth, self._period))
        known = np.isfinite(error)
        self._delay.add(value, truth, calm & known)
        if not known.any():
            return
        error = np.where(known, error, 0)
        self._values += int(known.sum())
        self._norm = math.hypot(self._norm, float(np.hypot.reduce(error)))
        if error.max() > self._worst:
            self._worst, self._worst_at_s = float(error.max()), float(time[error.argmax()])
        bounded, outside = known & np.isfinite(bound), error > bound
        self._bounds += int(bounded.sum())
        self._bound_sum += float(bound[bounded].sum())
        self._outside += int(outside.sum())
        self._broken += int((outside & promised).sum())

    def score(self) -> AccuracyScore:
        values, bounds, delay = self._values, self._bounds, self._delay.samples()
        return AccuracyScore(
            self._unit,
            self._norm / math.sqrt(values) if values else None,
            self._worst if values else None,
            self._worst_at_s if values else None,
            None if delay is None else delay / self._rate_hz,
            self._bound_sum / bounds if bounds else None,
            1 - self._outside / bounds if bounds else None,
            self._outside,
            self._broken,
            {name: n for name, n in zip(row.STATUSES, self._statuses.tolist(), strict=True) if n},
        )


class _Delay:
    """The shift of the truth that the output fits best, whatever their constant difference."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._past: Floats | None = None
        self._count = 0
        self._sums = np.zeros(len(_LAGS))
        self._squares = np.zeros(len(_LAGS))

    def add(self, value: Floats, truth: Floats, usable: Mask) -> None:
        longest = int(_LAGS[-1])
        past = np.full(longest, truth[0]) if self._past is None else self._past
        history = np.concatenate([past, truth])
        self._past = history[-longest:]
        at = np.flatnonzero(usable)
        with np.errstate(all="ignore"):  # a formula's truth can be infinite
            errors = shortest(value[at] - history[at + longest - _LAGS[:, None]], self._period)
            errors = errors[:, np.isfinite(errors).all(axis=0)]
            self._count += errors.shape[1]
            self._sums += errors.sum(axis=1)
            self._squares += np.square(errors).sum(axis=1)

    def samples(self) -> float | None:
        """None if the truth moves too little, or too evenly, to tell a delay from an offset."""
        if self._count < _FEWEST_FOR_DELAY or not np.isfinite(self._squares).all():
            return None
        misfit = self._squares / self._count - (self._sums / self._count) ** 2
        # The first dip, as a periodic truth fits again a period later.
        rises = np.flatnonzero(np.diff(misfit) > 0)
        if not len(rises):
            return None
        near = slice(max(rises[0] - 1, 0), max(rises[0] - 1, 0) + 3)
        curve, slope, _ = np.polyfit(_LAGS[near], misfit[near], 2)
        if curve <= 0:  # a stepping truth gives a corner, not a bowl
            return float(_LAGS[rises[0]]) if misfit[-1] > 2 * misfit[rises[0]] > 0 else None
        delay = max(0.0, float(-slope / (2 * curve)))
        doubt = math.sqrt(max(misfit[rises[0]], 0) / (curve * min(self._count, _MOST_INDEPENDENT)))
        return delay if _STANDARD_ERRORS * doubt < max(1, delay) else None
