"""Small scenarios written in place."""

from tercet_host.config import read_config
from tercet_host.simulation.run import Simulation
from tercet_sim.scenario import World, read_scenario
from tercet_sim.tables import Table

CHANNEL = {"resolution": 0.001, "range": [-100, 100], "tolerance": 1, "sensors": [{}] * 3}
LEVEL = [{"kind": "constant", "value": 10}]
WAVE = [{"kind": "sine", "amplitude": 20, "period_s": 10}]


def scenario(seconds=20, channel=None, top=None, **signal):
    """One channel, x, at 50 Hz."""
    data = {
        "seconds": seconds,
        "rate_hz": 50,
        "channels": {"x": CHANNEL | (channel or {})},
        "signals": {"x": {"truth": LEVEL} | signal},
    }
    made = read_scenario(Table(data | (top or {}), "s.toml"))
    return made, read_config(made.default_config())


def samples(**settings):
    made, config = scenario(**settings)
    world = World(made, config.layout, config.plan)
    return world.take(world.samples)


def score(**settings):
    return Simulation(*scenario(**settings)).run("cpython")
