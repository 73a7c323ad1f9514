"""Isolating a sensor on lasting evidence, and letting it back after a probation.

The vote tallies what each sensor did; `review` weighs those tallies eight times in each
`isolate_after_s`. The state array is described in vote.py.
"""

from ._port import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_ISOLATED_SHIFT = const(2)
_REASONS_SHIFT = const(24)
_ABSENT = const(1)
_OUT_OF_RANGE = const(2)
_STUCK = const(4)
_DISAGREEING = const(8)
_NOISY = const(16)
_MAINTENANCE = const(32)

_CONVICTED = const(32)  # evidence that isolates
_EVIDENCE = const(4)  # what one review can add to it
_LIVELY = const(4)
_STRIKE = const(256)  # for a new run of glitches; strikes fade by 1/128 a review
_STRIKES_OUT = const(800)
_MOST_DOUBLINGS = const(6)
_FORGIVEN_AFTER = const(16)  # probations' worth of good service undoes one doubling

_C_END = const(0)
_C_EVERYONE = const(1)
_C_PERIOD = const(4)
_C_TRUSTED = const(9)
_C_RESERVE = const(10)
_C_HEALTH_FLAGS = const(11)
_C_WINDOW = const(16)
_C_CLOCK = const(17)
_C_BLIND = const(18)
_C_MIDDLE = const(26)  # the median at the last review
_C_PROBATION = const(27)  # in reviews
_C_LATEST_REASONS = const(28)
_SENSORS = const(48)

_S_READING = const(0)
_S_STEP = const(2)
_S_QUANTUM = const(3)
_S_TOLERANCE = const(5)
_S_CHANGES = const(10)
_S_MISSED = const(11)
_S_OUT_OF_RANGE = const(12)
_S_ABOVE = const(13)
_S_BELOW = const(14)
_S_GLITCHES = const(15)
_S_AGE = const(25)
_S_OFFSET_LIMIT = const(26)
_S_ANCHOR = const(27)  # the median when this sensor last moved
_S_LIVELINESS = const(28)  # high if it has been changing on most samples
_S_DOUBLINGS = const(29)  # of its next probation
_S_REASONS = const(30)  # why it is isolated; 0 if it is not
_S_SERVED = const(31)  # clean reviews in a row if isolated, else reviews since it came back
_S_FAILING = const(32)  # this and the next three are evidence
_S_STILL = const(33)
_S_HIGH = const(34)
_S_LOW = const(35)
_S_STRIKES = const(36)
_S_GLITCHING = const(37)  # it glitched in the last review's window
_S_GAP = const(38)  # its distance from the median then
_RECORD = const(39)


@micropython.viper
def review(s: ptr32, middle: int) -> None:
    """Close a window of samples whose last median was `middle`, or 0 if it had none."""
    end = s[_C_END]
    window = s[_C_WINDOW]
    witnesses = 0
    trusted = 0
    p = _SENSORS
    while p < end:
        if not s[p + _S_REASONS]:
            trusted += 1
            if s[p + _S_READING]:
                witnesses += 1
        p += _RECORD

    newly = 0
    p = _SENSORS
    while p < end:
        reasons = s[p + _S_REASONS]
        found = int(_charges(s, p, middle, witnesses))
        served = s[p + _S_SERVED] + 1
        term = s[_C_PROBATION] << s[p + _S_DOUBLINGS]
        if reasons:
            reasons |= found
            outvoted = s[p + _S_ABOVE] + s[p + _S_BELOW]
            failed = s[p + _S_MISSED] + s[p + _S_OUT_OF_RANGE]
            if outvoted << 3 > window or failed << 2 >= window or reasons & _MAINTENANCE:
                served = 0
            elif reasons & _STUCK and s[p + _S_STILL] or reasons & _NOISY and s[p + _S_GLITCHES]:
                served = 0
            elif reasons >= _STUCK and s[_C_BLIND] << 1 > window:
                served -= 1  # there was nothing to check it against
            if reasons & _NOISY:  # long enough to span the quiet between its glitches
                term += term
            if served >= term:
                reasons = 0
                served = 0
                s[p + _S_FAILING] = s[p + _S_HIGH] = s[p + _S_LOW] = 0
                if s[p + _S_DOUBLINGS] < _MOST_DOUBLINGS:
                    s[p + _S_DOUBLINGS] += 1
        else:
            if trusted < 3:  # of two, either could be the wrong one
                found &= _ABSENT | _OUT_OF_RANGE
            if found and not newly:  # one a review, since each changes what a majority is
                reasons = newly = found
                served = 0
                s[p + _S_AGE] = 0
                s[_C_LATEST_REASONS] = found
            elif served // _FORGIVEN_AFTER >= term:
                served = 0
                if s[p + _S_DOUBLINGS]:
                    s[p + _S_DOUBLINGS] -= 1
        s[p + _S_REASONS] = reasons
        s[p + _S_SERVED] = served
        j = p + _S_CHANGES
        while j <= p + _S_GLITCHES:
            s[j] = 0
            j += 1
        p += _RECORD
    if middle:
        s[_C_MIDDLE] = middle
    s[_C_BLIND] = 0
    s[_C_CLOCK] = window
    _publish(s)


