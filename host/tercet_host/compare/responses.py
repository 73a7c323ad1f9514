"""How a candidate answers a plain input, found by running the firmware on it."""

from array import array
from dataclasses import dataclass

import numpy as np

from tercet import row
from tercet.core import Core
from tercet_host.compare.candidates import Candidate
from tercet_host.compare.trial import Trial
from tercet_sim.results import Floats, Layout, to_counts

OTHERS_AT = 0.25  # the other sensors read up to this many limits either side of 0
_SWEEP = np.linspace(-5, 5, 161)
_SETTLING = 400  # samples of healthy noise, from which a consensus learns its weights
_NOISE = 0.2
_STEP_LIMITS = 4
# In samples: a glitch of one, a glitch of two, then the step.
_GLITCHES = (10, 30, 31)
_STEP_AT = 60
_SHOWN = 110
_LONGEST = 2000


@dataclass(frozen=True)
class Curve:
    x: Floats
    given: Floats
    output: Floats


def vote_response(trial: Trial, candidate: Candidate) -> Curve:
    """The vote of a settled channel as its last sensor's reading moves; all in limits."""
    sensors = trial.clean.shape[1]
    core = Core(candidate.plan, _SETTLING)
    _run(trial, core, np.random.default_rng(0).normal(0, _NOISE, (_SETTLING, sensors)), trial.limit)
    settled, output = core.state[:], []
    for x in _SWEEP:
        core.state[:] = settled
        readings = np.array([[*np.linspace(-OTHERS_AT, OTHERS_AT, sensors - 1), x]])
        output.append(_run(trial, core, readings, trial.limit)[0])
    return Curve(_SWEEP, _SWEEP, np.array(output))


def step_response(trial: Trial, candidate: Candidate) -> Curve:
    """The output, against seconds from the step, when all sensors glitch and then step by 1."""
    size = min(_STEP_LIMITS * trial.limit, (trial.gauge.high - trial.gauge.low) / 5)
    for length in (_SHOWN, _LONGEST):
        given = np.zeros(length)
        given[[*_GLITCHES, *range(_STEP_AT, length)]] = 1
        readings = given[:, None].repeat(trial.clean.shape[1], axis=1)
        output = _run(trial, Core(candidate.plan, length), readings, size)
        if (output[_STEP_AT:] >= 0.5).any():
            break
    return Curve((np.arange(length) - _STEP_AT) / trial.rate_hz, given, output)


def step_delay(response: Curve) -> float | None:
    """Seconds until the output has covered half of the step."""
    there = response.x[(response.x >= 0) & (response.output >= 0.5)]
    return float(there[0]) if len(there) else None


def _run(trial: Trial, core: Core, readings: Floats, unit: float) -> Floats:
    """Readings and results are in `unit`, from the channel's usual level."""
    gauge = trial.gauge
    margin = (gauge.high - gauge.low) / 2
    margin = margin if gauge.period else min(margin, _SWEEP[-1] * trial.limit)
    level = np.clip(trial.level, gauge.low + margin, gauge.high - margin)
    raw = to_counts(level + readings * unit, Layout(trial.rate_hz, (trial.channel.info,)))
    core.process(array("i", raw.tobytes()), len(raw))
    counts = np.array(core.rows[row.VALUE : len(raw) * row.WIDTH : row.WIDTH])
    return np.where(counts == row.MISSING, np.nan, (counts * gauge.resolution - level) / unit)
