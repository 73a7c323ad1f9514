"""The scale of a Cauchy sample. Each estimate takes the sample's absolute values, sorted."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def median(ranked: "Sequence[float]") -> float:
    return _at(ranked, (len(ranked) - 1) / 2)


def two_rank(ranked: "Sequence[float]") -> float:
    """The geometric mean of the values 24 ranks either side of the median (fewer below 200)."""
    middle = (len(ranked) - 1) / 2
    apart = min(24, 0.12 * len(ranked))
    return _geometric(_at(ranked, middle - apart), _at(ranked, middle + apart))


def four_quantile(ranked: "Sequence[float]") -> float:
    """The geometric mean of the 0.2, 0.4, 0.6 and 0.8 quantiles."""
    a, b, c, d = (_at(ranked, (len(ranked) + 1) * fifths / 5 - 1) for fifths in (1, 2, 3, 4))
    return _geometric(_geometric(a, d), _geometric(b, c))


def maximum_likelihood(ranked: "Sequence[float]") -> float:
    """The root of sum(1 / (1 + (scale / d)**2)) = N / 2."""
    scale = median(ranked)
    if not ranked[(len(ranked) - 1) // 2]:  # with half the sample at 0 there is no other root
        return 0.0
    for _ in range(60):
        total = 0.0
        for size in ranked:
            if size:
                ratio = scale / size
                total += 1 / (1 + ratio * ratio)
        # This step never overshoots, and about halves the error each time.
        step = math.sqrt(total / (len(ranked) - total))
        scale *= step
        if abs(step - 1) < 1e-6:
            break
    return scale


ESTIMATES = {
    "median": median,
    "two_rank": two_rank,
    "four_quantile": four_quantile,
    "maximum_likelihood": maximum_likelihood,
}


def upper_rank(samples: int, confidence: float = 0.95) -> int:
    """The lowest rank, from 1, whose value is above the true scale with this confidence.

    Each value is above the scale with probability 1/2, so this is a binomial quantile.
    """
    if not 0.5 < confidence < 1:
        raise ValueError("confidence must be between 0.5 and 1")
    # Binomial terms relative to the central one, from there up: 2**-samples would underflow.
    terms = [1.0]
    below = (samples + 1) // 2
    while below < samples and terms[-1] > 1e-20:
        terms.append(terms[-1] * (samples - below) / (below + 1))
        below += 1
    risk = (1 - confidence) * (2 * sum(terms) - (samples + 1) % 2)
    while terms and terms[-1] <= risk:
        risk -= terms.pop()
        below -= 1
    if below >= samples:
        raise ValueError("%d samples are too few for a confidence of %g" % (samples, confidence))
    return below + 1


def _at(ranked: "Sequence[float]", index: float) -> float:
    index = min(max(index, 0), len(ranked) - 1)
    whole = int(index)
    if whole == index:
        return ranked[whole]
    return ranked[whole] + (index - whole) * (ranked[whole + 1] - ranked[whole])


def _geometric(a: float, b: float) -> float:
    return math.sqrt(a) * math.sqrt(b)  # the product itself can leave single precision's range
