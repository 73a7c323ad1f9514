"""A sensor's `source`: how a board reads it."""

import keyword
import re
from dataclasses import dataclass
from fractions import Fraction
from math import floor
from typing import Any

from tercet.plan import MOST_COUNTS
from tercet_sim.tables import Table

KINDS = ("adc", "ds18b20", "call")

_FULL_SCALE = 0xFFFF
_FRACTION = 14
_DEPTH = 1 << 29
AS_READ = (0, 1, 0, 0, 0, _DEPTH)
_LARGEST = 1e30


@dataclass(frozen=True)
class Source:
    entry: tuple[Any, ...]  # its kind, then what the firmware needs to read it
    scaling: tuple[int, ...]  # from what is read to counts, as tercet/node.py has it
    table: Table

    @property
    def kind(self) -> str:
        return str(self.entry[0])


def read_source(table: Table, resolution: float) -> Source:
    kind = table.choice("kind", KINDS)
    if kind == "call":
        table.allow("kind", "function")
        return Source((kind, read_function(table, "function"), resolution), AS_READ, table)
    table.allow("kind", "pin", "scale", "offset", "channel" if kind == "adc" else "rom")
    scale = table.number("scale", 1.0, -_LARGEST, _LARGEST)
    offset = table.number("offset", 0.0, -_LARGEST, _LARGEST)
    if not scale:
        raise table.error("must not be 0.", "scale")
    if kind == "ds18b20":
        entry = kind, read_pin(table), _rom(table), scale / 16 / resolution, offset / resolution
        return Source(entry, AS_READ, table)
    where: tuple[Any, int | None]
    if "channel" not in table:
        where = read_pin(table), None
    elif "pin" in table:
        raise table.error("give pin or channel, not both.")
    else:
        where = None, table.integer("channel", low=0, high=255)
    step = _exact(resolution)
    return Source(
        (kind, *where), _scaling(table, _exact(scale) / step, _exact(offset) / step), table
    )


def read_pin(table: Table) -> Any:
    """A GPIO number, or a name such as "LED" or "PA0"."""
    if isinstance(table.data.get("pin"), str):
        name = table.text("pin", longest=32)
        if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
            raise table.error('must be a number without quotes, or a name such as "A0".', "pin")
        return name
    return table.integer("pin", low=0, high=255)


def read_function(table: Table, key: str) -> str:
    name = table.text(key)
    module, _, function = name.partition(":")
    words = [*module.split("."), function]
    if not all(w.isascii() and w.isidentifier() and not keyword.iskeyword(w) for w in words):
        raise table.error(f'must be like "my_sensors:read_a", not {name!r}.', key)
    if words[0] in ("main", "boot", "tercet", "tercet_plan"):
        raise table.error(f"the module name {words[0]!r} is taken on a board; rename it.", key)
    return name


def _exact(number: float) -> Fraction:
    """The decimal that was written, not the nearest binary fraction."""
    return Fraction(repr(number))


def _scaling(table: Table, gain: Fraction, offset: Fraction) -> tuple[int, ...]:
    """Integers that give the count nearest to raw × gain + offset, all within 30 bits."""
    ends = offset, offset + gain * _FULL_SCALE
    if max(abs(end) for end in ends) > MOST_COUNTS:
        raise table.error(
            "raw × scale + offset could overflow 32 bits at this resolution, as raw runs from "
            "0 to 65535; check the scale, or make the resolution coarser."
        )
    fixed = round(abs(gain) * (1 << 2 * _FRACTION))
    whole, rounding = divmod(floor((min(ends) + Fraction(1, 2)) * (1 << _FRACTION)), 1 << _FRACTION)
    mask = (1 << _FRACTION) - 1
    flip = _FULL_SCALE if gain < 0 else 0
    parts = fixed >> 2 * _FRACTION, fixed >> _FRACTION & mask, fixed & mask
    return flip, *parts, rounding, _DEPTH - whole


def _rom(table: Table) -> bytes:
    if "rom" not in table:
        return b""
    digits = re.sub(r"0x|[\s:,-]", "", table.text("rom"))
    if not re.fullmatch(r"28[0-9a-fA-F]{14}", digits):
        raise table.error(
            "must be the probe's 16 hexadecimal digits, which begin with 28, as "
            "`OneWire(Pin(n)).scan()` gives them.",
            "rom",
        )
    return bytes.fromhex(digits)
