"""Error limits from a few hundred calls of the model: the Cauchy method and its companions."""

import math
from typing import Any

import numpy as np
from scipy import optimize, special

from tercet.cauchy import Bounded, error_bound
from tercet.scale import maximum_likelihood
from tercet.sensitivity import change, shrink, slope
from tercet_host.uncertainty.laws import Array
from tercet_host.uncertainty.model import Model
from tercet_host.uncertainty.result import Result
from tercet_sim.errors import TercetError

MAX_CALLS = 100_000
_LEAST_CALLS = 20


def cauchy(model: Model, samples: int = 200, *, estimate: str = "median", seed: int = 1) -> Result:
    """The error limit by the firmware's Cauchy method. `bound` is above it with confidence p."""
    _check(model, "cauchy", samples, seed)
    limits, warnings = _limits(model)
    options = {"samples": samples, "estimate": estimate, "confidence": model.p, "seed": seed}
    found = _error_bound(model, limits, method="cauchy", **options)
    if found.method == "direct":  # no input had a limit wide enough to draw within
        return direct(model)
    details = {"estimate": found.estimate, "estimator": estimate, "seed": seed}
    return _bounded("cauchy", model, found.bound, model.p, samples, details, warnings)


def direct(model: Model) -> Result:
    """The linearised error limit, from one call for each input."""
    model.require_independence("direct")
    limits, warnings = _limits(model)
    found = _error_bound(model, limits, method="direct")
    return _bounded("direct", model, found.bound, None, None, {}, warnings)


def uniform(model: Model, samples: int = 200, *, seed: int = 1) -> Result:
    """The largest error in draws inside the limits. With probability p it exceeds a share p of
    the possible errors; it is not their limit, and with many inputs it is far below that."""
    _check(model, "uniform", samples, seed)
    limits, warnings = _limits(model)
    rng = np.random.default_rng(seed)
    largest = 0.0
    for _ in range(samples):
        point = model.values + limits * rng.uniform(-1, 1, len(limits))
        if math.isnan(error := abs(model.at(*point.tolist()) - model.value)):
            raise TercetError(
                f"the model has no finite value at {model.describe(point)}; narrow the limits."
            )
        largest = max(largest, error)
    p = 1 - math.log(2 * samples) / (samples - 1)
    return _bounded("uniform", model, largest, p, samples, {"seed": seed}, warnings)


def voigt(model: Model, samples: int = 600, *, seed: int = 1) -> Result:
    """The systematic limit (`bound`) and the random part (`u`), fitted to one sample.

    Inputs with limits get Cauchy draws, the others Gaussian ones.
    """
    _check(model, "voigt", samples, seed)
    rng = np.random.default_rng(seed)
    limits = np.array([law.limit or 0.0 for law in model.laws])
    sds = np.where(limits > 0, 0, model.uncertainties)
    changes = np.array([_voigt_change(model, limits, sds, rng) for _ in range(samples)])
    bound, u, scatter = _fit_voigt(changes, bool(limits.any()), bool(sds.any()))
    details = {"bound_sd": scatter[0], "u_sd": scatter[1], "seed": seed}
    return Result(
        "voigt", model.value, model.unit, u=u, bound=bound, samples=samples, details=details
    )


def limit_shares(model: Model) -> dict[str, float]:
    """Each input's share of the linearised error limit."""
    values = model.values.tolist()
    parts = [
        limit and limit * abs(slope(model.at, values, model.value, index, limit) or 0)
        for index, limit in enumerate(_limits(model)[0].tolist())
    ]
    total = sum(parts) or 1
    return {name: part / total for name, part in zip(model.names, parts, strict=True)}


def _check(model: Model, method: str, samples: int, seed: int) -> None:
    model.require_independence(method)
    if not _LEAST_CALLS <= samples <= MAX_CALLS:
        raise TercetError(
            f"the {method} method takes {_LEAST_CALLS} to {MAX_CALLS:,} samples, not {samples:,}."
        )
    if seed < 0:
        raise TercetError("the seed must be 0 or more.")


def _limits(model: Model) -> tuple[Array, tuple[str, ...]]:
    tails = np.array([1 - model.p, 1 + model.p]) / 2
    limits = [
        law.u * np.abs(law.quantile(tails)).max() if law.limit is None else law.limit
        for law in model.laws
    ]
    pairs = zip(model.names, model.laws, strict=True)
    endless = [name for name, law in pairs if law.limit is None and law.u]
    warning = (
        f"the laws of {', '.join(endless[:8])}{', …' if len(endless) > 8 else ''} have no limit, "
        f"so their {100 * model.p:g} % intervals stand in; voigt keeps random parts apart."
    )
    return np.array(limits), (warning,) if endless else ()


def _error_bound(model: Model, limits: Array, **options: Any) -> Bounded:
    try:
        return error_bound(model.at, model.values.tolist(), limits.tolist(), **options)
    except ValueError as error:
        raise TercetError(f"{error}; check the model and the options.") from error


def _bounded(
    method: str,
    model: Model,
    bound: float,
    p: float | None,
    samples: int | None,
    details: dict[str, Any],
    warnings: tuple[str, ...],
) -> Result:
    return Result(
        method,
        model.value,
        model.unit,
        p,
        interval=(model.value - bound, model.value + bound),
        bound=bound,
        samples=samples,
        details=details,
        warnings=warnings,
    )


def _voigt_change(model: Model, limits: Array, sds: Array, rng: np.random.Generator) -> float:
    draws = np.where(limits > 0, rng.standard_cauchy(len(sds)), rng.standard_normal(len(sds)))
    steps, factor = shrink(draws.tolist(), (limits + sds).tolist())
    found = change(model.at, model.values.tolist(), model.value, steps)
    if found is None:
        point = model.describe(model.values + steps)
        raise TercetError(f"the model has no finite value at {point}; narrow the limits.")
    return factor * found


def _fit_voigt(changes: Array, systematic: bool, random: bool) -> tuple[float, float, list[float]]:
    """Both scales by maximum likelihood, and the standard deviation of each."""
    count = len(changes)
    if not systematic:
        u = math.hypot(*changes) / math.sqrt(count)
        return 0.0, u, [0.0, u / math.sqrt(2 * count)]
    scale = maximum_likelihood(sorted(np.abs(changes).tolist()))
    if not random or not scale:
        return scale, 0.0, [scale * math.sqrt(2 / count), 0.0]

    # In the variance, unlike in its root, the likelihood keeps a slope at 0.
    def logs(parts: Array) -> Array:
        density = special.voigt_profile(changes / scale, math.sqrt(parts[1]), parts[0])
        return np.asarray(np.log(density))

    best = optimize.minimize(lambda x: -logs(x).mean(), [0.5, 0.5], bounds=[(1e-6, 10), (0, 10)]).x
    scores = np.array([(logs(best + step) - logs(best)) / 1e-7 for step in 1e-7 * np.eye(2)])
    limit_sd, variance_sd = np.sqrt(np.diag(np.linalg.pinv(scores @ scores.T))).tolist()
    limit, variance = best.tolist()
    u_sd = (math.sqrt(variance + variance_sd) - math.sqrt(max(variance - variance_sd, 0))) / 2
    return scale * limit, scale * math.sqrt(variance), [scale * limit_sd, scale * u_sd]
