"""Checked access to the tables of a parsed TOML file."""

import math
from collections.abc import Iterable
from typing import Any, TypeVar

from tercet_sim.errors import TercetError, suggest

T = TypeVar("T")

_REQUIRED: Any = object()


class Table:
    """One table. Every complaint names the file and the full key."""

    def __init__(self, data: object, file: str, path: str = "") -> None:
        self.file = file
        self.path = path
        if not isinstance(data, dict):
            raise self.error(f"must be a table, not {_brief(data)}.")
        self.data: dict[str, Any] = data

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def error(self, problem: str, key: str = "") -> TercetError:
        place = self._key(key)
        return TercetError(
            f"{self.file}: {place}: {problem}" if place else f"{self.file}: {problem}"
        )

    def allow(self, *keys: str) -> None:
        """Refuse any key but these."""
        for key in self.data:
            if key not in keys:
                raise self.error(f"unknown key {_brief(key)}; {suggest(key, keys)}")

    def number(
        self, key: str, default: T = _REQUIRED, low: float = -math.inf, high: float = math.inf
    ) -> float | T:
        if key not in self.data:
            return self._default(key, default)
        value = self._finite(key, self.data[key])
        self._within(key, value, low, high)
        return value

    def integer(
        self, key: str, default: T = _REQUIRED, low: float = -math.inf, high: float = math.inf
    ) -> int | T:
        if key not in self.data:
            return self._default(key, default)
        value: int = self._typed(key, int, "a whole number")
        self._within(key, value, low, high)
        return value

    def numbers(self, key: str, default: T = _REQUIRED) -> list[float] | T:
        if key not in self.data:
            return self._default(key, default)
        return [self._finite(key, item) for item in self._typed(key, list, "a list of numbers")]

    def flag(self, key: str, default: bool) -> bool:
        return bool(self._typed(key, bool, "true or false")) if key in self.data else default

    def text(self, key: str, default: T = _REQUIRED, longest: int = 200) -> str | T:
        if key not in self.data:
            return self._default(key, default)
        value: str = self._typed(key, str, "text in quotes")
        if len(value) > longest:
            raise self.error(f"is {len(value)} characters long; the limit is {longest}.", key)
        return value

    def choice(self, key: str, choices: Iterable[str], default: str = _REQUIRED) -> str:
        value = self.text(key, default)
        known = list(choices)
        if value not in known:
            raise self.error(f"{value!r} is not known; {suggest(value, known)}", key)
        return value

    def table(self, key: str) -> "Table":
        """The table under `key`; an empty one if it is absent."""
        return Table(self.data.get(key, {}), self.file, self._key(key))

    def tables(self, key: str) -> list["Table"]:
        """The list of tables under `key`, numbered from 1 in messages."""
        items = self._typed(key, list, "a list of tables") if key in self.data else []
        return [Table(item, self.file, f"{self._key(key)}[{n}]") for n, item in enumerate(items, 1)]

    def _key(self, key: str) -> str:
        return ".".join(part for part in (self.path, key) if part)

    def _default(self, key: str, default: T) -> T:
        if default is _REQUIRED:
            raise self.error(f"the key {key!r} is missing; add it.")
        return default

    def _typed(self, key: str, kind: type, wanted: str) -> Any:
        value = self.data[key]
        if type(value) is not kind:
            raise self.error(f"must be {wanted}, not {_brief(value)}.", key)
        return value

    def _finite(self, key: str, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
            raise self.error(f"must be a finite number, not {_brief(value)}.", key)
        return float(value)

    def _within(self, key: str, value: float, low: float, high: float) -> None:
        if value < low:
            raise self.error(f"must be at least {low:g}, not {_brief(value)}.", key)
        if value > high:
            raise self.error(f"must be at most {high:g}, not {_brief(value)}.", key)


def _brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:59] + "…"
