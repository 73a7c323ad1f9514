"""The error-characteristic form of a result, and its conversion to and from uncertainties."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from tercet_sim.errors import TercetError

_STANDARD_FACTORS = {0.95: 1.1, 0.99: 1.4}


def coverage_factor(p: float, dof: float) -> float:
    """Student's t for a two-sided probability `p`, with the degrees of freedom truncated."""
    if dof > 1e9:
        return float(special.ndtri((1 + p) / 2))
    return float(special.stdtrit(max(1, math.floor(dof + 1e-9)), (1 + p) / 2))


@dataclass(frozen=True)
class Uncertainty:
    u_a: float
    u_b: float
    u: float
    dof: float
    k: float
    U: float


@dataclass(frozen=True)
class ErrorForm:
    """A random part `S` with `dof` degrees of freedom (n − 1), and the limit `theta` of the
    systematic part at probability `p`. `theta` is `k` times the root sum of squares of the
    separate limits; `k` defaults to 1.1 at 95 % and 1.4 at 99 %. `delta` is the total limit."""

    S: float
    dof: float
    theta: float
    p: float
    k: float
    delta: float

    @classmethod
    def of(
        cls, S: float, dof: float, theta: float, p: float = 0.95, k: float | None = None
    ) -> "ErrorForm":
        k = _standard_factor(p) if k is None else k
        if not (S >= 0 and theta >= 0 and dof > 0 and k > 0 and 0.5 < p < 1):
            raise TercetError("S and theta must be 0 or more, dof and k above 0, and 0.5 < p < 1.")
        random = coverage_factor(p, dof) * S
        if theta >= 8 * S or theta < 0.8 * S:
            return cls(S, dof, theta, p, k, theta if theta >= 8 * S else random)
        s_theta = theta / (k * math.sqrt(3))
        return cls(S, dof, theta, p, k, (random + theta) / (S + s_theta) * math.hypot(S, s_theta))

    @classmethod
    def from_limits(
        cls, S: float, dof: float, limits: Iterable[float], p: float = 0.95
    ) -> "ErrorForm":
        """From the separate systematic limits, each already multiplied by its sensitivity."""
        sizes = [abs(limit) for limit in limits if limit]
        if not sizes:
            return cls.of(S, dof, 0, p, _STANDARD_FACTORS.get(p, 1))
        root = math.hypot(*sizes)
        if p == 0.95 or (p == 0.99 and len(sizes) > 4):
            theta = min(_STANDARD_FACTORS[p] * root, sum(sizes))
        else:
            theta = root * _rectangular_sum_limit([size / root for size in sizes], p)
        return cls.of(S, dof, theta, p, theta / root)

    @classmethod
    def from_uncertainty(cls, u_a: float, dof_a: float, u_b: float, p: float = 0.95) -> "ErrorForm":
        return cls.of(u_a, dof_a, _standard_factor(p) * math.sqrt(3) * u_b, p)

    def to_uncertainty(self) -> Uncertainty:
        u_b = self.theta / (self.k * math.sqrt(3))
        u = math.hypot(self.S, u_b)
        dof = self.dof * (u / self.S) ** 4 if u < 1e30 * self.S else math.inf
        k = coverage_factor(self.p, dof)
        return Uncertainty(self.S, u_b, u, dof, k, k * u)


def _standard_factor(p: float) -> float:
    if p not in _STANDARD_FACTORS:
        raise TercetError(f"the error form has standard factors for p = 0.95 and 0.99, not {p:g}.")
    return _STANDARD_FACTORS[p]


def _rectangular_sum_limit(limits: list[float], p: float) -> float:
    """The size that a sum of rectangular errors stays within, by convolving them on a grid.

    The limits have a root sum of squares of 1, so the sum is all but never beyond 4.
    """
    x, step = np.linspace(-4, 4, 16001, retstep=True)
    below = np.clip(x / step + 0.5, 0, 1)
    for limit in limits:
        if limit > step:  # a moving average of the distribution function, by its integral
            area = (np.cumsum(below) - below / 2) * step
            beyond = np.maximum(x + limit - x[-1], 0)
            ahead, behind = np.interp(x + limit, x, area) + beyond, np.interp(x - limit, x, area)
            below = (ahead - behind) / (2 * limit)
    return float(np.interp((1 + p) / 2, np.maximum.accumulate(below), x))
