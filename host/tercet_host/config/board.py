"""The `[board]` table, and the plan that `tercet.node.Node` runs."""

import hashlib
import json
import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tercet import plan_node, row
from tercet_host.config.channels import MAX_LABEL, ChannelConfig
from tercet_host.config.sources import AS_READ, Source, read_function, read_pin, read_source
from tercet_sim.tables import Table

if TYPE_CHECKING:
    from tercet_host.config import Config

SLOWEST_HZ = 1 / 86400
FASTEST_HZ = 20000

_SLOWEST_PIO_HZ = 10
_FASTEST_SOFT_HZ = 2000  # that leaves a Pico's soft timer a margin
_DS18B20_MS = 800  # a conversion, with time to spare
_DS18B20_READ_MS = 20


@dataclass(frozen=True)
class BoardConfig:
    name: str
    output: str  # "frames" or "text"
    text_hz: float
    alarm: tuple[Any, ...] | None  # for tercet/alarm.py
    watchdog_s: float | None
    callback: str | None
    timers: tuple[int, ...]  # to try in turn
    pio: bool  # on a Pico, sample from a hard interrupt
    block: int
    buffer: int
    sources: tuple[Source | None, ...]  # for the sensors of every channel in turn


def read_board(table: Table, channels: tuple[ChannelConfig, ...], rate_hz: float) -> BoardConfig:
    table.allow(
        "name", "output", "text_hz", "alarm", "watchdog_s", "callback", "timer", "block", "buffer"
    )
    name = table.text("name", "tercet", MAX_LABEL)
    if not name.strip():
        raise table.error("must not be empty.", "name")
    sources = tuple(
        read_source(sensor.table.table("source"), channel.info.resolution)
        if "source" in sensor.table
        else None
        for channel in channels
        for sensor in channel.sensors
    )
    present = [source for source in sources if source]
    _refuse_shared_probes(present)
    pio = _uses_pio(table, present, rate_hz)
    # A soft timer waits for the vote of a whole block, which must be over within a period.
    block = 32 if pio else 4 if rate_hz <= 1000 else 2
    return BoardConfig(
        name,
        table.choice("output", ("frames", "text"), "frames"),
        table.number("text_hz", 20.0, 0.001, 1000),
        _alarm(table.table("alarm"), channels, present) if "alarm" in table else None,
        table.number("watchdog_s", None, 0.5, 8),
        read_function(table, "callback") if "callback" in table else None,
        _timers(table),
        pio,
        table.integer("block", block, 1, 64),
        table.integer("buffer", 127 if pio else 16 if rate_hz <= 500 else 32, 2, 4096),
        sources,
    )


def board_plan(config: "Config") -> dict[str, Any]:
    """Plain data, whose `repr` is Python that any MicroPython reads. "build" is a hash of the rest,
    and a running board gives it in its description."""
    return _plan(config, _all_sources(config), *_period(config))


def plan_with_any_sources(config: "Config") -> dict[str, Any]:
    """A plan of the right size for any configuration, though it may not be fit for a board."""
    stand_in = Source(("adc", 0, None), AS_READ, config.table)
    return _plan(config, [source or stand_in for source in config.board.sources], 1000, 1_000_000)


def _plan(config: "Config", sources: list[Source], period: int, tick_hz: int) -> dict[str, Any]:
    board, layout = config.board, config.layout
    # Between samples the loop sleeps for a millisecond, unless that is long beside a period.
    nap_ms = int(period / tick_hz >= (0.002 if board.timers else 0.01))
    sensors = [len(info.sensors) for info in layout.channels]
    block = min(board.block, plan_node.largest_block(sensors, len(layout.derived)))
    parts = [
        board.alarm,
        *(("floats", entry) for entry in config.plan["derived"]),
        board.callback and ("results", board.callback),
        board.watchdog_s and ("watchdog", round(board.watchdog_s * 1000)),
        board.pio and ("pio",),
    ]
    plan: dict[str, Any] = {
        **config.plan,
        "block": block,
        "pacing": (tick_hz, board.timers, nap_ms, board.buffer),
        "sampler": plan_node.sampler_state(period, board.buffer, [s.scaling for s in sources]),
        "taps": plan_node.taps(sensors),
        "sources": [_entry(source, sources, period * 1000 / tick_hz) for source in sources],
        "names": (
            *((info.name, info.resolution) for info in layout.channels),
            *((info.name, 0) for info in layout.derived),
        ),
        "parts": [part for part in parts if part],
    }
    if board.output == "text":
        stride = max(1, round(layout.rate_hz / board.text_hz))
        plan["parts"].append(("plotter", stride, _text_formats(config)))
    description = _description(config, period, tick_hz)
    plan["build"] = hashlib.sha256(repr((plan, description)).encode()).hexdigest()[:8]
    if board.output == "frames":  # the board puts `{"id":"` and its id in front
        text = json.dumps({"build": plan["build"], **description}, separators=(",", ":"))
        rest = b'",' + text[1:].encode()
        plan["parts"].append(plan_node.link_entry(sensors, len(layout.derived), block, rest))
    return plan


def firmware_modules(config: "Config") -> list[str]:
    """The modules of `tercet` to put on a board, beside those that these import."""
    return sorted({*loaded_modules(board_plan(config)), "call", "results"})


