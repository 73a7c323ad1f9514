"""Probabilities on a grid of bins that have given moments.

Every function takes the bins' centres and the moments of order 0, 1, 2, …, both in units of the
standard deviation.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import optimize, special

from tercet_host.uncertainty.laws import Array
from tercet_sim.errors import TercetError

_NONE_FITS = "no distribution on this grid has these moments; use more bins or a lower order."


def by_matrix(centres: Array, moments: Array) -> Array:
    """The one solution when there are as many moments as bins. It can be negative."""
    return np.asarray(np.linalg.solve(*_equations(centres, moments)), dtype=np.float64)


def by_linear_program(centres: Array, moments: Array) -> Array:
    """Of the many solutions, the one with the least total of |second differences|."""
    rows, targets = _equations(centres, moments)
    bins = len(centres)
    bends = np.diff(np.eye(bins + 4)[:, 2:-2], 2, axis=0)
    slack = np.eye(len(bends))
    solution = optimize.linprog(
        np.r_[np.zeros(bins), np.ones(len(bends))],
        A_ub=np.block([[bends, -slack], [-bends, -slack]]),
        b_ub=np.zeros(2 * len(bends)),
        A_eq=np.c_[rows, np.zeros((len(rows), len(bends)))],
        b_eq=targets,
    )
    if not solution.success:
        raise TercetError(_NONE_FITS)
    return np.asarray(np.maximum(solution.x[:bins], 0))


def by_maximum_entropy(centres: Array, moments: Array) -> Array:
    """The solution that assumes least: the exponential of a polynomial, found from its dual."""
    rows, targets = _equations(centres, moments)
    excess = (rows - targets[:, None])[1:]

    def probabilities(weights: Array) -> Array:
        return np.asarray(special.softmax(weights @ excess))

    solution = optimize.minimize(
        lambda weights: special.logsumexp(weights @ excess),
        np.zeros(len(excess)),
        method="trust-exact",
        jac=lambda weights: excess @ probabilities(weights),
        hess=lambda weights: np.cov(excess, aweights=probabilities(weights), bias=True),
        options={"gtol": 1e-10, "maxiter": 300},
    )
    found = probabilities(solution.x)
    if not np.abs(excess @ found).max() < 1e-6:
        raise TercetError(_NONE_FITS)
    return found


def coverage_range(centres: Array, moments: Array, low: float, high: float) -> tuple[float, float]:
    """The least and the greatest probability between `low` and `high` of any solution."""
    rows, targets = _equations(centres, moments)
    inside = ((low <= centres) & (centres <= high)).astype(float)
    least, most = (optimize.linprog(sign * inside, A_eq=rows, b_eq=targets) for sign in (1, -1))
    if not (least.success and most.success):
        raise TercetError(_NONE_FITS)
    return max(0.0, float(least.fun)), min(1.0, -float(most.fun))


def _equations(centres: Array, moments: Array) -> tuple[Array, Array]:
    """The conditions in Chebyshev polynomials, as plain powers are badly conditioned."""
    span = centres[-1]
    scaled = moments / span ** np.arange(len(moments))
    targets = [chebyshev.cheb2poly([0] * n + [1]) @ scaled[: n + 1] for n in range(len(moments))]
    return chebyshev.chebvander(centres / span, len(moments) - 1).T, np.array(targets)
