"""Derived quantities as the words of a frame."""

import struct
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .computed import Computed


class Floats:
    """For each sample and quantity: the halves of its single-precision value, then of its bound,
    then its status."""

    def __init__(self, derived: "list[Computed]", block: int) -> None:
        self.width = 5 * len(derived)
        self.words = array("i", bytes(4 * self.width * block))
        self._derived = derived
        self._pair = array("f", (0, 0))

    def fill(self, count: int) -> None:
        words, pair = self.words, self._pair
        at = 0
        for k in range(count):
            for quantity in self._derived:
                pair[0] = quantity.results[2 * k]
                pair[1] = quantity.results[2 * k + 1]
                for half in struct.unpack("<4H", pair):
                    words[at] = half
                    at += 1
                words[at] = quantity.statuses[k]
                at += 1
