"""Writing frames, as docs/protocol.md defines them, into a buffer that is used again and again."""

from array import array

from ._port import const, micropython, ptr8, ptr16, ptr32

_MASK = const((1 << 30) - 1)
_HALF = const(1 << 29)
_DIGIT = const(0x80)
_MORE = const(0xC0)

# The state array begins with these; link.py has the rest.
_F_AT = const(0)  # the next free byte
_F_ROOM = const(1)  # a sample fits while _F_AT is no more than this
_F_SKIP = const(2)  # samples to leave out before the next is packed
_F_PACKED = const(3)
_F_SLOT = const(4)  # of the last sample seen
_F_INDEX = const(5)  # _F_TAKEN just after the last sample packed
_F_LAPS = const(6)  # of the slot number
_F_STRIDE = const(7)
_F_TAKEN = const(9)
_F_PARTS = const(14)  # for each array that a sample comes from: its step, how many words to
# send, and where the last sample's are kept

# CRC-32 four bits at a time, as low and high halves: a whole one is no small integer on a board.
_CRC = array(
    "H",
    (
        0x0000, 0x0000, 0x1064, 0x1DB7, 0x20C8, 0x3B6E, 0x30AC, 0x26D9,
        0x4190, 0x76DC, 0x51F4, 0x6B6B, 0x6158, 0x4DB2, 0x713C, 0x5005,
        0x8320, 0xEDB8, 0x9344, 0xF00F, 0xA3E8, 0xD6D6, 0xB38C, 0xCB61,
        0xC2B0, 0x9B64, 0xD2D4, 0x86D3, 0xE278, 0xA00A, 0xF21C, 0xBDBD,
    ),
)  # fmt: skip


@micropython.viper
def put(out: ptr8, at: int, words: ptr32, k: int, count: int, before: ptr32, j: int) -> int:
    """Write `count` words from `words[k:]` at `out[at:]`, and return where they end.

    Each goes as its difference from one in `before[j:]`, which it replaces; or whole, if `j` is 0.
    """
    while count:
        count -= 1
        x = words[k] & _MASK
        if j:
            x = (x - before[j]) & _MASK
            before[j] = words[k] & _MASK
            j += 1
        k += 1
        if x < _HALF:
            x += x
        else:
            x = (_MASK - x) << 1 | 1
        while x > 63:
            out[at] = x & 63 | _MORE
            at += 1
            x >>= 6
        out[at] = x | _DIGIT
        at += 1
    return at


@micropython.viper
def add_check(out: ptr8, k: int, end: int) -> object:
    """Write the CRC-32 of `out[k:end]` as six digits at `end`."""
    table = ptr16(_CRC)
    low = 0xFFFF
    high = low
    k += k
    while k < end + end:
        if not k & 1:
            low ^= out[k >> 1]
        j = (low & 15) << 1
        low = (low >> 4 | (high & 15) << 12) ^ table[j]
        high = high >> 4 ^ table[j + 1]
        k += 1
    k = 0
    while k < 3:
        out[end + k] = (low ^ 0xFFFF) >> 6 * k & 63 | _DIGIT
        out[end + k + 3] = (high ^ 0xFFFF) >> 6 * k & 63 | _DIGIT
        k += 1
    return None


@micropython.viper
def pack(
    s: ptr32, state: object, out: object, parts: object, start: int, k: int, count: int
) -> int:
    """Add samples `k` up to `count` of a block to the frame, and return the first that did not fit.

    The first of `parts` is the ring, where the block begins at `start`. `state` is `s` again.
    """
    slots = ptr32(parts[0])  # type: ignore[index]
    while k < count and s[_F_AT] <= s[_F_ROOM]:
        slot = slots[start + k * s[_F_PARTS]]
        if slot < s[_F_SLOT]:
            if s[_F_PACKED]:  # a frame lies within one lap
                break
            s[_F_LAPS] += 1
        s[_F_SLOT] = slot
        s[_F_TAKEN] = (s[_F_TAKEN] + 1) & _MASK
        if s[_F_SKIP]:
            s[_F_SKIP] -= 1
        else:
            s[_F_SKIP] = s[_F_STRIDE] - 1
            s[_F_INDEX] = s[_F_TAKEN]
            s[_F_PACKED] += 1
            p = _F_PARTS
            slot = start
            for part in parts:  # type: ignore[attr-defined]
                s[_F_AT] = int(put(out, s[_F_AT], part, slot + k * s[p], s[p + 1], state, s[p + 2]))
                slot = 0
                p += 3
        k += 1
    return k
