"""`tercet replay`: run the firmware over a recorded log."""

import csv
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tercet_host.cli.log_options import log_options
from tercet_host.cli.recording_options import recording_options
from tercet_host.logs.options import LogOptions
from tercet_host.output import refuse_overwrite, replacing, text_output
from tercet_host.terminal import say, warn
from tercet_sim.errors import TercetError

if TYPE_CHECKING:
    from tercet_host.config import Config
    from tercet_host.replay import Source
    from tercet_host.replay.log_source import Columns
    from tercet_host.replay.summary import Summary

_FILE = click.Path(path_type=Path, readable=False)


def positive(
    _context: click.Context, _option: click.Parameter, value: float | None
) -> float | None:
    if value is not None and not 1e-20 < value < 1e20:
        raise click.BadParameter("give a number above 0.")
    return value


@click.command()
@click.argument("log", type=_FILE)
@click.option("--config", type=_FILE, metavar="FILE", help="The configuration to run.")
@click.option(
    "--columns",
    metavar="A,B,C",
    help="In place of --config: the sensors' columns, by name or number. The rest is inferred.",
)
@click.option(
    "--tolerance", type=float, callback=positive, help="With --columns: each sensor's error limit."
)
@click.option(
    "--rate",
    type=float,
    metavar="HZ",
    callback=positive,
    help="With --columns: samples a second, for a log without a clock.",
)
@click.option("--out", type=_FILE, metavar="FILE", help="Write the CSV here, not to the screen.")
@click.option("--report", type=_FILE, metavar="F.html", help="Draw the run on one page.")
@click.option(
    "--engine",
    type=click.Choice(["cpython", "micropython"]),
    default="cpython",
    show_default=True,
    help="What runs the firmware. Both give the same counts; micropython is faster.",
)
@recording_options
@log_options
def command(
    log: Path,
    config: Path | None,
    columns: str | None,
    tolerance: float | None,
    rate: float | None,
    out: Path | None,
    report: Path | None,
    engine: str,
    board: str | None,
    start: float | datetime | None,
    end: float | datetime | None,
    log_options: LogOptions,
) -> None:
    """Run the firmware over a recorded log.

    Writes a CSV row for each sample, then sums up each sensor. LOG is a text file of readings,
    gzipped or not, or - for standard input; or a recording from `tercet monitor`.

    \b
    tercet replay flight.csv --columns p0,p1,p2 --tolerance 150 --out voted.csv
    tercet replay flight.csv --config tercet.toml --out voted.csv
    """
    from tercet_host.csv_out import CsvWriter
    from tercet_host.recording.reader import Span
    from tercet_host.recording.schema import is_database
    from tercet_host.recording.source import open_recorded
    from tercet_host.replay import replay
    from tercet_host.replay.log_source import open_source
    from tercet_host.replay.progress import ProgressLine
    from tercet_host.replay.summary import Summary
    from tercet_host.report.recorder import Recorder
    from tercet_sim.engine import open_engine

    out = None if out == Path("-") else out
    # The shell may have joined a standard stream to the log, as in `>> log.csv`.
    inputs = [Path("/dev/stdin") if log == Path("-") else log, config]
    refuse_overwrite([out or Path("/dev/stdout"), report], inputs)
    progress = ProgressLine(data_on_stdout=out is None)
    opening: AbstractContextManager[Source]
    if is_database(log):
        if columns is not None or rate is not None or log_options != LogOptions():
            raise TercetError(f"{log} describes itself; drop the options for text logs.")
        opening = open_recorded(log, board, Span(start, end), config, tolerance, progress)
    elif (board, start, end) != (None, None, None):
        raise TercetError(f"--board, --from and --to are for recordings, and {log} is not one.")
    else:
        setup = log_setup(log, config, columns, tolerance, rate, log_options)
        opening = open_source(log, setup, log_options, progress)
    with (
        progress,
        text_output(out) as file,
        replacing(report) if report else nullcontext() as page,
        opening as source,
        open_engine(source.config.plan, source.config.layout, engine) as running,
    ):
        summary = Summary(source.config, running.learned)
        recorder = Recorder(source.config) if page else None
        writer = CsvWriter(file, source.config.layout)
        replay(source, running, [writer, summary, *([recorder] if recorder else [])])
        file.flush()
        if page and recorder:
            from tercet_host.report.replay import replay_page

            replay_page(log.name, source, summary, recorder).write(page)
    _report(summary, source)


def log_setup(
    log: Path,
    config: Path | None,
    columns: str | None,
    tolerance: float | None,
    rate: float | None,
    options: LogOptions,
) -> "Config | Columns":
    from tercet_host.config import load_config
    from tercet_host.logs.reader import open_log
    from tercet_host.replay.log_source import Columns, columns_hint

    if config is not None:
        for name, value in (("--columns", columns), ("--tolerance", tolerance), ("--rate", rate)):
            if value is not None:
                raise TercetError(f"{name} does not go with --config; set it in {config}.")
        return load_config(config)
    if columns is None:
        with open_log(log, options) as opened:
            raise TercetError(f"give --config, or --columns A,B,C; {columns_hint(opened)}")
    # Under an ASCII locale, Python leaves the UTF-8 of an argument undecoded.
    columns = columns.encode(errors="surrogateescape").decode(errors="replace")
    names = next(csv.reader([" ".join(columns.splitlines())], skipinitialspace=True))
    return Columns([name for name in names if name.strip()], tolerance, rate)


def _report(summary: "Summary", source: "Source") -> None:
    from tercet_host.replay.summary_text import summary_lines, summary_warnings

    remarks, warnings = source.remarks(), summary_warnings(summary) + source.warnings()
    for line in summary_lines(summary) + [""] * bool(remarks or warnings):
        say(line)
    for remark in remarks:
        say(f"note: {remark}")
    for warning in warnings:
        warn(warning)
