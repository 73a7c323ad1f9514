"""Estimates that are a fixed linear combination of the readings."""

import math

from ._numbers import EPSILON, average, halfway, powers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ._numbers import Floats


def inverse_variance(x: "Floats", sigmas: "Floats | None") -> float:
    return average(x, None if sigmas is None else powers(sigmas, -2))


def first_pair(x: "Floats") -> float:
    return halfway(x[0], x[1])


def linear(x: "Floats", a: float, b: float) -> float:
    return _combine(x, (1 - a - b, a, b))


def markov(x: "Floats", covariance: "Sequence[Floats] | None") -> float:
    return average(x) if covariance is None else _combine(x, markov_coefficients(covariance))


def markov_coefficients(covariance: "Sequence[Floats]") -> "list[float]":
    """R⁻¹1 / 1ᵀR⁻¹1, by elimination; the pivots show whether R is positive definite."""
    n = len(covariance)
    unit = max([abs(v) for row in covariance for v in row]) or 1.0
    rows = [[v / unit for v in row] + [1.0] for row in covariance]
    for i in range(n):
        if not rows[i][i] > 4 * n * EPSILON * abs(covariance[i][i] / unit):
            raise ValueError("needs a covariance that is positive definite")
        for j in range(n):
            if j != i:
                factor = rows[j][i] / rows[i][i]
                rows[j] = [v - factor * p for v, p in zip(rows[j], rows[i])]
    solution = [rows[i][n] / rows[i][i] for i in range(n)]
    total = sum(solution)
    return [v / total for v in solution]


def _combine(x: "Floats", coefficients: "Floats") -> float:
    """The coefficients add up to one, so this works on distances from the first reading."""
    for unit in (1.0, 64.0):  # the second try is for steps that overflow when the result does not
        first = x[0] / unit
        value = unit * (first + sum([c * (v / unit - first) for v, c in zip(x, coefficients)]))
        if math.isfinite(value):
            return value
    raise ValueError("gives a result too large for a float")
