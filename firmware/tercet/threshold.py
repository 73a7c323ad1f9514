"""The threshold diagnostic filter: replace a sample that steps too far by an extrapolation."""

from array import array

from ._port import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BIAS = const(1 << 29)
_VALUE = const(0)
_WIDTH = const(5)

_T_MAX_STEP = const(0)
_T_ORDER = const(1)
_T_MAX_HOLD = const(2)
_T_PRINTED = const(3)  # compare with the previous raw sample, as the book prints it
_T_LOW = const(4)
_T_HIGH = const(5)
_T_PERIOD = const(6)
_T_REFERENCE = const(7)  # the sample that the next is compared with; 0 to accept anything
_T_HELD = const(8)  # samples since it, blocked or absent
_T_KNOWN = const(9)  # steps of the output seen since the start, up to 2
_T_OUTPUT = const(10)
_T_SLOPE = const(11)
_T_CURVE = const(12)
_T_SLOTS = const(13)


def build(stage: "dict[str, Any]", plan: "dict[str, Any]") -> "tuple[Any, Any]":
    s = array("i", bytes(4 * _T_SLOTS))
    s[_T_MAX_STEP] = stage["max_step"]
    s[_T_ORDER] = stage["order"]
    s[_T_MAX_HOLD] = stage["max_hold"]
    s[_T_PRINTED] = stage["printed"]
    s[_T_LOW] = plan["low"] + _BIAS
    s[_T_HIGH] = plan["high"] + _BIAS
    s[_T_PERIOD] = plan["period"]
    return _screen, s


@micropython.viper
def _screen(s: ptr32, rows: ptr32, count: int) -> object:
    period = s[_T_PERIOD]
    half = period >> 1
    row = _VALUE
    while count:
        count -= 1
        x = rows[row]
        held = s[_T_HELD]
        if not x:
            s[_T_KNOWN] = 0
            s[_T_HELD] = held + 1
            if held >= s[_T_MAX_HOLD]:
                s[_T_REFERENCE] = 0
                s[_T_HELD] = 0
        else:
            step = x - s[_T_REFERENCE]
            if period:
                step = (step + half) % period - half
            if step < 0:
                step = 0 - step
            if held:  # the gate widens by max_step for each sample that it has been shut
                step = (step + held) // (held + 1)
            value = x
            known = s[_T_KNOWN]
            if s[_T_REFERENCE] and step <= s[_T_MAX_STEP]:
                held = 0
                known += 1
            elif s[_T_REFERENCE] and held < s[_T_MAX_HOLD]:
                value = s[_T_OUTPUT]
                if known and s[_T_ORDER]:
                    value += s[_T_SLOPE] - _BIAS
                    if known > 1 and s[_T_ORDER] > 1:
                        value += s[_T_CURVE] - _BIAS
                if period:
                    value = (value - s[_T_LOW]) % period + s[_T_LOW]
                elif value < s[_T_LOW]:
                    value = s[_T_LOW]
                elif value > s[_T_HIGH]:
                    value = s[_T_HIGH]
                held = 0 if s[_T_PRINTED] else held + 1
            else:  # start afresh: the jump to here is no slope to extrapolate
                held = 0
                known = 0
            if s[_T_HELD] and not held:  # nor is the catching up after a hold
                known = 0
            if not held:
                s[_T_REFERENCE] = x
            step = value - s[_T_OUTPUT] if known else 0
            if period:
                step = (step + half) % period - half
            s[_T_CURVE] = step - (s[_T_SLOPE] - _BIAS) + _BIAS if known > 1 else _BIAS
            s[_T_SLOPE] = step + _BIAS
            s[_T_KNOWN] = known if known < 2 else 2
            s[_T_HELD] = held
            s[_T_OUTPUT] = value
            rows[row] = value
        row += _WIDTH
