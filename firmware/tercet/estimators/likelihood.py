"""Maximum-likelihood and Bayes estimates for a given error density, prior and loss.

A scale is the standard deviation of "gaussian", the mean absolute error of "laplace", the half
width at half height of "cauchy" and the half width of "uniform".
"""

import math

from ._numbers import EPSILON, average, cheapest, decay, halfway, middle, powers, root, within
from .order import median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._numbers import Floats

_WIDEST = 1e15  # in scales; the square must fit a single-precision float
_NEGLIGIBLE = 30.0  # a density this many e-folds below the peak is not integrated
_GAUSS_LEGENDRE = (
    (0.046910077030668, 0.118463442528095),
    (0.230765344947158, 0.239314335249683),
    (0.5, 0.284444444444444),
    (0.769234655052842, 0.239314335249683),
    (0.953089922969332, 0.118463442528095),
)


def max_likelihood(x: "Floats", density: str, scale: float, scales: "Floats | None") -> float:
    return within(bayes(x, density, scale, scales, "zero_one"), x)


def bayes(
    x: "Floats",
    density: str,
    scale: float,
    scales: "Floats | None",
    loss: str,
    prior: "float | None" = None,
    prior_scale: float = 1.0,
    prior_density: str = "gaussian",
) -> float:
    """The posterior's mean, median or mode, for "quadratic", "absolute" or "zero_one" loss."""
    centres = list(x)
    widths = [scale] * len(x) if scales is None else list(scales)
    densities = [density] * len(x)
    if prior is not None:  # in the posterior, a prior is one more reading
        centres.append(prior)
        widths.append(prior_scale)
        densities.append(prior_density)
    if min(centres) == max(centres):
        return centres[0]
    if set(densities) == {"gaussian"}:
        return average(centres, powers(widths, -2))
    if set(densities) == {"laplace"} and loss == "zero_one":
        return median(centres, powers(widths, -1))
    origin, unit = middle(x), min(widths)
    terms = [((c - origin) / unit, w / unit, d) for c, w, d in zip(centres, widths, densities)]
    if max([max(abs(c), w) for c, w, _ in terms]) > _WIDEST:
        raise ValueError("needs readings and scales within 1e15 of the smallest scale")
    value = origin + unit * _Posterior(terms).estimate(loss)
    if not math.isfinite(value):
        raise ValueError("gives a result too large for a float")
    return value


class _Posterior:
    """A product of densities, each a (centre, width, name), in units of the smallest width."""

    def __init__(self, terms: "list[tuple[float, float, str]]") -> None:
        self.terms = [term for term in terms if term[2] != "uniform"]
        boxes = [term for term in terms if term[2] == "uniform"]
        self.low = max([c - w for c, w, _ in boxes] + [-1e3 * _WIDEST])
        self.high = min([c + w for c, w, _ in boxes] + [1e3 * _WIDEST])
        if self.low > self.high:
            raise ValueError("finds no value within every uniform density's limits")

    def estimate(self, loss: str) -> float:
        if not self.terms or self.low == self.high:
            return halfway(self.low, self.high)
        centres = [min(max(term[0], self.low), self.high) for term in self.terms]
        peaks = self._peaks(_knots(centres))
        mode = cheapest(peaks, self._cost, centres)
        if loss == "zero_one":
            return mode
        floor = self._cost(mode)
        if max(floor, abs(mode)) * EPSILON > 1e-3:
            raise ValueError("needs readings nearer together, or a larger scale")
        knots = _knots(centres + peaks)
        knots = self._tail(knots[0], -1, floor)[::-1] + knots + self._tail(knots[-1], 1, floor)
        return self._integrate(knots, floor, loss)

    def _cost(self, at: float) -> float:
        """Minus the logarithm of the density, but for a constant."""
        total = 0.0
        for centre, width, name in self.terms:
            r = abs(centre - at) / width
            if name == "cauchy":
                total += math.log(1 + r * r)
            else:
                total += r if name == "laplace" else r * r / 2
        return total

    def _pull(self, at: float) -> float:
        """Minus the slope of the cost."""
        total = 0.0
        for centre, width, name in self.terms:
            r = (centre - at) / width
            if name == "cauchy":
                r = 2 * r / (1 + r * r)
            elif name == "laplace":
                r = (r > 0) - (r < 0)
            total += r / width
        return total

    def _peaks(self, knots: "Floats") -> "list[float]":
        pulls = [self._pull(at) for at in knots]
        peaks = [at for at, pull in zip(knots, pulls) if pull == 0]
        peaks += [knots[0]] * (pulls[0] < 0) + [knots[-1]] * (pulls[-1] > 0)
        for i in range(1, len(knots)):
            if pulls[i - 1] > 0 > pulls[i]:
                peaks.append(root(self._pull, knots[i - 1], knots[i]))
        return peaks

    def _tail(self, start: float, direction: int, floor: float) -> "list[float]":
        knots = []
        at, step = start, 0.25
        end = self.high if direction > 0 else self.low
        while at != end and self._cost(at) < floor + _NEGLIGIBLE:
            at = min(max(start + direction * step, self.low), self.high)
            knots.append(at)
            step *= 2
        return knots

    def _integrate(self, knots: "Floats", floor: float, loss: str) -> float:
        matters = [self._cost(at) < floor + _NEGLIGIBLE for at in knots]
        panels = [
            (knots[i - 1], knots[i]) for i in range(1, len(knots)) if any(matters[i - 1 : i + 1])
        ]
        moments = [self._moments(start, end, floor) for start, end in panels]
        total = sum([mass for mass, _ in moments])
        if not total:  # pressed against a uniform density's limit, more steeply than the knots see
            return knots[matters.index(True)]
        if loss == "quadratic":
            return sum([moment for _, moment in moments]) / total
        i, wanted = 0, total / 2
        while wanted > moments[i][0]:
            wanted -= moments[i][0]
            i += 1
        start, end = panels[i]
        return root(lambda at: wanted - self._moments(start, at, floor)[0], start, end)

    def _moments(self, start: float, end: float, floor: float) -> "tuple[float, float]":
        mass = moment = 0.0
        for place, weight in _GAUSS_LEGENDRE:
            at = start + place * (end - start)
            part = weight * (end - start) * decay(min(floor - self._cost(at), 0.0))
            mass += part
            moment += part * at
        return mass, moment


def _knots(anchors: "Floats") -> "list[float]":
    """The anchors and points between: close together by each anchor, where a density changes
    fastest, then twice as far apart at each step, so that a far outlier costs few."""
    ordered = sorted(set(anchors))
    knots = list(ordered)
    for low, high in zip(ordered, ordered[1:]):
        knots.append(halfway(low, high))
        step = 0.25
        while 2 * step < high - low:
            knots += [low + step, high - step]
            step *= 2
    return sorted(set(knots))
