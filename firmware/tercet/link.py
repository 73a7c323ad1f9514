"""The board's end of the link: frames out against credit, commands in (docs/protocol.md).

Samples are always written into a frame, which is dropped afterwards if there is no credit, so the
loop keeps much the same time with a host as without one. Most state is in one array, which
plan_node.py lays out, as on a board each attribute's name takes heap.
"""

from array import array

from ._port import const, micropython, ptr8, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MASK = const((1 << 30) - 1)
_POSITIONS = const((1 << 24) - 1)
_HALF = const(1 << 29)
_DIGIT = const(0x80)
_MORE = const(0xC0)
_END = const(0x17)
_DESCRIPTION = const(0x90)  # version 1
_SAMPLES = const(0x91)
_STATUS = const(0x92)
_HELLO = const(0xC0)
_CREDIT = const(0xC1)
_TAKE_OUT = const(0xC3)
_READMIT = const(0xC4)

_BODY = const(2)  # where a frame's numbers begin
_ROOM = const(128)  # a frame of samples is closed once it is longer than this
_CHUNK = const(32)  # characters of the description in a frame
_FIRST_CREDIT = const(1000)
_MOST_CREDIT = const(0xFFFF)
_MOST_BYTES_IN = const(16)
_FLUSH_MS = const(40)
_REVIEW_MS = const(250)
_CALM_REVIEWS = const(8)
_MOST_STRIDE = const(1024)

# The state of `put`, which is the start of the link's.
_P_SKIP = const(0)  # samples to leave out before the next is written
_P_TAKEN = const(1)  # samples seen, written or not
_P_COUNT = const(2)  # samples written
_P_BEFORE = const(3)  # where the last sample's words are kept; 0 to write words as they are
_P_INDEX = const(4)  # the last written, among those seen; this and the next five end every frame
_P_STRIDE = const(5)
_L_LAPS = const(6)  # of the slot number
_L_SENT = const(7)
_L_BOOT = const(8)
_L_POSITION = const(9)  # bytes of frames sent
_L_SLOT = const(10)  # this and the next two begin a status
_L_ORDER = const(11)  # the last command obeyed
_L_NUMBER = const(12)
_L_AT = const(13)  # the next free byte of the frame
_L_LIMIT = const(14)  # the position up to which the host has given credit
_L_HEARD = const(15)  # where the next byte of a command goes
_L_DESCRIBED = const(16)  # characters sent since the last hello
_L_INTRODUCED = const(17)  # the whole description has gone out once
_L_STATUS_DUE = const(18)
_L_FLUSHED = const(19)  # these two are times
_L_REVIEWED = const(20)
_L_REVIEWS = const(21)
_L_CALM = const(22)
_L_GRANTED = const(23)  # this and the next two are since the last review
_L_STARVED = const(24)
_L_WRITING_MS = const(25)
_L_SHAPES = const(26)
_W_SHAPE = const(6)  # in the state of `plain`


