"""A `[channels.x]` table. The firmware checks what it acts on; this adds names and columns."""

from dataclasses import dataclass
from typing import Any, TypeVar

from tercet.plan import make_plan
from tercet.settings import SettingError
from tercet_sim.errors import suggest
from tercet_sim.results import ChannelInfo
from tercet_sim.tables import Table

T = TypeVar("T")

MAX_LABEL = 64


@dataclass(frozen=True)
class SensorConfig:
    name: str
    column: str | int  # in a log: a header name, or a number from 1
    table: Table


@dataclass(frozen=True)
class ChannelConfig:
    info: ChannelInfo
    sensors: tuple[SensorConfig, ...]
    plan: dict[str, Any]
    table: Table


def read_channel(name: str, table: Table, rate_hz: float) -> ChannelConfig:
    try:
        plan = make_plan(table.data, rate_hz)
    except SettingError as error:
        ending = f"; {suggest(error.word, error.known)}" if error.known else "."
        raise table.error(error.problem + ending, error.key) from None
    sensors: list[SensorConfig] = []
    for letter, entry in zip("abcdefghi", table.tables("sensors"), strict=False):
        label = entry.text("name", letter, MAX_LABEL)
        if not label.strip() or "|" in label:
            raise entry.error("must not be empty or contain |, which joins names.", "name")
        if any(label == sensor.name for sensor in sensors):
            raise entry.error(f"another sensor is called {label!r}; rename one.", "name")
        sensors.append(SensorConfig(label, read_column(entry, "column", label), entry))
    names = tuple(sensor.name for sensor in sensors)
    info = ChannelInfo(name, table.text("unit", "", MAX_LABEL), plan["resolution"], names)
    return ChannelConfig(info, tuple(sensors), plan, table)


def read_column(table: Table, key: str, default: T) -> str | int | T:
    if type(table.data.get(key)) is int:
        return table.integer(key, low=1)
    return table.text(key, default)
