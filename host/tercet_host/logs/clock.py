"""A log's time column: finding it, its unit and its rate, and watching it for gaps."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from tercet_host.logs.account import KEPT_LINES, Account, Problem, quote
from tercet_host.logs.cells import AmbiguousCellError, Floats, spelling
from tercet_host.logs.dates import DateColumn, stamp_kind
from tercet_host.logs.layout import Layout
from tercet_host.logs.options import TIME_UNITS, LogOptions
from tercet_host.logs.rows import LineNumbers

_UNIT_WORDS = {
    word: unit
    for unit, words in {
        "s": "s sec secs second seconds",
        "ms": "ms msec msecs millis millisecond milliseconds",
        "us": "us µs μs usec usecs micros microsecond microseconds",
        "ns": "ns nsec nanos nanosecond nanoseconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "day days",
    }.items()
    for word in words.split()
}
_TIME_NAME = re.compile(
    r"(?:.* )?(?:(?:date|up|run|unix)?time(?:stamp)?|date|epoch|elapsed|ticks?|millis|micros"
    r"|clock|zeit|temps|tiempo|tempo|czas|время|час)(?: .*)?"
)
_SPREADSHEET_EPOCH_DAYS = 25569
_GAP_INTERVALS = 1.9  # one missed sample is a gap; a late one is not
_LATEST_S = 1e13  # beyond any clock's range, so a corrupt cell


def find_time_column(layout: Layout, taken: Collection[int]) -> int | None:
    """The column, other than those `taken`, that is likeliest to hold the time."""
    ranks = {column: _rank(layout, column) for column in range(layout.width) if column not in taken}
    best = max(ranks, key=ranks.__getitem__, default=None)
    return best if best is not None and ranks[best] else None


class Clock:
    """Gives every row a time in seconds: the log's own, or else one counted at `rate_hz`."""

    def __init__(
        self, layout: Layout, column: int | None, options: LogOptions, rate_hz: float | None
    ) -> None:
        self.column = column
        self.columns = [] if column is None else _stamp_columns(layout, column)
        self.unit = "s"
        self.unit_is_assumed = False
        self._dates: DateColumn | None = None
        sample = np.empty(0) if column is None else self._learn(layout, column, options, rate_hz)
        period_s, self._gap_s = _pace(sample)
        self.measured_hz = float(f"{1 / period_s:.4g}") if period_s else None
        self.rate_hz = rate_hz or self.measured_hz or 1.0
        self._rows = 0
        self._last_own = math.nan
        # The latest (row, time) known. Rows before the first readable time count back from it.
        known = np.flatnonzero(~np.isnan(sample))
        self._anchor = (int(known[0]), float(sample[known[0]])) if len(known) else (0, 0.0)

    def read(self, cells: Mapping[int, Sequence[str]], count: int) -> Floats:
        """The times that these rows state; NaN where they state none."""
        if self.column is None:
            return np.full(count, np.nan)
        if self._dates:
            return self._dates.parse(self._joined(cells))
        return self._seconds(self._numbers.parse(cells[self.column]))

    def advance(self, stated: Floats, lines: LineNumbers, account: Account) -> Floats:
        """The times of the next rows, with those they do not state filled in."""
        known = ~np.isnan(stated)
        rows = np.arange(self._rows, self._rows + len(stated))
        self._rows += len(stated)
        known_rows = np.append(self._anchor[0], rows[known])
        known_times = np.append(self._anchor[1], stated[known])
        latest = np.cumsum(known)
        if known.any():
            # A row without a time still took its share of the interval.
            allowed = self._gap_s + (np.diff(known_rows) - 1) / self.rate_hz
            steps = np.diff(stated[known], prepend=self._last_own)
            _tally(account, Problem.GAP, steps > allowed, steps, lines[known])
            _tally(account, Problem.BACKWARD, steps < 0, steps, lines[known])
            self._last_own = float(known_times[-1])
            self._anchor = (int(known_rows[-1]), self._last_own)
        times: Floats = known_times[latest] + (rows - known_rows[latest]) / self.rate_hz
        return times

    def _learn(
        self, layout: Layout, column: int, options: LogOptions, rate_hz: float | None
    ) -> Floats:
        """Settle how the column is written; the times of the first rows."""
        cells = self._joined({index: layout.cells(index) for index in self.columns})
        if _kind(layout, column):
            self._dates = DateColumn(cells, options.date_order)
            return DateColumn(cells, options.date_order).parse(cells)
        self._numbers = layout.numbers(column, options.decimal)
        counts = self._numbers.parse(cells)
        unit = options.time_unit or _stated_unit(layout, column)
        self.unit_is_assumed = unit is None
        self.unit = unit or _likely_unit(counts, cells, rate_hz)
        return self._seconds(counts)

    def _joined(self, cells: Mapping[int, Sequence[str]]) -> list[str]:
        return [" ".join(parts) for parts in zip(*(cells[i] for i in self.columns), strict=True)]

    def _seconds(self, counts: Floats) -> Floats:
        times, per = TIME_UNITS[self.unit]
        counts = np.where(np.abs(counts) < _LATEST_S * per / times, counts, np.nan)
        if self.unit == "spreadsheet":  # such dates are good to a millisecond
            return np.round((counts - _SPREADSHEET_EPOCH_DAYS) * times, 3)
        return counts * times / per


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower())