@micropython.viper
def _charges(s: ptr32, p: int, middle: int, witnesses: int) -> int:
    """Add this window to the evidence against the sensor at `p`; return what is proven."""
    end = s[_C_END]
    window = s[_C_WINDOW]
    gate = s[p + _S_TOLERANCE] << 1
    found = 0

    failed = s[p + _S_MISSED] + s[p + _S_OUT_OF_RANGE]
    score = s[p + _S_FAILING]
    if failed << 2 >= window:
        score += _EVIDENCE << 1 if failed == window else _EVIDENCE
        if score >= _CONVICTED:
            score = _CONVICTED
            found = _ABSENT if s[p + _S_MISSED] << 1 >= failed else _OUT_OF_RANGE
    elif score:
        score -= _EVIDENCE
    s[p + _S_FAILING] = score

    # Stuck: it holds still while the median travels, or, if it used to flicker with noise,
    # while the others still do.
    if s[p + _S_CHANGES]:
        score = s[p + _S_LIVELINESS]
        if s[p + _S_CHANGES] << 2 >= window * 3 and s[p + _S_ANCHOR] == s[_C_MIDDLE]:
            score += 1 if score < _LIVELY << 1 else 0
        else:
            score = score - 2 if score > 2 else 0
        s[p + _S_LIVELINESS] = score
        s[p + _S_STILL] = 0
        s[p + _S_ANCHOR] = middle
    elif s[p + _S_READING] and witnesses > 2 and s[p + _S_STILL] < _CONVICTED:
        moving = 0
        if s[p + _S_LIVELINESS] >= _LIVELY:
            q = _SENSORS
            while q < end:
                if s[q + _S_STEP] > s[p + _S_QUANTUM] << 1 and not s[q + _S_REASONS]:
                    moving += 2
                q += _RECORD
        if moving > witnesses or int(_apart(s, middle, s[p + _S_ANCHOR])) > gate:
            s[p + _S_STILL] += _EVIDENCE
    if s[p + _S_STILL] >= _CONVICTED:
        found |= _STUCK

    # Disagreeing: outvoted on the same side on most samples. Vibration cancels out.
    lean = s[p + _S_ABOVE] - s[p + _S_BELOW]
    side = p + _S_HIGH
    other = p + _S_LOW
    if lean < 0:
        lean = 0 - lean
        side = other
        other = p + _S_HIGH
    gap = 0
    if lean << 1 > window:
        gap = int(_apart(s, s[p + _S_READING], middle))
        before = s[p + _S_GAP]
        travel = int(_apart(s, middle, s[_C_MIDDLE]))
        if gap < before - (before >> 4) or gap < gate + (travel << 1):
            score = s[side] + 1  # it may only be slower than the others
        else:
            score = s[side] + _EVIDENCE
        if score >= _CONVICTED:
            score = _CONVICTED
            found |= _DISAGREEING
            if s[p + _S_STILL] << 1 >= _CONVICTED:
                found |= _STUCK
        s[side] = score
        s[other] = 0
    else:
        s[side] = s[side] - _EVIDENCE if s[side] > _EVIDENCE else 0
        s[other] = s[other] - _EVIDENCE if s[other] > _EVIDENCE else 0
    s[p + _S_GAP] = gap

    # Noisy: it glitches again and again, and far more than any other.
    score = s[p + _S_STRIKES]
    score -= (score + 127) >> 7
    if s[p + _S_GLITCHES]:
        score += _STRIKE >> 2 if s[p + _S_GLITCHING] else _STRIKE
        rival = 0
        q = _SENSORS
        while q < end:
            if q != p and s[q + _S_STRIKES] > rival and not s[q + _S_REASONS]:
                rival = s[q + _S_STRIKES]
            q += _RECORD
        if score > _STRIKES_OUT + (rival << 2):
            found |= _NOISY
            score = _STRIKES_OUT + (rival << 2)
    s[p + _S_STRIKES] = score
    s[p + _S_GLITCHING] = s[p + _S_GLITCHES]
    return found


@micropython.viper
def _apart(s: ptr32, a: int, b: int) -> int:
    """The distance between two readings, the short way round; 0 if either is absent."""
    if not a or not b:
        return 0
    d = a - b
    period = s[_C_PERIOD]
    if period:
        d = (d + (period >> 1)) % period - (period >> 1)
    return d if d > 0 else 0 - d


@micropython.viper
def _publish(s: ptr32) -> None:
    """Gather the sensors' reasons into the masks and flags that the vote reads."""
    isolated = 0
    reserve = 0
    bit = 1
    p = _SENSORS
    while p < s[_C_END]:
        if s[p + _S_REASONS]:
            isolated |= bit
            if s[p + _S_REASONS] < _STUCK:
                reserve |= bit
        bit += bit
        p += _RECORD
    s[_C_TRUSTED] = s[_C_EVERYONE] ^ isolated
    s[_C_RESERVE] = reserve
    s[_C_HEALTH_FLAGS] = isolated << _ISOLATED_SHIFT | s[_C_LATEST_REASONS] << _REASONS_SHIFT


def reasons(s: "array[int]", sensor: int) -> int:
    return s[_record(s, sensor) + _S_REASONS]


def take_out(s: "array[int]", sensor: int) -> None:
    s[_record(s, sensor) + _S_REASONS] |= _MAINTENANCE
    s[_C_LATEST_REASONS] = _MAINTENANCE
    _publish(s)


def readmit(s: "array[int]", sensor: int) -> None:
    """Clear a sensor's record, and learn its offset anew: it may have been replaced."""
    p = _record(s, sensor)
    for slot in range(p + _S_DOUBLINGS, p + _RECORD):
        s[slot] = 0
    s[p + _S_AGE] = s[p + _S_OFFSET_LIMIT] = 0
    _publish(s)


def _record(s: "array[int]", sensor: int) -> int:
    p = _SENSORS + sensor * _RECORD
    if sensor < 0 or p >= s[_C_END]:
        raise ValueError("no such sensor")
    return p
