"""A comparison in words, tables and lines of configuration."""

import math
import re
from dataclasses import asdict
from typing import Any

from tercet_host.compare import TIE, Comparison, Result
from tercet_host.compare.measures import wrong_beyond
from tercet_host.compare.trial import Trial
from tercet_host.simulation.grid import Grid, figure, percent, seconds

_ENGINES = {"cpython": "CPython", "micropython": "MicroPython"}


def error_name(trial: Trial, of_votes: bool) -> str:
    if trial.truth is None:
        return "noise" if of_votes else "next-sample error"
    return "RMS error"


def grid(comparison: Comparison, of_votes: bool, most: int | None = None) -> Grid:
    """The first `most`, and whatever is configured now."""
    healthy = of_votes and not comparison.trial.injected
    rows = [
        [
            str(rank),
            result.candidate.name + " (now)" * result.candidate.configured,
            figure(result.measure.error),
            *[figure(result.measure.healthy_error)] * healthy,
            percent(result.measure.wrong),
            figure(result.measure.worst),
            *([] if of_votes else [seconds(result.delay_s)]),
            f"{result.cost_us:.2g}" if result.cost_us < 100 else f"{result.cost_us:.0f}",
            "floats" if result.candidate.uses_floats else "integers",
        ]
        for rank, result in enumerate(comparison.votes if of_votes else comparison.filters, 1)
        if most is None or rank <= most or result.candidate.configured
    ]
    header = ["", "vote" if of_votes else f"filter, after {vote_name(comparison)}"]
    header += [error_name(comparison.trial, of_votes), *["if healthy"] * healthy, "wrong", "worst"]
    header += ["delay"] * (not of_votes) + ["µs here", "works in"]
    return Grid(header, rows, (1, len(header) - 1))


def vote_name(comparison: Comparison) -> str:
    return comparison.votes[0].candidate.name if comparison.votes else "the sensor"


def threshold(trial: Trial) -> str:
    """What counts as a wrong output on this channel."""
    limit = f"{figure(wrong_beyond(trial))} {trial.channel.info.unit}".strip()
    source = "" if trial.gauge.bounded else " (there is no tolerance, so this is from the readings)"
    faults = ""
    if trial.injected and trial.clean.shape[1] > 2:
        faults = " Test faults were added to one sensor at a time, with isolation off."
    elif trial.injected and trial.clean.shape[1] == 2:
        faults = " No vote of two sensors can mask a fault, so none was added."
    return f"An output is wrong when it is off by more than {limit}{source}.{faults}"


def method(comparison: Comparison) -> list[str]:
    """What the figures are, a paragraph each."""
    if comparison.trial.truth is None:
        lines = [
            "A log has no truth. A vote's noise is from its second differences; wrong and worst "
            "are how far the added faults moved it. Neither can see an offset.",
            "A filter is ranked by its RMS miss of the next voted value, so lag counts against "
            "it. That includes the next sample's own noise, which no filter can remove.",
        ]
    else:
        lines = [
            "Errors are distances from the truth. Votes are not judged on samples where half "
            "or more of the sensors are faulty; filters are."
        ]
    return [
        *lines,
        f"Reliable choices rank first, then accurate ones; within {TIE * 100:g} %, the simpler. "
        "Delay is the time to cover half of a step.",
        "µs is the whole channel's time for a sample, measured in this computer's "
        f"{_ENGINES[comparison.engine]}. A board is far slower, most of all in floats, "
        "which also allocate.",
    ]


def configuration(comparison: Comparison, whole: bool) -> str:
    """The winner's lines; with `whole`, a configuration that stands alone."""
    trial, winner = comparison.trial, comparison.winner
    settings = {"vote": winner.vote, "filters": winner.filters}
    lines = [f"[channels.{_key(trial.channel.info.name)}]"]
    if not whole:
        lines[0] += "    # put these lines under your heading of this name"
    else:
        settings = {k: v for k, v in trial.channel.table.data.items() if v != ""} | settings
        lines = [f"rate_hz = {_toml(trial.rate_hz)}", "", *lines]
    return "\n".join(lines + [f"{key} = {_toml(value)}" for key, value in settings.items()])


def as_data(comparison: Comparison, whole: bool) -> dict[str, Any]:
    def entry(result: Result) -> dict[str, Any]:
        candidate = result.candidate
        return {
            "name": candidate.name,
            "vote": candidate.vote,
            "filters": candidate.filters,
            "configured": candidate.configured,
            **{k: None if v == math.inf else v for k, v in asdict(result.measure).items()},
            "delay_s": result.delay_s,
            "cost_us": result.cost_us,
            "uses_floats": candidate.uses_floats,
        }

    return {
        "has_truth": comparison.trial.truth is not None,
        "wrong_beyond": wrong_beyond(comparison.trial),
        "engine": comparison.engine,
        "votes": list(map(entry, comparison.votes)),
        "filters": list(map(entry, comparison.filters)),
        "configuration": configuration(comparison, whole),
    }


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, str):
        plain = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in value)
        return '"' + "".join(plain) + '"'
    return str(value).lower()