def _kind(layout: Layout, column: int) -> str | None:
    """Whether the column mostly holds dates, times of day, both, or (None) something else."""
    kinds = Counter(stamp_kind(cell) for cell in layout.cells(column)[:50] if cell.strip())
    return kinds.most_common(1)[0][0] if kinds else None


def _stamp_columns(layout: Layout, column: int) -> list[int]:
    """The column, with its neighbour if the two are a date and a time of day."""
    for pair in ([column - 1, column], [column, column + 1]):
        if pair[0] >= 0 and [_kind(layout, index) for index in pair] == ["date", "time"]:
            return pair
    return [column]


def _rank(layout: Layout, column: int) -> int:
    words = _words(layout.name(column))
    named = _TIME_NAME.fullmatch(" ".join(words)) is not None
    if _kind(layout, column):
        cells = layout.cells(column)[:50]
        alive = any(
            np.nanmax(np.append(times, -np.inf)) > np.nanmin(np.append(times, np.inf))
            for times in (DateColumn(cells, order).parse(cells) for order in ("dmy", "mdy"))
        )
        return 4 if alive else 1  # a counter of milliseconds is better than a dead clock
    # A bare "t" or "s" may as well be a temperature, and a nameless column anything at all.
    hinted = words[:1] in (["t"], ["ts"]) and (not words[1:] or words[1] in _UNIT_WORDS)
    hinted |= " ".join(words) in _UNIT_WORDS or layout.unit(column) in ("s", "ms", "μs", "us")
    if not named and not hinted and (column > 0 or any(layout.names)):
        return 0
    numbers = [x.value(x.mark or ".") for x in map(spelling, layout.cells(column)) if x]
    steps = np.diff(np.clip(numbers, -1e300, 1e300))
    if named:
        return 5 if (steps > 0).any() else 1
    return (
        2 if (steps > 0).sum() > (0 if hinted else 0.9 * len(steps)) + 5 * (steps < 0).sum() else 0
    )


def _stated_unit(layout: Layout, column: int) -> str | None:
    name = " ".join(_words(layout.name(column))).partition(" of ")[0]  # "time of day" is no unit
    for word in (layout.unit(column).lower(), *reversed(name.split())):
        if word in _UNIT_WORDS:
            return _UNIT_WORDS[word]
    found = re.fullmatch(r"(?:time|timestamp|ticks)([mun]s)", layout.name(column).lower())
    return found[1] if found else None


def _likely_unit(counts: Floats, cells: Sequence[str], rate_hz: float | None) -> str:
    known = np.flatnonzero(np.abs(counts) < 1e30)
    if not len(known):
        return "s"
    middle, (step, _) = np.median(counts[known]), _pace(counts[known])
    for unit in ("s", "ms", "us", "ns"):
        if rate_hz and step and 0.8 < step * rate_hz / TIME_UNITS[unit][1] < 1.25:
            return unit
    for unit in ("ms", "us", "ns"):
        if 1e9 < middle / TIME_UNITS[unit][1] < 4e9:  # Unix time, from 2001 to 2096
            return unit
    # From 2000 to 2100 as days, in steps that would be an odd fraction of a second.
    if 36526 < middle < 73051 and step and step < 0.5 and abs(step - round(step, 4)) > step / 2000:
        seconds = step * TIME_UNITS["spreadsheet"][0]
        if abs(seconds - round(seconds)) < 0.05:
            raise AmbiguousCellError(
                f"the time {quote(cells[known[0]])} may be seconds or a spreadsheet's date; "
                "give --time-unit s or --time-unit spreadsheet.",
                int(known[0]),
            )
    return "s"


def _pace(times: Floats) -> tuple[float | None, float]:
    """The mean interval between rows, and the interval above which there is a gap."""
    steps = np.diff(times)
    forward = steps[steps > 1e-12]
    if not len(forward):
        return None, math.inf
    gap = _GAP_INTERVALS * float(np.percentile(forward, 75, method="lower"))
    # A clock that is coarser than the sampling repeats itself: count between its ticks.
    ticks = np.flatnonzero(steps > 1e-12)
    whole = steps[ticks[0] + (len(ticks) > 1) : ticks[-1] + 1]
    usual = whole[(whole >= 0) & (whole <= gap)]
    return float(usual.mean() if usual.any() else np.median(forward)), gap


def _tally(
    account: Account, problem: Problem, found: np.ndarray, steps: Floats, lines: LineNumbers
) -> None:
    rows = np.flatnonzero(found)
    first = [(int(lines[row]), f"{steps[row]:+.6g} s") for row in rows[:KEPT_LINES]]
    account.add_many(problem, len(rows), first)
