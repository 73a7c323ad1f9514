"""Arithmetic that neither overflows nor loses the answer, in single precision or double."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import TypeAlias

    Floats: TypeAlias = Sequence[float]

INFINITY = float("inf")


def _epsilon() -> float:
    step = 1.0
    while 1.0 + step / 2 > 1.0:
        step /= 2
    return step


EPSILON = _epsilon()


def half_gap(a: float, b: float) -> float:
    """Half the distance from a to b: the whole can overflow."""
    return abs(a / 2 - b / 2)


def halfway(a: float, b: float) -> float:
    total = a + b
    return total / 2 if math.isfinite(total) else a / 2 + b / 2


def within(value: float, x: "Floats") -> float:
    """`value`, where only rounding can have taken it outside the readings."""
    return min(max(value, min(x)), max(x))


def decay(exponent: float) -> float:
    """exp() of a number that is at most zero, and may be minus infinity."""
    return math.exp(exponent) if exponent > -745 else 0.0


def middle(x: "Floats") -> float:
    ordered = sorted(x)
    return halfway(ordered[(len(x) - 1) // 2], ordered[len(x) // 2])


def average(x: "Floats", weights: "Floats | None" = None) -> float:
    if weights is None:
        value = sum(x) / len(x)
        return within(value, x) if math.isfinite(value) else average(x, [1.0] * len(x))
    top = heaviest(weights)
    shares = [w / top for w in weights]
    total = sum(shares)
    # Summing distances from the heaviest reading keeps the digits that a large offset would take.
    pivot = x[shares.index(max(shares))]
    value = pivot + sum([w * (v - pivot) for v, w in zip(x, shares)]) / total
    if not math.isfinite(value):
        value = sum([w / total * v for v, w in zip(x, shares)])
    return within(value, x)


def heaviest(weights: "Floats") -> float:
    top = max(weights)
    if top <= 0:
        raise ValueError("needs a reading whose weight is above zero")
    return top


def weighted(x: "Floats", weights: "Floats | None") -> "tuple[Floats, Floats]":
    """The readings that carry weight, and their weights as shares of the greatest."""
    if weights is None:
        return x, [1.0] * len(x)
    top = heaviest(weights)
    return [v for v, w in zip(x, weights) if w / top], [w / top for w in weights if w / top]


def powers(sizes: "Floats", k: float) -> "list[float]":
    """Weights in proportion to size**k, at most 1. Zeros take all the weight when k < 0."""
    pivot = max(sizes) if k > 0 else min(sizes)
    if k == 0:
        return [1.0] * len(sizes)
    if pivot == 0:
        return [float(size == 0) for size in sizes]
    return [(size / pivot if k > 0 else pivot / size) ** abs(k) for size in sizes]


def root(falling: "Callable[[float], float]", low: float, high: float) -> float:
    """Where a function that falls from `low` to `high` crosses zero, to the last digit."""
    while True:
        centre = halfway(low, high)
        if not low < centre < high:
            return low if abs(falling(low)) <= abs(falling(high)) else high
        height = falling(centre)
        if height == 0:
            return centre
        if height > 0:
            low = centre
        else:
            high = centre


def nearest_to_median(candidates: "Floats", x: "Floats") -> float:
    """Settle a tie between equally good answers; the lower of two that are equally near."""
    centre = middle(x)
    return min([(half_gap(value, centre), value) for value in candidates])[1]


def cheapest(candidates: "Floats", cost: "Callable[[float], float]", x: "Floats") -> float:
    """The candidate of least cost. Costs that differ only by rounding are tied."""
    costs = [cost(value) for value in candidates]
    limit = min(costs) * (1 + 4 * len(x) * EPSILON)
    return nearest_to_median([v for v, c in zip(candidates, costs) if c <= limit], x)
