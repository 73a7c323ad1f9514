"""Running one firmware channel over numpy readings."""

from dataclasses import dataclass

import numpy as np

from tercet import row
from tercet.plan import make_plan
from tercet_sim.engine import open_engine
from tercet_sim.events import EventFinder
from tercet_sim.results import ChannelInfo, Layout

RATE_HZ = 50


@dataclass
class Outcome:
    value: np.ndarray
    bound: np.ndarray
    noise: np.ndarray
    status: list
    isolated: np.ndarray  # a bit for each sensor
    events: list  # (sample, sensor's name, reasons)
    learned: np.ndarray

    @property
    def ever_isolated(self):
        return {sensor for _, sensor, reasons in self.events if reasons}

    def covers(self, truth):
        return bool(np.all(np.abs(self.value - truth) <= self.bound))


def vote(readings, rate_hz=RATE_HZ, **settings):
    """`readings` is samples × sensors; None or NaN is a failed read."""
    readings = np.array(readings, dtype=float)
    count = readings.shape[1]
    defaults = {"resolution": 0.001, "range": [-500, 5000], "tolerance": 1, "sensors": [{}] * count}
    plan = make_plan(defaults | settings, rate_hz)
    info = ChannelInfo("x", "", plan["resolution"], tuple("abcdefghi"[:count]))
    with open_engine({"channels": [plan], "derived": []}, Layout(rate_hz, (info,))) as engine:
        block = engine.run(np.arange(len(readings), dtype=float), readings)
    (out,) = block.channels
    events = [(int(e.time), e.sensor, e.reasons) for e in EventFinder().find(block)]
    status = [row.STATUSES[code] for code in out.status]
    return Outcome(
        out.value, out.bound, out.noise, status, out.isolated, events, engine.learned["x"]
    )


def filtered(values, *filters, **settings):
    """One sensor's `values` through `filters`, in whole counts."""
    settings = {"resolution": 1, "filters": list(filters)} | settings
    result = vote([[value] for value in values], **settings).value
    return [None if np.isnan(value) else value for value in result]


def noisy(truth, sd=0.1, offsets=(0, 0, 0), seed=1):
    """Sensors that read `truth` with Gaussian noise."""
    errors = np.random.default_rng(seed).normal(size=(len(truth), len(offsets))) * sd
    return np.asarray(truth, dtype=float)[:, None] + offsets + errors


def wave(samples, amplitude=5, period=1000):
    return 20 + amplitude * np.sin(2 * np.pi * np.arange(samples) / period)


def roughness(values):
    """The standard deviation of white noise, from second differences."""
    return np.std(np.diff(values, 2)) / np.sqrt(6)
