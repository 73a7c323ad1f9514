"""Writing frames, as docs/protocol.md defines them, into a buffer that is used again and again.

Viper keeps only the first three names of a function in registers, hence the working space among
the arguments.
"""

from ._port import const, micropython, ptr8, ptr16, ptr32

_MASK = const((1 << 30) - 1)
_HALF = const(1 << 29)
_DIGIT = const(0x80)
_MORE = const(0xC0)

# The state of `put`.
_P_SKIP = const(0)  # samples to leave out before the next is written
_P_TAKEN = const(1)  # samples seen, written or not
_P_COUNT = const(2)  # samples written
_P_BEFORE = const(3)  # where the last sample's words are kept; 0 to write words whole
_P_INDEX = const(4)  # the last one written is this one of those seen, from 1
_P_STRIDE = const(5)


@micropython.viper
def put(s: ptr32, x: int, at: int, out: ptr8, p: int, parts: object, count: int) -> int:
    """Write `count` samples at `out[at:]`, and return where they end. `x` is working space.

    A sample has words from each of the arrays in `parts`. For each array, three slots from `s[p]`
    on give where its first sample starts, the step to the next, and how many words to write.
    """
    k = s[_P_SKIP]
    while k < count:
        j = s[_P_BEFORE]
        q = p
        for part in parts:  # type: ignore[attr-defined]
            words = ptr32(part)
            i = s[q] + k * s[q + 1]
            end = i + s[q + 2]
            q += 3
            while i < end:
                x = words[i] & _MASK
                i += 1
                if j:
                    x -= s[j]
                    s[j] += x
                    j += 1
                if x & _HALF:
                    x = (x & _MASK ^ _MASK) << 1 | 1
                else:
                    x = (x & _MASK) << 1
                while x > 63:
                    out[at] = x & 63 | _MORE
                    at += 1
                    x >>= 6
                out[at] = x | _DIGIT
                at += 1
        s[_P_COUNT] += 1
        s[_P_INDEX] = s[_P_TAKEN] + k + 1
        k += s[_P_STRIDE]
    s[_P_SKIP] = k - count
    s[_P_TAKEN] = (s[_P_TAKEN] + count) & _MASK
    return at


@micropython.viper
def add_check(low: int, high: int, table: ptr16, out: ptr8, end: int) -> object:
    """Write the CRC-32 of `out[1:end]` as six digits at `end`. `low` and `high` are working space.

    It is worked out in halves, as a whole one is no small integer on a board. `table` has the low
    halves for each four bits, and then the high.
    """
    low = 0xFFFF
    high = low
    k = 1
    while k < end:
        low ^= out[k]
        k += 1
        j = low & 15
        low = (low >> 4 | (high & 15) << 12) ^ table[j]
        high = high >> 4 ^ table[j + 16]
        j = low & 15
        low = (low >> 4 | (high & 15) << 12) ^ table[j]
        high = high >> 4 ^ table[j + 16]
    low ^= 0xFFFF
    high ^= 0xFFFF
    while k < end + 3:
        out[k] = low & 63 | _DIGIT
        out[k + 3] = high & 63 | _DIGIT
        low >>= 6
        high >>= 6
        k += 1
