"""What is known about an input: its estimate, its standard uncertainty and its distribution."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tercet_sim.errors import TercetError

Array: TypeAlias = NDArray[np.float64]

LARGEST = 1e150  # so that squares stay finite


class Law(ABC):
    """An input is `value + u * error`; each subclass describes that standardised error.

    `limit` is the largest possible deviation from `value`, or None if there is none. `dof` says
    how well `u` itself is known.
    """

    name: str

    def __init__(self, value: float, u: float, dof: float, limit: float | None = None) -> None:
        if not abs(value) < LARGEST:
            raise TercetError(f"value must be a number below {LARGEST:g}, not {value}.")
        if not dof >= 1:
            raise TercetError(f"dof must be at least 1, not {dof}.")
        self.value, self.u, self.dof, self.limit = float(value), float(u), float(dof), limit

    def __repr__(self) -> str:
        return f"<{self.name} input: value {self.value:g}, u {self.u:g}, dof {self.dof:g}>"

    @abstractmethod
    def quantile(self, q: Array) -> Array:
        """The error below which a share `q` of errors lie."""

    @abstractmethod
    def moment(self, order: int) -> float:
        """The mean of the error to this power."""

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return self.quantile(rng.random(size))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """Values of the input itself, where `draw` gives errors."""
        values = self.draw(rng, size)
        values *= self.u
        values += self.value
        return values


class Normal(Law):
    name = "normal"

    def __init__(self, value: float, sd: float, dof: float = math.inf) -> None:
        super().__init__(value, _width("sd", sd), dof)

    def quantile(self, q: Array) -> Array:
        return np.asarray(special.ndtri(q))

    def moment(self, order: int) -> float:
        return 0 if order % 2 else math.prod(range(1, order, 2))

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return rng.standard_normal(size)


class Constant(Normal):
    name = "constant"

    def __init__(self, value: float) -> None:
        super().__init__(value, 0)
        self.limit = 0.0


class StudentT(Law):
    """Student's t. As in the GUM, `u` is the scale; draws spread somewhat more."""

    name = "t"

    def __init__(self, value: float, scale: float, dof: float) -> None:
        super().__init__(value, _width("scale", scale), _width("dof", dof))

    def quantile(self, q: Array) -> Array:
        return np.asarray(special.stdtrit(self.dof, q))

    def moment(self, order: int) -> float:
        if order >= self.dof:
            raise TercetError(f"a t law with {self.dof:g} dof has no moment of order {order}")
        terms = (self.dof * (k - 1) / (self.dof - k) for k in range(2, order + 1, 2))
        return 0 if order % 2 else math.prod(terms)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return rng.standard_t(self.dof, size)


class Readings(StudentT):
    """The mean of repeated readings: a Type A input."""

    name = "readings"

    def __init__(self, readings: Iterable[float]) -> None:
        mean, sd, self.errors = _standardised(readings)
        count = len(self.errors)
        super().__init__(mean, sd / math.sqrt(count), count - 1)

    def moment(self, order: int) -> float:
        """Of one reading's error; `moments` scales it to the mean's."""
        return float(np.mean(self.errors**order))


class Samples(Law):
    """One value from the population that these recorded samples come from, whatever its shape."""

    name = "samples"

    def __init__(self, samples: Iterable[float]) -> None:
        mean, sd, errors = _standardised(samples)
        self._errors = np.sort(errors)
        # The population's own spread, so that each draw is one of the samples.
        super().__init__(mean, sd * math.sqrt(1 - 1 / len(errors)), len(errors) - 1)

    def quantile(self, q: Array) -> Array:
        count = len(self._errors)
        return self._errors[np.minimum((q * count).astype(np.intp), count - 1)]

    def moment(self, order: int) -> float:
        return float(np.mean(self._errors**order))


