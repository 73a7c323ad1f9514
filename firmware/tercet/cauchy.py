"""The error limit of any function's result, from the error limits of its inputs.

The limit is sum(|df/dx| * bound). One call per input measures it directly. With very many inputs
the Cauchy method is cheaper: steps drawn from a Cauchy law change the result by a Cauchy amount
whose scale is that sum, so a fixed number of calls is enough.
"""

import math
from collections import namedtuple

from .draws import Draws
from .scale import ESTIMATES, upper_rank
from .sensitivity import change, evaluate, is_resolved, shrink, slope

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .sensitivity import Function

Bounded = namedtuple("Bounded", ("value", "bound", "estimate", "method"))


def error_bound(
    function: "Function",
    values: "Sequence[float]",
    bounds: "Sequence[float]",
    *,
    method: str = "auto",
    samples: int = 200,
    estimate: str = "median",
    confidence: float = 0.95,
    seed: int = 1,
) -> Bounded:
    """`function(*values)` and the limit of its error, when each value is good to its bound.

    `method` is "direct", "cauchy", or "auto" for the one with fewer calls; the result names the
    one used. Its `estimate` is the best guess at the limit, and its `bound` is at or above the
    limit with the given confidence. Direct sensitivities have no scatter, so there they are equal.
    """
    if method not in ("auto", "direct", "cauchy"):
        raise ValueError("method must be auto, direct or cauchy")
    if estimate not in ESTIMATES:
        raise ValueError("estimate must be one of " + ", ".join(sorted(ESTIMATES)))
    rank = upper_rank(samples, confidence)
    value = _checked_value(function, values, bounds)
    if method == "auto":
        method = "direct" if sum(1 for bound in bounds if bound) < samples else "cauchy"

    # Limits add, so inputs whose bounds are too fine to draw within are measured directly.
    direct = 0.0
    drawn = [0.0] * len(values)
    for index, bound in enumerate(bounds):
        if method == "cauchy" and is_resolved(values[index], bound):
            drawn[index] = bound
        elif bound:
            direct += _size(slope(function, values, value, index, bound)) * bound
    if not any(drawn):
        return Bounded(value, direct, direct, "direct")

    draws = Draws(seed)
    sizes = []
    for _ in range(samples):
        steps, factor = shrink([draws.cauchy() for _ in drawn], drawn)
        sizes.append(factor * _size(change(function, values, value, steps)))
    sizes.sort()
    return Bounded(value, direct + sizes[rank - 1], direct + ESTIMATES[estimate](sizes), "cauchy")


def _checked_value(
    function: "Function", values: "Sequence[float]", bounds: "Sequence[float]"
) -> float:
    if len(values) != len(bounds):
        raise ValueError("give one bound for each value")
    for value, bound in zip(values, bounds):
        if value is None or not math.isfinite(value):
            raise ValueError("each value must be a finite number")
        if bound is None or not math.isfinite(bound) or bound < 0:
            raise ValueError("each bound must be a finite number, 0 or more")
    result = evaluate(function, values)
    if result is None:
        raise ValueError("the function has no finite value at these inputs")
    return result


def _size(found: "float | None") -> float:
    if found is None:
        raise ValueError("the function has no finite value over much of its inputs' bounds")
    return abs(found)
