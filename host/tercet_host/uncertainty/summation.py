"""The distribution of a sum of errors, from the moments of its parts."""

import math

import numpy as np
from scipy import special

from tercet_host.uncertainty import grid
from tercet_host.uncertainty.laws import Array, Law, Readings
from tercet_host.uncertainty.linear import linearity_warnings, sensitivities
from tercet_host.uncertainty.model import Model
from tercet_host.uncertainty.propagation import budget
from tercet_host.uncertainty.result import Histogram, Result
from tercet_sim.errors import TercetError, suggest

SOLUTIONS = {
    "maximum_entropy": grid.by_maximum_entropy,
    "linear_program": grid.by_linear_program,
    "matrix": grid.by_matrix,
}
MAX_BINS = 400
MAX_MATRIX_BINS = 20
MAX_ORDER = 8


def moments(
    model: Model,
    *,
    solution: str = "maximum_entropy",
    bins: int | None = None,
    order: int | None = None,
) -> Result:
    """Add the cumulants of the linearised model's terms, and fit bin probabilities to the moments.

    The default is 64 bins and 4 moments. The "matrix" solution has 9 bins by default, and always
    one moment fewer than bins.
    """
    model.require_independence("moments")
    bins, order = _sizes(solution, bins, order)
    slopes = sensitivities(model)
    u, cumulants = _summed(model, slopes, order)
    # A heavy tail or a high p needs a wider grid than the usual four standard deviations.
    kurtosis = 3 + cumulants[4]
    span = math.ceil(max(4, 2.3 * math.sqrt(kurtosis), special.ndtri((1 + model.p) / 2) + 1.4))
    edges, width = np.linspace(-span, span, bins + 1, retstep=True)
    centres = edges[1:] - width / 2
    probabilities = SOLUTIONS[solution](centres, _moments(_grouped(cumulants, float(width))))

    below = np.maximum.accumulate(np.r_[0, np.cumsum(probabilities)])
    low, high = np.interp([(1 - model.p) / 2, (1 + model.p) / 2], below, edges).tolist()
    exact = _moments(cumulants)
    # The matrix's many moments would leave nothing free, or admit no distribution at all.
    binding = exact[:5] if solution == "matrix" else exact
    details = {
        "solution": solution,
        "moments": [math.prod([u] * n, start=x) for n, x in enumerate(exact.tolist())],
        "skewness": float(exact[3]),
        "kurtosis": float(exact[4]),
        "coverage_range": grid.coverage_range(centres, binding, low, high),
    }
    warnings = linearity_warnings(model, slopes)
    if probabilities.min() < -1e-9:
        warnings += ("the matrix solution has negative probabilities; use maximum_entropy.",)
    if any(isinstance(law, Readings) and law.dof < 30 for law in model.laws):
        warnings += ("moments takes a few readings' spread as exact; gum and mc allow for doubt.",)
    return Result(
        "moments",
        model.value,
        model.unit,
        model.p,
        u=u,
        interval=(model.value + u * low, model.value + u * high),
        details=details,
        budget=budget(model, slopes),
        histogram=Histogram(
            tuple((model.value + u * edges).tolist()), tuple(probabilities.tolist())
        ),
        warnings=warnings,
    )


def _sizes(solution: str, bins: int | None, order: int | None) -> tuple[int, int]:
    if solution not in SOLUTIONS:
        raise TercetError(f"{solution!r} is not a known solution; {suggest(solution, SOLUTIONS)}")
    usual, most = (9, MAX_MATRIX_BINS) if solution == "matrix" else (64, MAX_BINS)
    bins = usual if bins is None else bins
    if not 5 <= bins <= most:
        raise TercetError(f"the {solution} solution takes 5 to {most} bins, not {bins}.")
    if solution == "matrix":
        if order not in (None, bins - 1):
            raise TercetError("the matrix solution's order is one less than its bins; omit it.")
        return bins, bins - 1
    order = 4 if order is None else order
    if not 4 <= order <= min(MAX_ORDER, bins - 1):
        raise TercetError(f"the order must be from 4 to {min(MAX_ORDER, bins - 1)}, not {order}.")
    return bins, order


def _summed(model: Model, slopes: Array, order: int) -> tuple[float, Array]:
    """The sum's standard deviation, and its cumulants in that unit. Cumulants add; central
    moments do so only up to order 3."""
    terms = slopes * model.uncertainties
    largest = float(np.abs(terms).max())
    if not largest:
        raise TercetError("no input moves the linearised model, so it has no moments; use mc.")
    powers = np.arange(order + 1)
    total = np.zeros(order + 1)
    for name, law, term in zip(model.names, model.laws, terms, strict=True):
        try:
            total += _cumulants(law, order) * (term / largest) ** powers if term else 0
        except TercetError as error:
            raise TercetError(f"input {name!r}: {error}; use the mc or adaptive method.") from None
    return largest * math.sqrt(total[2]), total / total[2] ** (powers / 2)


def _cumulants(law: Law, order: int) -> Array:
    central = [1.0, 0.0, *(law.moment(n) for n in range(2, order + 1))]
    found = np.zeros(order + 1)
    for n in range(2, order + 1):
        found[n] = central[n] - _lower_terms(found, np.array(central), n)
    if isinstance(law, Readings):  # a mean is nearer to Gaussian than its readings are
        found *= (law.dof + 1) ** (1 - np.arange(order + 1) / 2)
    return found


def _moments(cumulants: Array) -> Array:
    found = np.zeros(len(cumulants))
    found[0] = 1
    for n in range(2, len(cumulants)):
        found[n] = cumulants[n] + _lower_terms(cumulants, found, n)
    return found


def _lower_terms(cumulants: Array, central: Array, n: int) -> float:
    return float(sum(math.comb(n - 1, k - 1) * cumulants[k] * central[n - k] for k in range(2, n)))


def _grouped(cumulants: Array, width: float) -> Array:
    """Sheppard's corrections: moving values to their bins' centres adds a rectangular error."""
    orders = np.arange(2, len(cumulants))
    added = special.bernoulli(orders[-1])[2:] * width**orders / orders
    return np.asarray(cumulants + np.r_[0, 0, added])