class _Bounded(Law):
    divisor: float  # half-width / u

    def __init__(self, value: float, half_width: float, dof: float = math.inf) -> None:
        super().__init__(value, _width("half_width", half_width) / self.divisor, dof, half_width)

    def moment(self, order: int) -> float:
        return 0 if order % 2 else self.divisor**order * self._even_moment(order)

    @abstractmethod
    def _even_moment(self, order: int) -> float:
        """For a half-width of 1."""


class Rectangular(_Bounded):
    name = "rectangular"
    divisor = math.sqrt(3)

    def quantile(self, q: Array) -> Array:
        return (q - 0.5) * (2 * self.divisor)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        values = rng.random(size)  # the commonest law, so it is worth saving two passes
        values *= 2 * self.divisor * self.u
        values += self.value - self.divisor * self.u
        return values

    def _even_moment(self, order: int) -> float:
        return 1 / (order + 1)


class Triangular(_Bounded):
    name = "triangular"
    divisor = math.sqrt(6)

    def quantile(self, q: Array) -> Array:
        size = 1 - np.sqrt(2 * np.minimum(q, 1 - q))
        return np.asarray(np.copysign(size, q - 0.5) * self.divisor)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return (rng.random(size) - rng.random(size)) * self.divisor

    def _even_moment(self, order: int) -> float:
        return 2 / ((order + 1) * (order + 2))


class Arcsine(_Bounded):
    """The U-shaped law of a quantity that swings between its limits."""

    name = "arcsine"
    divisor = math.sqrt(2)

    def quantile(self, q: Array) -> Array:
        return np.sin((q - 0.5) * np.pi) * self.divisor

    def _even_moment(self, order: int) -> float:
        return math.comb(order, order // 2) / 2.0**order


class CurvilinearTrapezoid(_Bounded):
    """A rectangular law whose half-width is itself only known to ± `half_width_limit`."""

    name = "curvilinear_trapezoid"

    def __init__(
        self, value: float, half_width: float, half_width_limit: float, dof: float = math.inf
    ) -> None:
        if not 0 < half_width_limit <= _width("half_width", half_width):
            raise TercetError("half_width_limit must be above 0 and at most half_width.")
        self._play = half_width_limit / half_width
        self.divisor = 1 / math.sqrt(self._even_moment(2))
        super().__init__(value, half_width, dof)
        self.limit = half_width + half_width_limit

    def quantile(self, q: Array) -> Array:
        low, high = 1 - self._play, 1 + self._play
        x = np.linspace(max(low, 1e-12), high, 1000)
        inside = (x - low + x * np.log(high / x)) / (high - low)  # P(|error| < x); linear below
        size = np.interp(np.abs(2 * q - 1), np.r_[0, inside], np.r_[0, x])
        return np.copysign(size, q - 0.5) * self.divisor

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        half_widths = rng.uniform(1 - self._play, 1 + self._play, size)
        return half_widths * rng.uniform(-self.divisor, self.divisor, size)

    def _even_moment(self, order: int) -> float:
        terms = (math.comb(order, k) * self._play**k / (k + 1) for k in range(0, order + 1, 2))
        return sum(terms) / (order + 1)


def _width(name: str, width: float) -> float:
    if width and not 1 / LARGEST < width < LARGEST:
        raise TercetError(f"{name} must be 0, or from {1 / LARGEST:g} to {LARGEST:g}, not {width}.")
    return width


def _standardised(numbers: Iterable[float]) -> tuple[float, float, Array]:
    """The mean, the sample standard deviation, and deviations scaled to a mean square of 1."""
    data = np.fromiter(numbers, dtype=np.float64)
    if len(data) < 2:
        raise TercetError(f"at least 2 numbers are needed to show a spread, not {len(data)}.")
    if not np.all(np.abs(data) < LARGEST):
        raise TercetError(f"every number must be finite and below {LARGEST:g}.")
    offsets = data - data[0]  # so that equal numbers have a spread of exactly 0
    errors = (offsets - offsets.mean()) / (offsets.std() or 1)
    return float(data[0] + offsets.mean()), float(offsets.std(ddof=1)), errors
