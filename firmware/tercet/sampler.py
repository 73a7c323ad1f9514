"""Reading every sensor on time, into a ring.

Time is cut into slots of one period, numbered from 0. A sample is its slot, how many clock ticks
into the slot it was read, and a reading in counts from each sensor. A slot that passes without a
sample is an overrun, and shows as a missing number.

The timer only makes `take` punctual: the clock says whether a sample is due. So `take` may be
called at any time, a board with no timer still works, and ticks that queued up take one sample.
"""

from array import array

from ._port import const, micropython, ptr32
from .ring import Ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MISSING = const(-(1 << 29))
_TICKS = const((1 << 30) - 1)  # clocks and slot numbers wrap here
_FRACTION = const(14)
_STAMP = const(2)  # words before the readings

_T_BEGUN = const(0)  # the clock when the last slot began
_T_PERIOD = const(1)
_T_SLOT = const(2)  # the next
_T_WIDTH = const(3)
_T_END = const(4)
_T_READING = const(5)  # 1 + the sensor being read, or 0
_SCALES = const(6)

# counts = (raw ^ FLIP) * (WHOLE + COARSE / 2**14 + FINE / 2**28) + OFFSET + ROUND / 2**14
_K_FLIP = const(0)
_K_WHOLE = const(1)
_K_COARSE = const(2)
_K_FINE = const(3)
_K_ROUND = const(4)
_K_DEPTH = const(5)  # 2**29 - OFFSET, as viper loads no sign on a 64-bit desktop
_SCALE = const(6)


class Sampler:
    def __init__(self, plan: "dict[str, Any]", reads: "list[Any]", now: "Any") -> None:
        """Each of `reads` gives one sensor's raw reading; `now` is the clock."""
        ring = self.ring = Ring(_STAMP + len(reads), plan["buffer"])
        state = array("i", [0, plan["period"], 0, ring.width, len(ring.data), 0] + plan["scales"])
        self._state = state
        self.interrupted = False
        data = ring.data

        def take(_: object = None) -> object:
            # MicroPython prints and drops whatever a timer callback raises, Ctrl-C included.
            try:
                return _take(state, now(), reads, ring, data)
            except KeyboardInterrupt:
                self.interrupted = True
            except Exception:
                from .call import guarded

                sensor = state[_T_READING] - 1
                reads[sensor] = guarded(reads[sensor], 1)
            state[_T_READING] = 0
            return None

        self.take = take

    def start(self, now: int) -> None:
        """Make a sample due at once."""
        s = self._state
        if s[_T_SLOT]:  # it was stopped, and the slots since then have passed
            s[_T_SLOT] = (s[_T_SLOT] + ((now - s[_T_BEGUN]) & _TICKS) // s[_T_PERIOD]) & _TICKS
        s[_T_BEGUN] = (now - s[_T_PERIOD]) & _TICKS


@micropython.viper
def _take(s: ptr32, now: int, reads: object, ring: object, data: ptr32) -> object:
    late = (now - s[_T_BEGUN]) & _TICKS
    period = s[_T_PERIOD]
    # A timer callback may have come between reading the clock and now, and taken this sample.
    if late < period or late > _TICKS - (_TICKS >> 4) or s[_T_READING]:
        return None
    s[_T_READING] = 1
    passed = late // period
    late -= passed * period
    head = int(ring.head)  # type: ignore[attr-defined]
    data[head] = (s[_T_SLOT] + (passed - 1)) & _TICKS
    data[head + 1] = late
    s[_T_SLOT] = (data[head] + 1) & _TICKS
    s[_T_BEGUN] = (now - late) & _TICKS
    after = head + s[_T_WIDTH]
    head += _STAMP
    if after == s[_T_END]:
        after = 0
    # With the ring full nothing is read, so slow drivers cannot starve the loop that drains it.
    if after != int(ring.tail):  # type: ignore[attr-defined]
        k = _SCALES
        for read in reads:  # type: ignore[attr-defined]
            x = int(read())
            if x != _MISSING:
                x ^= s[k + _K_FLIP]
                part = x * s[k + _K_COARSE] + (x * s[k + _K_FINE] >> _FRACTION) + s[k + _K_ROUND]
                x = x * s[k + _K_WHOLE] + (part >> _FRACTION) - _MISSING - s[k + _K_DEPTH]
            data[head] = x
            head += 1
            k += _SCALE
            s[_T_READING] += 1
        ring.head = after  # type: ignore[attr-defined]
    s[_T_READING] = 0
    return None
