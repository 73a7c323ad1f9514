"""The GUM's law of propagation of uncertainty."""

import math

import numpy as np

from tercet_host.uncertainty.characteristics import ErrorForm, coverage_factor
from tercet_host.uncertainty.laws import Array
from tercet_host.uncertainty.linear import linearity_warnings, sensitivities
from tercet_host.uncertainty.model import Model
from tercet_host.uncertainty.result import BudgetLine, Result


def gum(model: Model) -> Result:
    """First-order propagation, with a budget, effective degrees of freedom and the error form."""
    slopes = sensitivities(model)
    variances = _variances(model, slopes)
    u, dof = _combined(model, variances)
    k = coverage_factor(model.p, dof)
    return Result(
        "gum",
        model.value,
        model.unit,
        model.p,
        u=u,
        dof=dof,
        k=k,
        U=k * u,
        interval=(model.value - k * u, model.value + k * u),
        error_form=_error_form(model, slopes, variances),
        budget=budget(model, slopes),
        warnings=linearity_warnings(model, slopes),
    )


def budget(model: Model, slopes: Array) -> tuple[BudgetLine, ...]:
    variances = _variances(model, slopes)
    shares = variances / variances.sum() if variances.sum() > 0 else np.zeros(len(slopes))
    rows = zip(model.names, model.laws, slopes.tolist(), shares.tolist(), strict=True)
    return tuple(
        BudgetLine(name, law.name, law.value, law.u, law.dof, slope, abs(slope) * law.u, share)
        for name, law, slope, share in rows
    )


def _variances(model: Model, slopes: Array) -> Array:
    """Each input's part of the variance, with half of each covariance term that it is in."""
    terms = slopes * model.uncertainties
    partners = terms.copy()
    partners[model.correlated] = model.correlation @ terms[model.correlated]
    return np.asarray(terms * partners)


def _combined(model: Model, variances: Array) -> tuple[float, float]:
    """u, and Welch and Satterthwaite's degrees of freedom. Inputs read together count as one."""
    total = float(variances.sum())
    if total <= 0:
        return 0.0, math.inf
    shares = variances / total
    for first, *others in model.groups:
        shares[first] += shares[others].sum()
        shares[others] = 0
    weight = float(np.sum(shares**2 / [law.dof for law in model.laws]))
    return math.sqrt(total), 1 / weight if weight > 1e-15 else math.inf


def _error_form(model: Model, slopes: Array, variances: Array) -> ErrorForm | None:
    """Inputs with limits make the systematic part, which the form takes to be independent."""
    systematic = np.array([bool(law.limit) for law in model.laws])
    if systematic[model.correlated].any():
        return None
    random, dof = _combined(model, np.where(systematic, 0, variances))
    limits = (math.sqrt(3) * slopes * model.uncertainties)[systematic]
    return ErrorForm.from_limits(random, dof, limits.tolist(), model.p)
