"""Estimates made from the readings' ranks."""

from ._numbers import EPSILON, average, half_gap, halfway, middle, weighted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._numbers import Floats


def maximum(x: "Floats") -> float:
    return max(x)


def minimum(x: "Floats") -> float:
    return min(x)


def midrange(x: "Floats") -> float:
    return halfway(min(x), max(x))


def median(x: "Floats", weights: "Floats | None" = None) -> float:
    """Where the weight splits exactly in half between two readings, their mean."""
    if weights is None:
        return middle(x)
    x, weights = weighted(x, weights)
    pairs = sorted(zip(x, weights))
    half = sum(weights) / 2 * (1 - len(x) * EPSILON)
    return halfway(_reaching(pairs, half), _reaching(pairs[::-1], half))


def central_mean(x: "Floats", m: int) -> float:
    """If m readings cannot lie in the centre, the two at its ends count half each."""
    cut, odd = divmod(len(x) - m, 2)
    kept = sorted(x)[cut : len(x) - cut]
    return average(kept, [0.5] + [1.0] * (m - 1) + [0.5] if odd else None)


def closest_mean(x: "Floats", m: int) -> float:
    return average(closest(sorted(x), m))


def closest(ordered: "Floats", m: int) -> "Floats":
    """The m readings of least range. Groups that tie share the answer, given as one value."""
    groups = [ordered[i : i + m] for i in range(len(ordered) - m + 1)]
    groups = least(groups, [(group[0], group[-1]) for group in groups])
    if groups[0] == groups[-1]:
        return groups[0]
    return ordered[1:2] if len(ordered) == 3 else [average([average(g) for g in groups])]


def least(groups: "list[Floats]", spans: "list[tuple[float, float]]") -> "list[Floats]":
    """The groups whose span is shortest. Spans that differ only by the rounding of their ends are
    tied: 0.1, 0.2, 0.3 are evenly spaced, though their floats are not."""
    lengths = [(half_gap(a, b), EPSILON / 2 * max(abs(a), abs(b))) for a, b in spans]
    shortest, slack = min(lengths)
    return [g for g, (length, s) in zip(groups, lengths) if length - shortest <= slack + s]


def _reaching(pairs: "list[tuple[float, float]]", weight: float) -> float:
    i = 0
    while weight > pairs[i][1]:
        weight -= pairs[i][1]
        i += 1
    return pairs[i][0]
