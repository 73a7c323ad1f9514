"""Random values of a model's inputs, with their correlations."""

import math
from itertools import combinations

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from scipy import special

from tercet_host.uncertainty.laws import Array, Law, Normal
from tercet_host.uncertainty.model import Model
from tercet_sim.errors import TercetError

_TERMS = 24


class Sampler:
    """Correlated inputs are Gaussian draws bent to each law (a Gaussian copula). Inputs read
    together follow a multivariate t."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._grouped = {index for group in model.groups for index in group}
        self._mixing = _square_root(_gaussian_correlation(model, self._grouped))

    def draw(self, rng: np.random.Generator, size: int) -> list[Array]:
        """An array of `size` values for each input."""
        joint = self._joint_errors(rng, size)
        columns = []
        for index, law in enumerate(self._model.laws):
            if law.u == 0:
                columns.append(np.broadcast_to(law.value, size))
            elif index in joint:
                columns.append(law.value + law.u * joint[index])
            else:
                columns.append(law.sample(rng, size))
        return columns

    def _joint_errors(self, rng: np.random.Generator, size: int) -> dict[int, Array]:
        model = self._model
        if not model.correlated:
            return {}
        normal = self._mixing @ rng.standard_normal((len(model.correlated), size))
        errors = {
            index: row if index in self._grouped else _bent(model.laws[index], row)
            for index, row in zip(model.correlated, normal, strict=True)
        }
        for group in model.groups:
            dof = model.laws[group[0]].dof
            stretch = np.sqrt(dof / rng.chisquare(dof, size))
            for index in group:
                errors[index] *= stretch
        return errors


def _bent(law: Law, normal: Array) -> Array:
    if isinstance(law, Normal):
        return normal
    return law.quantile(np.clip(special.ndtr(normal), 1e-16, 1 - 1e-16))


def _gaussian_correlation(model: Model, grouped: set[int]) -> Array:
    """The correlations to give the Gaussian draws, so that the bent ones have those asked for.

    Bending weakens a correlation r to sum(a[k] * b[k] * r**k), where a and b are the two laws'
    Hermite series.
    """
    matrix = model.correlation.copy()
    laws = [Normal(0, 1) if i in grouped else model.laws[i] for i in model.correlated]
    series = [_hermite_series(law) for law in laws]
    grid = np.linspace(-1, 1, 401)
    powers = polynomial.polyvander(grid, _TERMS)
    for a, b in combinations(range(len(laws)), 2):
        if not matrix[a, b] or (isinstance(laws[a], Normal) and isinstance(laws[b], Normal)):
            continue
        reached = powers @ (series[a] * series[b])
        if not reached[0] - 1e-3 <= matrix[a, b] <= reached[-1] + 1e-3:
            first, second = (model.names[model.correlated[n]] for n in (a, b))
            raise TercetError(
                f"correlations: the laws of {first!r} and {second!r} allow only "
                f"{reached[0]:.3f} to {reached[-1]:.3f}; change the correlation or a law."
            )
        matrix[a, b] = matrix[b, a] = np.interp(matrix[a, b], reached, grid)
    return matrix


def _hermite_series(law: Law) -> Array:
    nodes, weights = hermite_e.hermegauss(96)
    norms = [math.sqrt(math.factorial(k)) for k in range(_TERMS + 1)]
    series = (weights * _bent(law, nodes)) @ hermite_e.hermevander(nodes, _TERMS) / norms
    series[0] = 0
    return np.asarray(series / (np.linalg.norm(series) or 1))


def _square_root(correlation: Array) -> Array:
    """The symmetric root, which exists for a singular matrix too and has no arbitrary signs."""
    sizes, axes = np.linalg.eigh(correlation)
    root = (axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))
