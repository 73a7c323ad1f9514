"""Configurations for the board's program, and ways to look at what a link yielded."""

import math

from tercet_host.config import read_config
from tercet_host.link.messages import Gap, Samples
from tercet_sim.results import join
from tercet_sim.tables import Table


def adc(pin, **settings):
    return {"kind": "adc", "pin": pin, "scale": 0.001, "offset": -30, **settings}


def channel(sources=None, **settings):
    """Three ADC pins by default, which read 0 at a level of 30,000."""
    sources = sources or [adc(26), adc(27), adc(28)]
    scale = {"unit": "V", "resolution": 0.001, "range": [-29, 29], "tolerance": 0.5}
    return {**scale, "sensors": [{"source": source} for source in sources], **settings}


def configure(rate_hz=100, channels=None, derived=None, **board):
    channels = channels or {"level": channel()}
    data = {"rate_hz": rate_hz, "channels": channels, "derived": derived or {}, "board": board}
    return read_config(Table(data, "test.toml"))


def wave(pin, seconds):
    return 30000 + round(9000 * math.sin(3 * seconds)) + round(seconds * 1000) * pin % 23


def only(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def samples(messages):
    return join([message.block for message in only(Samples, messages)])


def lost(messages):
    """Samples lost, by cause."""
    totals = {}
    for gap in only(Gap, messages):
        totals[gap.cause] = totals.get(gap.cause, 0) + gap.count
    return totals
