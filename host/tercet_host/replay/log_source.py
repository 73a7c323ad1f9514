"""A log as a source of readings, under a configuration or under one inferred from the log."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from tercet.plan import MOST_SENSORS
from tercet_host.config import Config, read_config
from tercet_host.config.channels import MAX_LABEL
from tercet_host.logs.account import KEPT_LINES, Tally
from tercet_host.logs.clock import Clock
from tercet_host.logs.options import LogOptions
from tercet_host.logs.reader import Log, open_log
from tercet_host.replay import Source
from tercet_host.replay.scale import Scale, ScaleSurvey
from tercet_sim.errors import TercetError
from tercet_sim.results import Floats
from tercet_sim.tables import Table

# Called with the stage, the rows done in it, and the share of it done if that is known.
Progress = Callable[[str, int, float | None], None]

INFERRED_CHANNEL = "value"


@dataclass(frozen=True)
class Columns:
    """What stands in for a configuration: the sensors of one channel."""

    names: Sequence[str]
    tolerance: float | None = None
    rate_hz: float | None = None


@contextmanager
def open_source(
    path: Path,
    setup: Config | Columns,
    options: LogOptions,
    progress: Progress = lambda stage, rows, share: None,
) -> Iterator[Source]:
    with open_log(path, options) as log:
        if isinstance(setup, Config):
            yield _Configured(log, setup, progress)
        else:
            with tempfile.TemporaryFile(prefix="tercet-") as spool:
                yield _Inferred(log, setup, spool, progress)


class _Configured:
    def __init__(self, log: Log, config: Config, progress: Progress) -> None:
        self.config = config
        self._log = log
        self._progress = progress
        self._columns: list[int] = []
        self._warnings: list[str] = []
        for channel in config.channels:
            columns = [log.column(sensor.column) for sensor in channel.sensors]
            if twice := _repeated(log, columns):
                self._warnings.append(f"two sensors of {channel.info.name} read column {twice!r}")
            self._columns += columns
        self._own_time = log.options.time_column is not None or config.time_column is not None
        self._clock = self._open_clock()

    def readings(self) -> Iterator[tuple[Floats, Floats]]:
        done = 0
        for block in self._log.blocks(self._columns, self._clock):
            rows = np.arange(done, done + len(block.lines))
            done += len(rows)
            yield block.time_s if self._own_time else rows / self._clock.rate_hz, block.values
            self._progress("replaying", done, _share_read(self._log))

    def remarks(self) -> list[str]:
        remarks = []
        if self._clock.column is not None and not self._own_time:
            name = self._log.layout.name(self._clock.column)
            remarks.append(f"time is counted at rate_hz; set time_column to take it from {name!r}")
        elif self._clock.unit_is_assumed:
            remarks.append(_time_origin(self._log, self._clock))
        return remarks + self._log.account.remarks()

    def warnings(self) -> list[str]:
        warnings = list(self._warnings)
        measured, stated = self._clock.measured_hz, self._clock.rate_hz
        if self._own_time and measured and not 0.8 < measured / stated < 1.25:
            warnings.append(
                f"the log has {measured:g} samples a second but rate_hz is {stated:g}; "
                "mend rate_hz, or give --time-unit"
            )
        return warnings + self._log.account.warnings()

    def _open_clock(self) -> Clock:
        log, rate_hz = self._log, self.config.layout.rate_hz
        if log.options.time_column is None and self.config.time_column is not None:
            return log.clock(log.column(self.config.time_column), rate_hz)
        try:  # a time column that was not asked for still shows gaps and rows out of order
            return log.clock(log.time_column(self._columns), rate_hz)
        except TercetError:
            if self._own_time:
                raise
            return log.clock(None, rate_hz)


class _Inferred:
    """Reads the whole log before it settles the scale, since a log's start seldom shows its range.

    The readings wait in `spool`, which lets a pipe do as well as a file.
    """

    def __init__(self, log: Log, setup: Columns, spool: IO[bytes], progress: Progress) -> None:
        self._log = log
        self._setup = setup
        self._spool = spool
        self._progress = progress
        self._columns = _chosen_columns(log, setup.names)
        self._clock = log.clock(log.time_column(self._columns), setup.rate_hz)
        self._outside = Tally()
        self._scale = self._survey()
        self.config = read_config(Table(self._settings(), f"as inferred from {log.name}"))

    def readings(self) -> Iterator[tuple[Floats, Floats]]:
        self._spool.seek(0)
        self._outside = Tally()
        done, total = 0, self._log.account.rows
        while done < total:
            time_s, values, lines = (np.load(self._spool) for _ in range(3))
            outside = np.argwhere((values < self._scale.low) | (values > self._scale.high))
            self._outside.count += len(outside)
            for row, sensor in outside[: KEPT_LINES - len(self._outside.first)]:
                name = self.config.layout.channels[0].sensors[sensor]
                self._outside.first.append((int(lines[row]), f"{values[row, sensor]:g} in {name}"))
            done += len(lines)
            yield time_s, values
            self._progress("replaying", done, done / total)

    def remarks(self) -> list[str]:
        clock, scale = self._clock, self._scale
        inferred = (
            f"resolution = {scale.resolution:g}, range = [{scale.low:.10g}, {scale.high:.10g}]"
        )
        if clock.measured_hz and not self._setup.rate_hz:
            inferred = f"rate_hz = {clock.rate_hz:g}, {inferred}"
        remarks = [f"inferred {inferred}"]
        if clock.column is not None:
            remarks.append(_time_origin(self._log, clock))
        if not clock.measured_hz and not self._setup.rate_hz:
            remarks.append("no running clock was found, so 1 Hz is assumed; --rate sets another")
        if self._setup.tolerance is None:
            remarks.append("there is no bound without --tolerance, each sensor's error limit")
        return remarks + self._log.account.remarks()

    def warnings(self) -> list[str]:
        warnings = self._log.account.warnings()
        if count := self._outside.count:
            what = "1 reading" if count == 1 else f"{count:,} readings"
            warnings.append(
                f"{what} far outside the inferred range counted as failed (a configuration can "
                f"set another range): {self._outside.places()}"
            )
        return warnings

    def _survey(self) -> Scale:
        survey = ScaleSurvey()
        for block in self._log.blocks(self._columns, self._clock):
            survey.add(block.values)
            for array in (block.time_s, block.values, block.lines):
                np.save(self._spool, array)
            self._progress("reading", self._log.account.rows, _share_read(self._log))
        if not survey.has_numbers:
            raise TercetError(
                f"{self._log.name} has no numbers in those columns; {columns_hint(self._log)}"
            )
        return survey.scale(self._setup.tolerance)

    def _settings(self) -> dict[str, Any]:
        layout = self._log.layout
        names = [layout.name(column).replace("|", "/")[:MAX_LABEL] for column in self._columns]
        if len(set(names)) < len(names):
            names = [f"column {column + 1}" for column in self._columns]
        units = {layout.unit(column)[:MAX_LABEL] for column in self._columns}
        channel = {
            "unit": units.pop() if len(units) == 1 else "",
            "resolution": self._scale.resolution,
            "range": [self._scale.low, self._scale.high],
            "sensors": [
                {"name": name, "column": column + 1}
                for name, column in zip(names, self._columns, strict=True)
            ],
        }
        if self._setup.tolerance is not None:
            channel["tolerance"] = self._setup.tolerance
        # Beyond these the firmware's timing means nothing, and the rows are timed already.
        rate_hz = min(max(self._clock.rate_hz, 1e-6), 1e6)
        return {"rate_hz": rate_hz, "channels": {INFERRED_CHANNEL: channel}}


def columns_hint(log: Log) -> str:
    """The end of a sentence that offers the log's columns of numbers."""
    time = log.time_column()
    names = [
        log.layout.name(column).removeprefix("column ")[:MAX_LABEL]
        for column in log.numeric_columns()
        if column != time
    ]
    more = ", …" if len(names) > 20 else ""
    return f"the columns of numbers are {', '.join(names[:20]) or 'none'}{more}."


def _chosen_columns(log: Log, names: Sequence[str]) -> list[int]:
    if not 1 <= len(names) <= MOST_SENSORS:
        raise TercetError(f"--columns takes 1 to {MOST_SENSORS} columns; {columns_hint(log)}")
    columns = [log.column(name) for name in names]
    if twice := _repeated(log, columns):
        raise TercetError(f"--columns names {twice!r} twice; give each sensor once.")
    return columns


def _repeated(log: Log, columns: list[int]) -> str | None:
    return next((log.layout.name(c) for c in columns if columns.count(c) > 1), None)


def _share_read(log: Log) -> float | None:
    return min(log.bytes_read / log.size_bytes, 1) if log.size_bytes else None


def _time_origin(log: Log, clock: Clock) -> str:
    origin = "time is from " + " and ".join(repr(log.layout.name(c)) for c in clock.columns)
    if clock.unit_is_assumed:
        return f"{origin}, taken to be in {clock.unit}; --time-unit sets another unit"
    return origin