def loaded_modules(plan: dict[str, Any]) -> set[str]:
    """`node`, and the modules that this plan makes it import by name or inside a function."""
    entries = [*plan["sources"], *plan["parts"]]
    names = {"node", "core", *(entry[0] for entry in entries)} - {"adc"}
    if "results" in names:
        names.add("call")
    if "plotter" in names:
        names.add("results")
    for channel in plan["channels"]:
        for entry in filter(None, [channel["vote"], *channel["filters"]]):
            names.update([entry["module"], *entry.get("needs", ())])
            if entry.get("pair") or entry is channel["vote"]:
                names.add("rules")
        if channel["period"]:
            names.add("wrap")
    return names


def user_modules(config: "Config") -> list[str]:
    """The modules that `call` sources and the callback name, such as `my_sensors`."""
    functions = [s.entry[1] for s in config.board.sources if s and s.kind == "call"]
    return sorted({name.split(":")[0] for name in [*functions, config.board.callback] if name})


def _alarm(
    table: Table, channels: tuple[ChannelConfig, ...], sources: list[Source]
) -> tuple[Any, ...]:
    table.allow("pin", "status", "active", "channels")
    pin = read_pin(table)
    if any(source.kind != "call" and source.entry[1] == pin for source in sources):
        raise table.error("a sensor is on this pin; choose another.", "pin")
    status = table.choice("status", row.STATUSES[row.DEGRADED : row.FAILED + 1], "conflict")
    on = int(table.choice("active", ("high", "low"), "high") == "high")
    names = [channel.info.name for channel in channels]
    listed = table.data.get("channels", names)
    if not isinstance(listed, list) or not listed:
        raise table.error("must be a list of one or more channels' names.", "channels")
    watched = {
        names.index(Table({"channels": name}, table.file, table.path).choice("channels", names))
        for name in listed
    }
    return "alarm", pin, on, row.STATUSES.index(status), tuple(sorted(watched))


def _timers(table: Table) -> tuple[int, ...]:
    timer = table.data.get("timer", True)
    if isinstance(timer, bool | str):
        return (-1, 0) if timer else ()  # an ESP32 has no virtual timer
    return (table.integer("timer", low=-1, high=31),)


def _uses_pio(table: Table, sources: list[Source], rate_hz: float) -> bool:
    timer = table.data.get("timer", True)
    possible = rate_hz >= _SLOWEST_PIO_HZ and all(source.kind == "adc" for source in sources)
    if not isinstance(timer, str):
        return timer is True and possible and rate_hz > _FASTEST_SOFT_HZ
    if timer != "pio":
        raise table.error('must be true, false, the number of a timer, or "pio".', "timer")
    if not possible:
        problem = f'"pio" is for adc sources alone, at {_SLOWEST_PIO_HZ} Hz or more; remove it.'
        raise table.error(problem, "timer")
    return True


def _refuse_shared_probes(sources: list[Source]) -> None:
    probes = [source for source in sources if source.kind == "ds18b20"]
    for probe in probes:
        _, pin, rom, *_ = probe.entry
        if not rom and any(other.entry[1] == pin for other in probes if other is not probe):
            raise probe.table.error(f"pin {pin} has several probes, so give each its `rom`.")


def _all_sources(config: "Config") -> list[Source]:
    sensors = [sensor for channel in config.channels for sensor in channel.sensors]
    for sensor, source in zip(sensors, config.board.sources, strict=True):
        if source is None:
            raise sensor.table.error(
                'has no source, which a board needs; add one like source = { kind = "adc", '
                "pin = 26, scale = 0.005 }."
            )
    return [source for source in config.board.sources if source]


def _period(config: "Config") -> tuple[int, int]:
    """In ticks of the board's clock, and that clock's rate."""
    rate_hz = config.table.number("rate_hz")
    if not SLOWEST_HZ * 0.999 <= rate_hz <= FASTEST_HZ:
        problem = f"a board samples from once a day to {FASTEST_HZ} times a second."
        raise config.table.error(problem, "rate_hz")
    tick_hz = 1000 if rate_hz <= 2 else 1_000_000
    return round(tick_hz / rate_hz), tick_hz


def _entry(source: Source, sources: list[Source], period_ms: float) -> tuple[Any, ...]:
    if source.kind != "ds18b20":
        return source.entry
    probes = sum(other.kind == "ds18b20" for other in sources)
    periods = math.ceil((_DS18B20_MS + _DS18B20_READ_MS * probes) / period_ms)
    return *source.entry, round(periods * period_ms)


def _text_formats(config: "Config") -> list[str]:
    """Plotters split labels at spaces and commas."""
    layout = config.layout
    decimals = [max(0, math.ceil(-math.log10(c.resolution) - 1e-9)) for c in layout.channels]
    formats = [f"%.{places}f" for places in decimals] + ["%.6f"] * len(layout.derived)
    names = [info.name for info in layout.channels] + [info.name for info in layout.derived]
    return [re.sub(r"\W", "_", name) + ":" + f for name, f in zip(names, formats, strict=True)]


def _description(config: "Config", period: int, tick_hz: int) -> dict[str, Any]:
    derived = [{"name": info.name, "unit": info.unit} for info in config.layout.derived]
    return {
        "name": config.board.name,
        "rate_hz": config.layout.rate_hz,
        "period": period,
        "tick_hz": tick_hz,
        "channels": [_describe_channel(channel) for channel in config.channels],
        **({"derived": derived} if derived else {}),
    }


def _describe_channel(channel: ChannelConfig) -> dict[str, Any]:
    info, plan = channel.info, channel.plan
    described = {
        "name": info.name,
        "unit": info.unit,
        "resolution": info.resolution,
        "range": [plan["low"], plan["high"]],
        "sensors": info.sensors,
    }
    if plan["bounded"]:
        described["tolerances"] = [sensor[0] for sensor in plan["sensors"]]
    if plan["period"]:
        described["wrap"] = True
    return described
