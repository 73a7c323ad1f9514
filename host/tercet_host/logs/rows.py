"""From a batch of lines to the cells of the chosen columns, accounting for every other line."""

import re
from collections.abc import Sequence
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from tercet_host.logs.account import Account, Problem, quote
from tercet_host.logs.cells import bare, is_missing, spelling
from tercet_host.logs.layout import Layout, fold
from tercet_host.logs.lines import Batch
from tercet_host.logs.splitting import Delimited, is_remark, is_value
from tercet_sim.errors import TercetError

LineNumbers = NDArray[np.int64]

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg|median|min|max|st?d(ev)?|count):?")
# How many rows must agree on a number's length before a shorter one counts as torn.
_ROWS_TO_PROVE_LENGTH = 8


class Rows:
    def __init__(self, layout: Layout, columns: Sequence[int], account: Account) -> None:
        self._layout = layout
        self._columns = columns
        self._last = max(columns)
        self._account = account
        self._header = [fold(name) for name in layout.names if name]
        self._recent: Sequence[str] = ()  # the latest cells of the last chosen column

    def split(self, batch: Batch) -> tuple[LineNumbers, dict[int, Sequence[str]]]:
        """The lines that have the shape of rows, and their cells by column."""
        numbers, cells = self._split_regular(batch) or self._split_each(batch)
        self._recent = cells[self._last][-200:] or self._recent
        return numbers, cells

    def is_sample(self, number: int, line: str, lacks_time: bool) -> bool:
        """Judge a row that has a cell without a number; account for it if it is no sample."""
        cells = self._layout.splitter.split(line)
        if not any(map(bare, cells)) or (lacks_time and all(map(is_missing, cells))):
            self._account.add_empty(number)
            return False
        reason = self._not_data(number, line, cells)
        if reason:
            self._account.add(Problem.SKIPPED, number, reason)
        return not reason

    def _split_regular(self, batch: Batch) -> tuple[LineNumbers, dict[int, Sequence[str]]] | None:
        """The fast way, for lines that are all of the usual width and need no second look."""
        splitter, width = self._layout.splitter, self._layout.widths[0]
        if not isinstance(splitter, Delimited) or not splitter.is_plain:
            return None
        if batch.unfinished or self._last >= width:
            return None
        mark = splitter.delimiter
        text = mark.join(batch.lines)
        if any(sign in text for sign in ('"', "#", "//", "%")):
            return None
        if set(map(str.count, batch.lines, repeat(mark))) != {width - 1}:
            return None
        cells = text.split(mark)
        numbers = np.arange(batch.first, batch.first + len(batch.lines), dtype=np.int64)
        return numbers, {column: cells[column::width] for column in self._columns}

    def _split_each(self, batch: Batch) -> tuple[LineNumbers, dict[int, Sequence[str]]]:
        numbers, rows = [], []
        split, width = self._layout.splitter.split, self._layout.widths[0]
        for number, line in enumerate(batch.lines, batch.first):
            cells = split(line)
            usual = len(cells) == width and not batch.unfinished and not is_remark(line)
            if usual or self._is_whole(number, line, cells, batch.unfinished):
                numbers.append(number)
                rows.append(cells)
        return np.array(numbers, np.int64), {
            column: [row[column] if column < len(row) else "" for row in rows]
            for column in self._columns
        }

    def _is_whole(self, number: int, line: str, cells: list[str], unfinished: bool) -> bool:
        if not line.strip() or (cells and not any(map(bare, cells))):
            self._account.add_empty(number)
            return False
        reason = self._not_data(number, line, cells) or self._misfit(cells)
        if not reason and unfinished and self._is_torn(cells):
            reason = f"{quote(line)} is cut short"
        if reason:
            self._account.add(Problem.SKIPPED, number, reason)
        elif len(cells) <= self._last:
            self._account.add(Problem.SHORT, number, quote(line))
        return not reason

    def _not_data(self, number: int, line: str, cells: list[str]) -> str | None:
        if is_remark(line) or not cells:
            return quote(line)
        if is_value(cells[0]):
            return None
        names = [fold(bare(cell)) for cell in cells if bare(cell)]
        if names == self._header:
            return "the header again"
        if len(set(names) & set(self._header)) > max(1, len(self._header) / 2) and any(
            name != known for name, known in zip(names, self._header, strict=False)
        ):
            raise TercetError(
                f"{self._layout.file}, line {number}: a second header names other columns or "
                "another order; split the file there and read each part by itself."
            )
        if _SUMMARY.fullmatch(names[0]):
            return quote(line)
        return None if any(map(is_value, cells)) or all(map(is_missing, cells)) else quote(line)

    def _misfit(self, cells: list[str]) -> str | None:
        layout, count = self._layout, len(cells)
        if count in layout.widths:
            return None
        # A short row does not show which cell is absent; a long one may be two run together.
        long_enough = count > layout.widths[0] or count == len(layout.names)
        if long_enough and not any(map(bare, cells[layout.width :])):
            return None
        return f"{count} cell{'s' * (count != 1)} where rows have {layout.widths[0]}"

    def _is_torn(self, cells: list[str]) -> bool:
        """Whether a last line without an ending stops before or inside its last number."""
        if len(cells) > self._last + 1:
            return False
        if len(cells) < self._layout.widths[0]:
            return True
        cell = bare(cells[self._last]) if self._last < len(cells) else ""
        earlier = [number for number in map(spelling, self._recent) if number]
        number = spelling(cell)
        if number is None:
            return cell in ("", "-") and 0 < len(earlier) == len(self._recent)
        decimals = {_decimals(other.digits) for other in earlier}
        if len(earlier) < _ROWS_TO_PROVE_LENGTH:
            return False
        if decimals != {0} and len(decimals) == 1:
            return _decimals(number.digits) < decimals.pop()
        # Losing a digit before the decimal mark makes a number ten times smaller.
        smallest = min(abs(other.value(other.mark or ".")) for other in earlier)
        return number.digits.isdigit() and smallest >= 10 and int(number.digits) * 5 < smallest


def _decimals(digits: str) -> int:
    return 0 if digits.isdigit() else len(re.split("[.,]", digits)[-1])
