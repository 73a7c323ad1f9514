"""Accuracy and reliability: against the truth where there is one, and without it on a log.

On a log, quietness cannot rank filters, as the heaviest smoothing would always win. A filter is
judged by how well it foretells the next voted value instead. It has not seen that sample's noise,
so removing noise helps it and lag counts against it. Votes have no lag, so quietness serves.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from tercet_host.compare.trial import Trial
from tercet_sim.gauge import shortest
from tercet_sim.results import Floats

_CALM_SHARE = 0.9  # of a log: the rest of its second differences are taken to be the signal's


@dataclass(frozen=True)
class Measure:
    error: float
    wrong: float  # the share of outputs that are off by more than `wrong_beyond`
    worst: float
    healthy_error: float | None = None  # a vote's, on the scenario without its faults


def wrong_beyond(trial: Trial) -> float:
    """On a log both ends of a comparison can be a tolerance out."""
    return trial.limit * (2 if trial.truth is None else 1)


def of_vote(trial: Trial, clean: Floats, faulty: Floats) -> Measure:
    """Samples that no vote could save are left out, as they would drown the differences."""
    if trial.truth is not None:
        healthy = _rms(_apart(trial, clean, trial.truth))
        misses = _apart(trial, faulty[trial.maskable], trial.truth[trial.maskable])
        measure = _measure(trial, healthy if trial.injected else _rms(misses), misses)
        return replace(measure, healthy_error=healthy)
    steps = shortest(np.diff(clean), trial.gauge.period)
    bends = np.sort(_apart(trial, steps[1:], steps[:-1]))
    calm = bends[: math.ceil(len(bends) * _CALM_SHARE)]
    return _measure(trial, _rms(calm) / _calm_rms_of_unit_noise(), _apart(trial, faulty, clean))


def of_filter(trial: Trial, voted: Floats, output: Floats) -> Measure:
    if trial.truth is None:
        misses = _apart(trial, output[:-1], voted[1:])
    else:
        misses = _apart(trial, output, trial.truth)
    return _measure(trial, _rms(misses), misses)


def _calm_rms_of_unit_noise() -> float:
    """What `of_vote` finds for white Gaussian noise whose standard deviation is 1."""
    normal = NormalDist()
    cut = normal.inv_cdf((1 + _CALM_SHARE) / 2)
    return math.sqrt(6 * (1 - 2 * cut * normal.pdf(cut) / _CALM_SHARE))


def _apart(trial: Trial, a: Floats, b: Floats) -> Floats:
    distance = np.abs(shortest(a - b, trial.gauge.period))
    return distance[np.isfinite(distance)]


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values)))) if len(values) else math.inf


def _measure(trial: Trial, error: float, misses: Floats) -> Measure:
    if not len(misses):
        return Measure(error, 1.0, math.inf)
    return Measure(error, float(np.mean(misses > wrong_beyond(trial))), float(misses.max()))
