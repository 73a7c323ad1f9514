"""Seeded Cauchy draws that are the same on CPython and on every MicroPython."""

import math

from ._port import const

_LEVELS = const(1 << 20)  # few enough for the shortest floats of any port to hold exactly


class Draws:
    """Wichmann and Hill's generator (period 7e12), kept within a board's small integers."""

    def __init__(self, seed: int) -> None:
        # Squaring unties the streams of neighbouring seeds, which a linear generator keeps in step.
        mixed = ((seed + 1) * 0x9E3779B97F4A7C15) ** 2 >> 40
        self._start = (mixed % 30268 + 1, (mixed >> 16) % 30306 + 1, (mixed >> 32) % 30322 + 1)
        self.rewind()

    def rewind(self) -> None:
        self._a, self._b, self._c = self._start

    def cauchy(self) -> float:
        """A standard Cauchy number; never 0."""
        self._a = a = self._a * 171 % 30269
        self._b = b = self._b * 172 % 30307
        self._c = c = self._c * 170 % 30323
        level = (554 * a + 553 * (b + c)) >> 4 & (_LEVELS - 1)  # each factor is 2**24 / modulus
        return math.tan((level - _LEVELS // 2 + 0.5) * (math.pi / _LEVELS))