class Link:
    """assemble.py sets it up."""

    node: "Any"
    any: "Any"  # these three are the console's
    readinto: "Any"
    write: "Any"
    now: "Any"  # in milliseconds
    text: bytes  # the description
    state: "array[int]"
    parts: "list[array[int]]"  # the arrays that a sample's words come from
    plain: "tuple[array[int], list[array[int]]]"  # a state and parts that make `put` write as is
    table: "array[int]"  # for `add_check`
    buffer: bytearray
    input: "tuple[bytearray, bytearray]"

    def send(self, start: int, count: int) -> None:
        s = self.state
        s[_L_SHAPES] = start
        s[_L_AT] = self._pack(count)
        if s[_L_AT] > _ROOM:
            self.flush()

    def _pack(self, count: int) -> int:
        return put(self.state, 0, self.state[_L_AT], self.buffer, _L_SHAPES, self.parts, count)

    def poll(self) -> None:
        """Take commands, and send what is due. Each call does little, whatever the host sends."""
        s = self.state
        left = _MOST_BYTES_IN
        while left and self.any():
            left -= 1
            self.read(*self.input)
        now = self.now() & _MASK
        if (now - s[_L_FLUSHED]) & _MASK < _FLUSH_MS:
            return
        s[_L_FLUSHED] = now
        self.flush()
        if (now - s[_L_REVIEWED]) & _MASK >= _REVIEW_MS:
            self._review((now - s[_L_REVIEWED]) & _MASK)
            s[_L_REVIEWED] = now
        if s[_L_DESCRIBED] < len(self.text):
            self._describe(s[_L_DESCRIBED])
        elif s[_L_STATUS_DUE] and s[_L_INTRODUCED]:
            self.status()

    def flush(self) -> None:
        """Send the samples written so far, or drop them."""
        s = self.state
        if s[_P_COUNT]:
            s[_L_LAPS] += s[s[_P_BEFORE]] < s[_L_SLOT]
            s[_L_SLOT] = s[s[_P_BEFORE]]
            if s[_L_INTRODUCED] and self.close(_SAMPLES):
                s[_L_SENT] = (s[_L_SENT] + s[_P_COUNT]) & _MASK
            else:
                s[_L_STARVED] |= s[_L_GRANTED] & s[_L_INTRODUCED]
            s[_L_AT] = _BODY
            s[_P_COUNT] = 0
            for k in range(s[_P_BEFORE], len(s)):
                s[k] = 0

    def put(self, words: "array[int]", first: int, count: int) -> None:
        state, parts = self.plain
        parts[0] = words
        state[_W_SHAPE] = first
        state[_W_SHAPE + 2] = count
        self.state[_L_AT] = put(state, 0, self.state[_L_AT], self.buffer, _W_SHAPE, parts, 1)

    def close(self, kind: int) -> bool:
        """End the frame, and send it if the credit covers it."""
        s, out = self.state, self.buffer
        self.put(s, _P_INDEX, 6)
        size = s[_L_AT] + 7
        s[_L_AT] = _BODY
        out[1] = kind
        add_check(0, 0, self.table, out, size - 7)
        out[size - 1] = _END
        # Timer callbacks run only at jumps: this one parts the two slowest calls of the link.
        if not size <= (s[_L_LIMIT] - s[_L_POSITION]) & _POSITIONS <= _MOST_CREDIT:
            return False
        s[_L_POSITION] = (s[_L_POSITION] + size) & _POSITIONS
        began = self.now()
        self.write(out, size)
        s[_L_WRITING_MS] += (self.now() - began) & _MASK
        return True

    def _describe(self, first: int) -> None:
        s = self.state
        chunk = list(self.text[first : first + _CHUNK])
        self.put(array("i", [first, len(self.text)] + chunk), 0, len(chunk) + 2)
        if self.close(_DESCRIPTION):
            s[_L_DESCRIBED] += len(chunk)
            s[_L_INTRODUCED] |= s[_L_DESCRIBED] == len(self.text)
            s[_L_FLUSHED] = (s[_L_FLUSHED] - _FLUSH_MS) & _MASK  # the rest need not wait

    def status(self) -> None:
        s = self.state
        s[_L_NUMBER] = self.node.errors
        self.put(s, _L_SLOT, 3)
        for core in self.node.channels:
            for sensor in range(core.sensors):
                s[_L_NUMBER] = core.reasons(sensor)
                self.put(s, _L_NUMBER, 1)
        s[_L_STATUS_DUE] = not self.close(_STATUS)

    def _review(self, elapsed_ms: int) -> None:
        """Send fewer samples if the host reads too slowly or writes block, and more once calm."""
        s = self.state
        s[_L_CALM] = 0 if s[_L_WRITING_MS] > elapsed_ms >> 3 else s[_L_CALM] + 1
        if s[_L_STARVED] or s[_L_WRITING_MS] > elapsed_ms // 3:
            s[_P_STRIDE] = min(s[_P_STRIDE] << 1, _MOST_STRIDE)
            s[_L_CALM] = 0
        elif s[_L_CALM] == _CALM_REVIEWS:
            s[_P_STRIDE] = s[_P_STRIDE] + 1 >> 1
            s[_L_CALM] = 0
        s[_L_STARVED] = s[_L_GRANTED] = s[_L_WRITING_MS] = 0
        s[_L_REVIEWS] = s[_L_REVIEWS] + 1 & 3
        s[_L_STATUS_DUE] |= not s[_L_REVIEWS]

    def read(self, heard: bytearray, byte: bytearray) -> None:
        """Take one byte of a command: five go in `heard[1:6]`, and three must match their check."""
        if not self.readinto(byte):
            return
        k = 1 if byte[0] >= _HELLO else self.state[_L_HEARD]
        self.state[_L_HEARD] = 0
        if 0 < k < 6:
            heard[k] = byte[0]
            if k == 5:
                add_check(0, 0, self.table, heard, 6)
        elif not k or heard[k] != byte[0]:
            return
        if k < 8:
            self.state[_L_HEARD] = k + 1
        else:
            k = heard[5] & 63
            for j in range(4, 1, -1):
                k = k << 6 | heard[j] & 63
            self._obey(heard[1], k)

    def _obey(self, command: int, number: int) -> None:
        s = self.state
        if command == _CREDIT:
            s[_L_LIMIT] = number
            s[_L_GRANTED] = 1
            return
        s[_L_STATUS_DUE] = 1
        if command == _HELLO:
            self.flush()
            s[_L_BOOT] = s[_L_BOOT] or number  # not every board can draw a random number itself
            s[_L_LIMIT] = s[_L_POSITION] + _FIRST_CREDIT
            s[_L_DESCRIBED] %= len(self.text)
            s[_P_SKIP] = s[_L_STARVED] = s[_L_GRANTED] = 0  # what the last host left
            s[_P_STRIDE] = 1
        elif command >= _TAKE_OUT and number != s[_L_ORDER]:  # a repeat is only answered
            s[_L_ORDER] = number
            try:
                core = self.node.channels[number >> 4 & 31]
                if command == _TAKE_OUT:
                    core.take_out(number & 15)
                elif command == _READMIT:
                    core.readmit(number & 15)
            except (IndexError, ValueError):
                pass


# Viper keeps only the first three names of a function in registers, hence the working space among
# the arguments of these two.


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
