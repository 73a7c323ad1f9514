"""Estimates that minimise a criterion Σρ(xᵢ − x̂)."""

import math

from ._numbers import INFINITY, average, cheapest, half_gap, middle, powers, root, weighted
from .order import median, midrange

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ._numbers import Floats

ENDLESS_GAMMA = 1e18  # no float tells the result from the midrange


def pseudo_huber(x: "Floats", a: float) -> float:
    def pull(r: float) -> float:
        r = min(max(r, -1e18), 1e18)  # its square must fit a single-precision float
        return r / math.sqrt(r * r + 1)

    return _balance(x, lambda at: sum([pull((v - at) / a) for v in x]))


def huber(x: "Floats", a: float) -> float:
    return _balance(x, lambda at: sum([min(max((v - at) / a, -1.0), 1.0) for v in x]))


def absolute_square(x: "Floats") -> float:
    """With j readings below it, the slope of Σ|r| + r² is zero at mean + (n − 2j)/2n. Those points
    fall as the readings rise, so the two sequences cross at the median of them all."""
    n, mean = len(x), average(x)
    return middle(list(x) + [mean + (n - 2 * j) / (2 * n) for j in range(n + 1)])


def truncated_square(x: "Floats", a: float) -> float:
    """Each local minimum is the mean of a run of sorted readings, with no other within a of it."""

    def cost(at: float) -> float:
        return sum([min(abs(v - at) / a, 1.0) ** 2 for v in x])

    ordered = [-INFINITY] + sorted(x) + [INFINITY]
    minima = []
    for i in range(1, len(x) + 1):
        for j in range(i, len(x) + 1):
            if half_gap(ordered[i], ordered[j]) > a:
                break
            mean = average(ordered[i : j + 1])
            if mean - ordered[i - 1] >= a and ordered[j + 1] - mean >= a:
                minima.append(mean)
    return cheapest(minima, cost, x)


def gamma_median(x: "Floats", gamma: float, weights: "Floats | None") -> float:
    """The minimiser of Σwᵢ|xᵢ − x̂|^γ."""
    if gamma == 1:
        return median(x, weights)
    if gamma == 2:
        return average(x, weights)
    x, shares = weighted(x, weights)
    if gamma >= ENDLESS_GAMMA:
        return midrange(x)

    def cost(at: float) -> float:
        return sum([w * half_gap(v, at) ** gamma / len(x) for v, w in zip(x, shares)])

    def pull(at: float) -> float:
        sizes = powers([half_gap(v, at) for v in x], gamma - 1)
        return sum([w * s * ((v > at) - (v < at)) for v, w, s in zip(x, shares, sizes)])

    # Below 1 the criterion is concave between readings, so its minimum lies on one.
    return cheapest(x, cost, x) if gamma < 1 else _balance(x, pull)


def _balance(x: "Floats", pull: "Callable[[float], float]") -> float:
    """Where the readings' pulls cancel. The search starts from two neighbours, so a flat minimum
    between them gives its centre."""
    ordered = sorted(x)
    i = 0
    while i < len(x) - 1 and pull(ordered[i]) > 0:
        i += 1
    if i == 0 or pull(ordered[i]) == 0:
        return ordered[i]
    return root(pull, ordered[i - 1], ordered[i])
