"""Open a log and stream its columns as blocks of floats.

with open_log(path, options) as log:
    columns = [log.column("a"), log.column(3)]
    for block in log.blocks(columns, log.clock(log.time_column(columns))):
        ...
log.account.warnings()
"""

import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tercet_host.logs.account import KEPT_LINES, Account, Problem, quote
from tercet_host.logs.cells import AmbiguousCellError, Floats, NumberColumn, is_missing, spelling
from tercet_host.logs.clock import Clock, find_time_column
from tercet_host.logs.layout import HEAD_LINES, find_layout
from tercet_host.logs.lines import CHUNK_BYTES, Batch, Lines
from tercet_host.logs.options import LogOptions
from tercet_host.logs.rows import LineNumbers, Rows
from tercet_sim.errors import TercetError
from tercet_sim.inputs import open_input


@dataclass(frozen=True)
class Readings:
    """Consecutive samples, in the order of the file; never none."""

    time_s: Floats
    values: Floats  # a row for each sample, a column for each sensor; NaN is a failed read
    lines: LineNumbers


@contextmanager
def open_log(path: Path, options: LogOptions | None = None) -> Iterator["Log"]:
    """`path` may be a pipe, or - for standard input."""
    if path == Path("-"):
        yield Log(sys.stdin.buffer, "standard input", None, options or LogOptions())
        return
    with open_input(path) as file:
        size = path.stat().st_size if path.is_file() else None
        yield Log(file, str(path), size, options or LogOptions())


class Log:
    """A log whose layout is known and whose rows can be read once. Columns are indices from 0."""

    def __init__(self, file: BinaryIO, name: str, size: int | None, options: LogOptions) -> None:
        self.name = name
        self.size_bytes = size  # None for a pipe
        self.options = options
        self.account = Account()
        self._lines = Lines(file, name, options.encoding, self.account)
        batches = self._lines.batches()
        start = options.header_line or 1
        head = _read_head(batches, start)
        if not head and start > 1:
            raise TercetError(f"{name} ends before line {start}; check --header-line.")
        lines = [line for batch in head for line in batch.lines]
        self.layout = find_layout(name, Batch(start, lines), options)
        self._batches = chain(head, batches)
        above = min([*self.layout.header_lines, self.layout.first_line]) - 1
        if above:
            span = "line 1" if above == 1 else f"lines 1 to {above}"
            self.account.notes.append(f"skipped {span}, above the table")

    @property
    def bytes_read(self) -> int:
        return self._lines.bytes_read

    def column(self, wanted: str | int) -> int:
        """The column of this header name, in any case, or of this number from 1."""
        return self.layout.find(wanted)

    def numeric_columns(self) -> list[int]:
        """The columns whose first rows hold mostly numbers."""
        columns = []
        for column in range(self.layout.width):
            cells = [cell for cell in self.layout.cells(column) if not is_missing(cell)]
            if sum(spelling(cell) is not None for cell in cells) * 2 > len(cells):
                columns.append(column)
        return columns

    def time_column(self, sensors: Collection[int] = ()) -> int | None:
        """The column that the options name, or else the likeliest that is not a sensor's."""
        wanted = self.options.time_column
        if wanted is None:
            return find_time_column(self.layout, sensors)
        return None if wanted == "0" else self.column(wanted)

    def clock(self, column: int | None, rate_hz: float | None = None) -> Clock:
        """A clock that reads `column`, and counts at `rate_hz` where that gives no time."""
        with self._placing(self.layout.sample_lines):
            return Clock(self.layout, column, self.options, rate_hz)

    def blocks(self, columns: Sequence[int], clock: Clock | None = None) -> Iterator[Readings]:
        """Every sample of `columns`. Without a clock, time is the count of rows."""
        clock = clock or self.clock(None)
        numbers = {column: self.layout.numbers(column, self.options.decimal) for column in columns}
        rows = Rows(self.layout, [*numbers, *clock.columns], self.account)
        for batch in self._batches:
            block = self._read(batch.from_line(self.layout.first_line), rows, numbers, clock)
            if len(block.lines):
                self.account.rows += len(block.lines)
                order = [list(numbers).index(column) for column in columns]
                yield Readings(block.time_s, block.values[:, order], block.lines)
        if not self.account.rows:
            raise TercetError(
                f"{self.name} has no whole rows; {'; '.join(self.account.warnings())}."
            )

    def _read(
        self, batch: Batch, rows: Rows, numbers: dict[int, NumberColumn], clock: Clock
    ) -> Readings:
        lines, cells = rows.split(batch)
        with self._placing(lines):
            stated = clock.read(cells, len(lines))
            values = np.column_stack([numbers[column].parse(cells[column]) for column in numbers])
        failed = np.isnan(values)
        untimed = np.isnan(stated) & (clock.column is not None)
        # A row with a time is a sample. Any other that lacks a number may be a line of text.
        keep = np.ones(len(lines), bool)
        for row in np.flatnonzero(np.isnan(stated) & (untimed | failed.any(axis=1))).tolist():
            number = int(lines[row])
            keep[row] = rows.is_sample(number, batch.lines[number - batch.first], untimed[row])
        for index, column in enumerate(numbers):
            found = np.flatnonzero(failed[:, index] & keep).tolist()
            found = [row for row in found if not is_missing(cells[column][row])]
            self._tally(Problem.UNREADABLE, found, lines, column, cells[column])
        if clock.column is not None:
            found = np.flatnonzero(untimed & keep).tolist()
            self._tally(Problem.NO_TIME, found, lines, clock.column, cells[clock.column])
        time_s = clock.advance(stated[keep], lines[keep], self.account)
        return Readings(time_s, values[keep], lines[keep])

    def _tally(
        self,
        problem: Problem,
        rows: list[int],
        lines: LineNumbers,
        column: int,
        cells: Sequence[str],
    ) -> None:
        name = self.layout.name(column)[:30]
        first = [(int(lines[row]), f"{quote(cells[row])} in {name}") for row in rows[:KEPT_LINES]]
        self.account.add_many(problem, len(rows), first)

    @contextmanager
    def _placing(self, lines: Sequence[int] | LineNumbers) -> Iterator[None]:
        try:
            yield
        except AmbiguousCellError as error:
            raise TercetError(f"{self.name}, line {lines[error.row]}: {error}") from None


def _read_head(batches: Iterator[Batch], start: int) -> list[Batch]:
    """The first batches from line `start` on: enough of them to show the layout."""
    head: list[Batch] = []
    count = size = 0
    for whole in batches:
        batch = whole.from_line(start)
        if batch.lines:
            head.append(batch)
            count += len(batch.lines)
            size += sum(map(len, batch.lines))
        if count >= HEAD_LINES or size >= CHUNK_BYTES // 2:
            break
    return head
