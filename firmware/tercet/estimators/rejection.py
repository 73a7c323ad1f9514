"""Rows 31 to 73: a rule picks a reading, which is either the estimate or is dropped.

The smallest dᵢ and the largest eᵢ pick the same reading, the one furthest from the mean; the
largest dᵢ and the smallest eᵢ pick the nearest. Put that way, the rules serve any number of
readings. Where two of three readings have an equal claim, the estimate is the median.
"""

from ._numbers import average, middle
from .order import closest, least

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._numbers import Floats

_ORDERS = {"geometric": 0, "harmonic": -1, "quadratic": 2}


def pick(x: "Floats", rule: str) -> float:
    ordered = sorted(x)
    start, stop = _picked(ordered, rule)
    return middle(ordered[start:stop] or ordered)


def drop(x: "Floats", rule: str, combine: str) -> float:
    ordered = sorted(x)
    if rule == "all_but_closest_pair":
        kept = closest(ordered, 2)
    else:
        start, stop = _picked(ordered, rule)
        kept = ordered[:start] + ordered[stop:]
        if len(kept) == len(x) == 3:
            return ordered[1]
    if combine == "arithmetic":
        return average(kept)
    from .means import lehmer, power

    return lehmer(kept, 1) if combine == "contraharmonic" else power(kept, _ORDERS[combine])


def _picked(ordered: "Floats", rule: str) -> "tuple[int, int]":
    """The slice of the sorted readings that `rule` picks; empty for a tie."""
    n = len(ordered)
    if rule == "min":
        return 0, 1
    if rule == "max":
        return n - 1, n
    if rule == "furthest":
        low, high = ordered[0], ordered[-1]
        inner = average(ordered[1:-1])  # on the same side of the midrange as the mean is
        nearer = least([[low], [high]], [(low, inner), (inner, high)])
        if len(nearer) == 2:
            return 0, 0
        return (n - 1, n) if nearer[0][0] == low else (0, 1)
    if rule == "median" or n == 3:  # of three, the middle one is always the nearest to the mean
        return (n - 1) // 2, n // 2 + 1
    mean = average(ordered)
    tied = least([[v] for v in ordered], [(v, mean) for v in ordered])
    start = ordered.index(tied[0][0])
    return start, start + (tied[0] == tied[-1])
