"""Calendar dates and times of day, as seconds. A time without a zone is taken as UTC."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime

import numpy as np

from tercet_host.logs.cells import AmbiguousCellError, Floats, bare

DAY_S = 86400

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
    r"(?P<date>\d{1,4}(?P<by>[-/.])\d{1,3}(?P=by)\d{1,4}"
    r"|\d{1,2}[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d{1,2},? \d{4})"
)
_TIME = (
    r"(?P<hour>\d{1,3}):(?P<minute>\d{1,3})(?::(?P<second>\d{1,3}))?(?:[.,:](?P<part>\d{1,9}))?"
    r"\s?(?P<half>[ap]m)? ?(?:z|utc|gmt)?(?P<zone>[-+]\d\d(?::?\d\d)?)?"
)
_STAMP = re.compile(rf"\[?(?:{_DATE})?(?:[t_,\s]{{0,3}}{_TIME})?\]?", re.IGNORECASE)
_EPOCH = date(1970, 1, 1)


def stamp_kind(cell: str) -> str | None:
    """'date', 'time' or 'both' for a cell of that shape, even if its clock was dead."""
    found = _STAMP.fullmatch(bare(cell))
    if not found or not (found["date"] or found["hour"]):
        return None
    return "time" if not found["date"] else "both" if found["hour"] else "date"


class DateColumn:
    def __init__(self, sample: Sequence[str], order: str | None) -> None:
        self._order = order or _proven_order(sample)
        self._last_date = ("", math.nan)
        self._last_time_of_day = math.nan
        self._midnights = 0

    def parse(self, cells: Sequence[str]) -> Floats:
        """Unix seconds, or for bare times of day the seconds since the first midnight."""
        seconds = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                seconds[row] = self._parse_one(bare(cell))
            except AmbiguousCellError as error:
                raise AmbiguousCellError(str(error), row) from None
        return seconds

    def _parse_one(self, text: str) -> float:
        if text[4:5] == "-":  # ISO 8601 is the usual form, and has a fast parser
            try:
                moment = datetime.fromisoformat(text)
                return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
            except ValueError:
                pass
        found = _STAMP.fullmatch(text)
        if not found or not (found["date"] or found["hour"]):
            return math.nan
        seconds = _time_of_day(found) if found["hour"] else 0.0
        if found["date"]:
            return self._midnight(found["date"]) + seconds
        if not math.isnan(seconds):
            self._midnights += seconds < self._last_time_of_day - DAY_S / 2
            self._last_time_of_day = seconds
        return self._midnights * DAY_S + seconds

    def _midnight(self, text: str) -> float:
        if text != self._last_date[0]:
            readings = _readings(text, self._order)
            days = {readings[self._order]} if self._order in readings else set(readings.values())
            if len(days) > 1:
                raise AmbiguousCellError(
                    f"the date {text!r} may have the day or the month first; "
                    "give --date-order dmy or --date-order mdy."
                )
            self._last_date = (text, (days.pop() - _EPOCH).days * DAY_S if days else math.nan)
        return self._last_date[1]


def _proven_order(sample: Sequence[str]) -> str | None:
    """Day or month first, if only one of them makes dates of the sample."""
    texts = {found["date"] for cell in sample if (found := _STAMP.fullmatch(bare(cell)))}
    readings = [_readings(text, None) for text in texts if text]
    proven = {next(iter(reading)) for reading in readings if len(reading) == 1} & {"dmy", "mdy"}
    return proven.pop() if len(proven) == 1 else None


def _readings(text: str, order: str | None) -> dict[str, date]:
    """The real days that `text` can mean, by the order of its parts."""
    parts = re.findall(r"\w+", text)
    if parts[0].isalpha() or parts[1].isalpha():
        orders = ["mdy" if parts[0].isalpha() else "dmy"]
    elif len(parts[0]) == 4:
        orders = ["ymd"]
    elif order:
        orders = [order]
    else:
        orders = ["dmy"] if "." in text else ["dmy", "mdy"]
    readings = {}
    for candidate in orders:
        year, month, day = (parts[candidate.index(letter)] for letter in "ymd")
        try:
            number = _MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month)
            readings[candidate] = date(int(year) + 2000 * (len(year) <= 2), number, int(day))
        except ValueError:
            continue
    return readings


def _time_of_day(found: re.Match[str]) -> float:
    hour, minute, second = (int(found[name] or 0) for name in ("hour", "minute", "second"))
    if found["part"] and not found["second"]:  # a stopwatch's minutes and seconds, 12:34.5
        hour, minute, second = 0, hour, minute
    elif minute > 59 or (found["date"] and hour > 24):
        return math.nan
    if second > 60:
        return math.nan
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "pm")
    if zone := found["zone"]:
        digits = zone[1:].replace(":", "")
        minute -= (int(digits[:2]) * 60 + int(digits[2:] or 0)) * (-1 if zone[0] == "-" else 1)
    return hour * 3600 + minute * 60 + second + float(f"0.{found['part'] or 0}")
