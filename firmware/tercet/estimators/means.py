"""Classical, power and Kolmogorov means, and means weighted by the readings themselves.

Those built on products or powers need readings of one sign. Negative readings give the mirror
image of positive ones, so the result always lies among the readings.
"""

import math

from ._numbers import EPSILON, INFINITY, average, decay, powers, root, weighted, within

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ._numbers import Floats

_ORDERS = {"identity": 1.0, "log": 0.0, "reciprocal": -1.0, "sqrt": 0.5, "square": 2.0}
_SERIES_LIMIT = EPSILON ** (1 / 3)


def power(x: "Floats", k: float, weights: "Floats | None" = None) -> float:
    if k == 1:
        return average(x, weights)
    x, weights = weighted(x, weights)
    sign, sizes = _one_sign(x)
    pivot = max(sizes) if k > 0 else min(sizes)
    if pivot == 0:
        return 0.0
    exponent = _exponential_mean([_log_ratio(size, pivot) for size in sizes], k, weights)
    # In several steps where exp() alone would overflow or vanish though the result does not.
    steps = 1 if abs(exponent) < 80 else 4
    for _ in range(steps):
        pivot *= decay(exponent / steps) if exponent < 0 else math.exp(exponent / steps)
    return within(sign * pivot, x)


def lehmer(x: "Floats", k: float) -> float:
    """Weights x**k."""
    return average(x, powers(_one_sign(x)[1], k) if k else None)


def pair_products(x: "Floats") -> float:
    """Σxᵢxⱼ / Σx, as the mean of the other readings weighted by each reading."""
    others = [average(list(x[:i]) + list(x[i + 1 :])) for i in range(len(x))]
    return average(others, powers(_one_sign(x)[1], 1))


def exp_weighted(x: "Floats") -> float:
    top = max(x)
    return average(x, [decay(v - top) for v in x])


def log_mean_exp(x: "Floats", weights: "Floats | None" = None) -> float:
    x, weights = weighted(x, weights)
    return within(_exponential_mean(x, 1.0, weights), x)


def shifted_geometric(x: "Floats", a: float) -> float:
    shifted = [v / 2 + a / 2 for v in x]  # halved, since the sum can overflow
    if min(shifted) < 0 < max(shifted):
        raise ValueError("needs every reading plus a to have the same sign")
    return within(2 * (power(shifted, 0.0) - a / 2), x)


def classical_blend(x: "Floats") -> float:
    return average([power(x, k) for k in (1.0, 0.0, -1.0, 2.0)])


def kolmogorov(
    x: "Floats", phi: "str | Callable[[float], float]", weights: "Floats | None"
) -> float:
    """φ⁻¹(Σpᵢφ(xᵢ)). A function given as φ must be monotone; it is inverted numerically."""
    if isinstance(phi, str):
        return log_mean_exp(x, weights) if phi == "exp" else power(x, _ORDERS[phi], weights)
    x, weights = weighted(x, weights)
    try:
        heights = [float(phi(v)) for v in sorted(x)]
    except (ArithmeticError, TypeError, ValueError):
        heights = [INFINITY]
    if not all(math.isfinite(height) for height in heights):
        raise ValueError("needs phi to be finite at every reading")
    if sorted(heights) not in (heights, heights[::-1]):
        raise ValueError("needs a phi that only rises or only falls")
    target = average([phi(v) for v in x], weights)
    direction = 1 if heights[0] < heights[-1] else -1
    return root(lambda v: direction * (target - phi(v)), min(x), max(x))


def _one_sign(x: "Floats") -> "tuple[int, list[float]]":
    if min(x) < 0 < max(x):
        raise ValueError("is undefined for a mix of positive and negative readings")
    return -1 if min(x) < 0 else 1, [abs(v) for v in x]


def _log_ratio(size: float, pivot: float) -> float:
    if size == 0:
        return -INFINITY
    ratio = size / pivot
    return math.log(ratio) if 1e-30 < ratio < 1e30 else math.log(size) - math.log(pivot)


def _exponential_mean(x: "Floats", k: float, weights: "Floats") -> float:
    """ln(mean of exp(k·x)) / k, which tends to the plain mean as k or the spread tends to 0."""
    if abs(k) * (max(x) - min(x)) < _SERIES_LIMIT:  # exp() would round the differences away
        mean = average(x, weights)
        return mean + k / 2 * average([(v - mean) * (v - mean) for v in x], weights)
    pivot = max(x) if k > 0 else min(x)
    total = sum([w * decay(k * (v - pivot)) for v, w in zip(x, weights)])
    return pivot + (math.log(total) - math.log(sum(weights))) / k
