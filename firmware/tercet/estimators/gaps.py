"""Means weighted by the gaps between readings.

A reading's gap dᵢ is the range of the other readings: for three, d₁ = |x₂ − x₃|.
"""

import math

from ._numbers import average, decay, half_gap, powers
from .means import power

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._numbers import Floats


def gap_power(x: "Floats", k: float) -> float:
    ordered = sorted(x)
    return average(ordered, powers(_half_gaps(ordered), k))


def gap_exp(x: "Floats") -> float:
    ordered = sorted(x)
    # Each gap's shortfall from the whole range, taken directly so that a far outlier hides nothing.
    weights = [1.0] * len(x)
    weights[0] = decay(ordered[0] - ordered[1])
    weights[-1] = decay(ordered[-2] - ordered[-1])
    return average(ordered, weights)


def product_power(x: "Floats", k: float) -> float:
    """The power mean with weights 1/σᵢ², σᵢ being the product of xᵢ's distances from the rest."""
    # A distance of zero makes a weight infinite: in the limit, the most repeated readings win.
    distances = [[d for d in [half_gap(v, other) for other in x] if d] for v in x]
    fewest = min([len(row) for row in distances])
    kept = [i for i in range(len(x)) if len(distances[i]) == fewest]
    logs = [sum([math.log(d) for d in distances[i]]) for i in kept]
    least = min(logs)
    return power([x[i] for i in kept], k, [decay(2 * (least - v)) for v in logs])


def _half_gaps(ordered: "Floats") -> "list[float]":
    gaps = [half_gap(ordered[0], ordered[-1])] * len(ordered)
    gaps[0] = half_gap(ordered[1], ordered[-1])
    gaps[-1] = half_gap(ordered[0], ordered[-2])
    return gaps
