"""How a function answers steps in its inputs, measured so that short floats do not spoil it."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import TypeAlias

    Function: TypeAlias = Callable[..., float | None]


def _epsilon() -> float:
    gap = 1.0
    while 1.0 + gap / 2 > 1.0:
        gap /= 2
    return gap


EPSILON = _epsilon()  # of this port's floats
# A difference this large, relative to the numbers subtracted, is good to 0.2 %.
_RESOLVED = 512 * EPSILON
# Where a step leaves the function's domain: shorter ones, then the opposite way.
_RETRIES = (1.0, 0.5, 0.25, -1.0, -0.25)


def evaluate(function: "Function", values: "Sequence[float]") -> "float | None":
    """The function's value, or None where it has no finite, real one."""
    try:
        result = function(*values)
    except (ArithmeticError, ValueError):
        return None
    if result is None:
        return None
    try:
        return float(result) if math.isfinite(result) else None
    except (TypeError, OverflowError):  # complex, as from a root of a negative number; or vast
        return None


def is_resolved(value: float, bound: float) -> bool:
    """Whether a step of `bound` survives being added to `value`."""
    return bound > _RESOLVED * abs(value)


def change(
    function: "Function", values: "Sequence[float]", value: float, steps: "Sequence[float]"
) -> "float | None":
    """f(values + steps) - value, or None if f has no value anywhere along those steps."""
    for gain in _RETRIES:
        found = _scaled_change(function, values, value, steps, gain)
        if found is not None:
            break
    else:
        return None
    rounding = EPSILON * abs(value)
    if abs(found) >= _RESOLVED * abs(value) or not any(steps):
        return found
    # The subtraction cancelled most digits. Longer steps bring them back, and are believed if
    # they differ by no more than rounding explains; otherwise they have met a bend.
    gain *= _RESOLVED * abs(value) / max(abs(found), rounding)
    longer = _scaled_change(function, values, value, steps, gain)
    return longer if longer is not None and abs(longer - found) <= 32 * rounding else found


def slope(
    function: "Function", values: "Sequence[float]", value: float, index: int, bound: float
) -> "float | None":
    """The sensitivity to one input, taken across its bound or the least step that floats allow."""
    start = values[index]
    step = max(bound, _RESOLVED * abs(start)) or _RESOLVED
    steps = [0.0] * len(values)
    steps[index] = step = (start + step) - start or step
    found = change(function, values, value, steps)
    return None if found is None else found / step


def shrink(draws: "Sequence[float]", limits: "Sequence[float]") -> "tuple[list[float], float]":
    """Steps along `limits * draws` that stay inside the limits, and how much they were shrunk."""
    factor = 0.0
    for draw, limit in zip(draws, limits):
        if limit and abs(draw) > factor:
            factor = abs(draw)
    factor = factor or 1.0
    return [draw / factor * limit for draw, limit in zip(draws, limits)], factor


def _scaled_change(
    function: "Function",
    values: "Sequence[float]",
    value: float,
    steps: "Sequence[float]",
    gain: float,
) -> "float | None":
    moved = evaluate(function, [x + gain * step for x, step in zip(values, steps)])
    return None if moved is None else (moved - value) / gain
