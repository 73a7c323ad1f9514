"""Results as rounded text, in the parts that the terminal and the report both show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from tercet_host.uncertainty.characteristics import ErrorForm
from tercet_host.uncertainty.comparison import Comparison
from tercet_host.uncertainty.result import BudgetLine, Result
from tercet_host.uncertainty.rounding import rounded, rounded_up

TITLES = {
    "gum": "GUM",
    "mc": "Monte Carlo",
    "adaptive": "adaptive Monte Carlo",
    "cauchy": "Cauchy method",
    "direct": "direct sensitivities",
    "uniform": "uniform draws",
    "voigt": "Voigt fit",
    "moments": "moments",
}
_MEANINGS = {
    "cauchy": "With {p} confidence, the bound is at or above the linearised error limit.",
    "direct": "The bound is the linearised error limit: the sum of |sensitivity| × limit.",
    "uniform": "With probability {p}, the bound exceeds {p} of the possible errors. "
    "It is not their limit, which cauchy and direct give.",
    "voigt": "The bound is the systematic limit and u the random part; "
    "each ± is the fit's standard deviation.",
    "moments": "Any distribution on this grid with these moments has a coverage within that range.",
}


@dataclass
class Part:
    """A table and the sentences under it."""

    heading: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    remarks: list[str] = field(default_factory=list)


def results_of(outcome: Result | Comparison) -> list[Result]:
    if isinstance(outcome, Result):
        return [outcome]
    return [result for result in (outcome.gum, outcome.adaptive) if result]


def summarise(outcome: Result | Comparison, digits: int = 2) -> list[Part]:
    results = results_of(outcome)
    columns = [figures(result, digits) for result in results]
    labels = dict.fromkeys(label for column in columns for label in column)
    rows = [[label, *(column.get(label, "") for column in columns)] for label in labels]
    first = results[0]
    parts = [Part("Result", ["", *(TITLES[result.method] for result in results)], rows)]
    if isinstance(outcome, Comparison) and outcome.gum:
        parts[0].remarks += _verdict(outcome)
    if first.method in _MEANINGS:
        parts[0].remarks.append(_MEANINGS[first.method].format(p=percent(first.p or 0)))
    if first.budget:
        parts.append(budget_part(first.budget, digits))
    if first.error_form and first.error_form.delta:
        parts.append(_error_form(first.error_form, first.unit, digits))
    return parts


def figures(result: Result, digits: int = 2) -> dict[str, str]:
    """Each figure of a result under its label."""
    unit, details = _suffix(result.unit), result.details
    scale = _scale(result)
    found = {"value": rounded(result.value, scale, digits) + unit}
    if result.method == "voigt":
        for label, size, sd in (("bound", result.bound, "bound_sd"), ("u", result.u, "u_sd")):
            place = details[sd]
            found[label] = f"{rounded(size or 0, place)} ± {rounded(place, place)}{unit}"
    elif result.bound is not None:
        found["bound"] = f"± {rounded_up(result.bound, digits)}{unit}"
    elif result.u is not None and result.interval and result.p:
        low, high = (rounded(end, scale, digits) for end in result.interval)
        shortest = "shortest " * (details.get("interval_kind") == "shortest")
        found["u"] = rounded(result.u, result.u, digits) + unit
        found[f"{percent(result.p)} interval"] = f"{shortest}[{low}, {high}]{unit}"
    if result.U is not None and result.dof is not None:
        found["U"] = f"{rounded(result.U, result.U, digits)}{unit} (k = {result.k:.2f})"
        found["degrees of freedom"] = _dof(result.dof)
    if "estimate" in details:
        estimate = rounded(details["estimate"], details["estimate"], digits)
        found["best estimate of the limit"] = f"{estimate}{unit} ({details['estimator']})"
    if "coverage_range" in details:
        least, most = details["coverage_range"]
        span = math.floor(1000 * least + 1e-6) / 10, math.ceil(1000 * most - 1e-6) / 10
        found["guaranteed coverage"] = f"{span[0]:g} % to {span[1]:g} %"
        found["skewness"] = rounded(details["skewness"], 0.1)
        found["kurtosis"] = rounded(details["kurtosis"], 0.1)
        found["solution"] = details["solution"]
    if result.samples:
        found["trials"] = f"{result.samples:,}"
    if math.isfinite(epsilon := details.get("epsilon", math.inf)):
        found["ends known to"] = f"± {rounded_up(epsilon / 2, 1)}{unit}"
    return found


def percent(p: float) -> str:
    return f"{100 * p:.7g} %" if round(p, 7) == p else f"{100 * p:.1f} %"


def _scale(result: Result) -> float:
    """What sets the last digit. With heavy tails u can dwarf the interval, and must not."""
    width = result.interval[1] - result.interval[0] if result.interval else 0
    return min((size for size in (result.u, result.bound, width) if size), default=0)


def _verdict(comparison: Comparison) -> list[str]:
    assert comparison.gum and comparison.gum.budget and comparison.difference is not None
    gap, allowed, unit = comparison.difference, comparison.tolerance, comparison.adaptive.unit
    finding = (
        f"their intervals' ends differ by up to {rounded(gap, gap)}{_suffix(unit)} "
        f"(tolerance {allowed:g})"
    )
    if abs(gap - allowed) < comparison.adaptive.details["epsilon"] / 2:
        finding += ", which is too close to be sure of"
    if comparison.agree:
        return [f"The methods agree: {finding}."]
    verdict = f"The methods do not agree: {finding}."
    lines = (x for x in comparison.gum.budget if x.dof < 100 and x.contribution)
    if any(line.dist not in ("t", "readings") for line in lines):
        advice = 'Quote the GUM result: Monte Carlo heeds dof only on readings and dist = "t".'
        return [verdict, advice]
    return [verdict, "Quote the Monte Carlo result."]


def budget_part(lines: Sequence[BudgetLine], digits: int) -> Part:
    header = ("input", "law", "value", "u", "dof", "sensitivity", "contribution", "share")
    rows = [
        (
            line.name,
            line.dist,
            rounded(line.value, line.u, digits),
            rounded(line.u, line.u, digits),
            _dof(line.dof),
            f"{line.sensitivity:.4g}",
            rounded(line.contribution, line.contribution, digits),
            f"{100 * line.share:z.1f} %",
        )
        for line in lines
    ]
    return Part("Budget", header, rows)


def _error_form(form: ErrorForm, unit: str, digits: int) -> Part:
    sizes = {
        "random part S": form.S,
        f"systematic limit θ({percent(form.p)})": form.theta,
        f"total limit Δ({percent(form.p)})": form.delta,
    }
    rows = [(label, rounded(size, size, digits) + _suffix(unit)) for label, size in sizes.items()]
    return Part("As error characteristics", ("characteristic", "size"), rows)


def _dof(dof: float) -> str:
    return "∞" if dof > 1e6 else f"{dof:.{int(dof < 100)}f}".removesuffix(".0")


def _suffix(unit: str) -> str:
    """A unit such as 1e-6 must not read as part of the number."""
    return unit and (f" × {unit}" if unit[0].isdigit() and "/" not in unit else f" {unit}")
