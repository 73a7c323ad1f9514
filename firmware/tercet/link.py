"""The board's end of the link: frames out against credit, commands in (docs/protocol.md).

Samples are always packed, and dropped afterwards if there is no credit, so the loop keeps the same
time with a host as without one.
"""

from array import array

from ._port import const
from .frames import add_check, pack, put

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MASK = const((1 << 30) - 1)
_POSITIONS = const((1 << 24) - 1)
_START = const(0x02)
_END = const(0x17)
_DESCRIPTION = const(0x90)  # version 1
_SAMPLES = const(0x91)
_STATUS = const(0x92)
_HELLO = const(0xC0)
_CREDIT = const(0xC1)
_TAKE_OUT = const(0xC3)
_READMIT = const(0xC4)

_BODY = const(2)  # where a frame's numbers begin
_TRAILER = const(40)  # the most bytes that follow the last sample
_ROOM = const(128)  # a frame is closed once it is longer than this
_FIRST_CREDIT = const(1000)
_CHUNK = const(64)  # characters of the description in a frame
_MOST_BYTES_IN = const(16)
_FLUSH_MS = const(40)
_REVIEW_MS = const(250)
_CALM_REVIEWS = const(8)
_MOST_STRIDE = const(1024)
_ROW_STEP = const(5)
_ROW_WORDS = const(4)

_F_AT = const(0)
_F_ROOM = const(1)
_F_SKIP = const(2)
_F_PACKED = const(3)
_F_SLOT = const(4)
_F_INDEX = const(5)
_F_LAPS = const(6)
_F_STRIDE = const(7)
_F_SENT = const(8)
_F_TAKEN = const(9)
_F_ORDER = const(10)  # the last command obeyed
_F_NUMBER = const(11)
_F_BOOT = const(12)
_F_POSITION = const(13)  # bytes of frames sent
_F_PARTS = const(14)


class Link:
    def __init__(self, plan: "dict[str, Any]", node: "Any") -> None:
        self._node = node
        self._console = node.console
        self._now = node.time.ticks_ms
        identity = getattr(node.machine, "unique_id", bytes)()
        digits = "".join(["%02x" % byte for byte in identity])
        self._description = b'{"id":"' + digits.encode() + plan["description"]
        self._parts = [node.ring.data] + [core.rows for core in node.pipeline.channels]
        shapes = [(node.ring.width, node.ring.width)]
        shapes += [(_ROW_STEP, _ROW_WORDS)] * len(node.pipeline.channels)
        self._floats = None
        if plan["derived"]:
            from .floats import Floats

            self._floats = floats = Floats(node.pipeline.derived, plan["block"])
            self._parts.append(floats.words)
            shapes.append((floats.width, floats.width))
        slots = [0] * _F_PARTS
        first = end = _F_PARTS + 3 * len(shapes)
        for step, words in shapes:
            slots += [step, words, end]
            end += words
        self._state = s = array("i", slots + [0] * (end - first))
        s[_F_AT] = _BODY
        s[_F_ROOM] = _ROOM
        s[_F_STRIDE] = 1
        self._out = bytearray(_ROOM + 5 * (end - first) + _TRAILER)
        self._out[0] = _START
        self._in = bytearray(11)
        self._byte = bytearray(1)
        self._heard = self._limit = self._reviews = self._calm = self._writing_ms = 0
        self._described = len(self._description)
        self._introduced = False  # nothing is sent before a hello, and then the description first
        self._granted = self._starved = self._status_due = False
        self._flushed = self._reviewed = self._now()

    def send(self, start: int, count: int) -> None:
        """Pack the block that was just processed."""
        s = self._state
        if self._floats:
            self._floats.fill(count)
        k = pack(s, s, self._out, self._parts, start, 0, count)
        while k < count:
            self._flush()
            k = pack(s, s, self._out, self._parts, start, k, count)

    def serve(self) -> None:
        """Take commands, and send what is due. Each call does little, whatever the host sends."""
        for _ in range(_MOST_BYTES_IN):
            if not self._console.any():
                break
            self._hear()
        now = self._now()
        if (now - self._flushed) & _MASK < _FLUSH_MS:
            return
        self._flushed = now
        self._flush()
        if (now - self._reviewed) & _MASK >= _REVIEW_MS:
            self._review((now - self._reviewed) & _MASK)
            self._reviewed = now
        if self._described < len(self._description):
            self._describe()
        elif self._status_due and self._introduced:
            self._status()

    def _flush(self) -> None:
        """Send the samples packed so far, or drop them."""
        s = self._state
        if s[_F_PACKED]:
            if self._introduced:
                s[_F_AT] = put(self._out, s[_F_AT], s, _F_INDEX, 4, s, 0)
                if self._write(_SAMPLES):
                    s[_F_SENT] = (s[_F_SENT] + s[_F_PACKED]) & _MASK
                else:
                    self._starved |= self._granted
            s[_F_AT] = _BODY
            s[_F_PACKED] = 0
            for j in range(s[_F_PARTS + 2], len(s)):
                s[j] = 0

    def _put(self, number: int) -> None:
        s = self._state
        s[_F_NUMBER] = number
        s[_F_AT] = put(self._out, s[_F_AT], s, _F_NUMBER, 1, s, 0)

    def _write(self, kind: int) -> bool:
        """Close the frame, and send it if the credit covers it."""
        s, out = self._state, self._out
        end = put(out, s[_F_AT], s, _F_BOOT, 2, s, 0)
        s[_F_AT] = _BODY
        size = end + 7
        if not size <= (self._limit - s[_F_POSITION]) & _POSITIONS <= 0xFFFF:
            return False
        out[1] = kind
        add_check(out, 1, end)
        out[size - 1] = _END
        began = self._now()
        self._console.write(out, size)
        self._writing_ms += (self._now() - began) & _MASK
        s[_F_POSITION] = (s[_F_POSITION] + size) & _POSITIONS
        return True

    def _describe(self) -> None:
        s, text, first = self._state, self._description, self._described
        chunk = list(text[first : first + _CHUNK])
        words = array("i", [first, len(text)] + chunk)
        s[_F_AT] = put(self._out, _BODY, words, 0, len(words), s, 0)
        if self._write(_DESCRIPTION):
            self._described += len(chunk)
            self._introduced |= self._described == len(text)
            self._flushed = (self._flushed - _FLUSH_MS) & _MASK  # the rest need not wait

    def _status(self) -> None:
        s = self._state
        s[_F_AT] = put(self._out, _BODY, s, _F_SLOT, 7, s, 0)
        self._put(self._node.callback_errors)
        for core in self._node.pipeline.channels:
            for sensor in range(core.sensors):
                self._put(core.reasons(sensor))
        self._status_due = not self._write(_STATUS)

    def _review(self, elapsed_ms: int) -> None:
        """Send fewer samples if the host reads too slowly or writes block, and more once calm."""
        s = self._state
        if self._starved or self._writing_ms > elapsed_ms >> 1:
            s[_F_STRIDE] = min(s[_F_STRIDE] << 1, _MOST_STRIDE)
        self._calm = 0 if self._starved or self._writing_ms > elapsed_ms >> 2 else self._calm + 1
        if self._calm == _CALM_REVIEWS:
            s[_F_STRIDE] = s[_F_STRIDE] + 1 >> 1
            self._calm = 0
        self._starved = self._granted = False
        self._writing_ms = 0
        self._reviews = self._reviews + 1 & 3
        if not self._reviews:
            self._status_due = True

    def _hear(self) -> None:
        byte, heard = self._byte, self._in
        if not self._console.readinto(byte):
            return
        k = 0 if byte[0] >= _HELLO else self._heard
        if k < 5:
            heard[k] = byte[0]
            if k == 4:
                add_check(heard, 0, 5)
        elif k > 7 or heard[k] != byte[0]:
            k = 8
        elif k == 7:
            number = 0
            for j in range(4, 0, -1):
                number = number << 6 | heard[j] & 63
            self._obey(heard[0], number)
        self._heard = k + 1

    def _obey(self, command: int, number: int) -> None:
        s = self._state
        if command == _HELLO:
            s[_F_BOOT] = s[_F_BOOT] or number  # not every board can draw a random number itself
            self._limit = s[_F_POSITION] + _FIRST_CREDIT
            self._described %= len(self._description)
            s[_F_SKIP] = 0
            s[_F_STRIDE] = 1
        elif command == _CREDIT:
            self._limit = number
            self._granted = True
            return
        elif command >= _TAKE_OUT and number != s[_F_ORDER]:  # a repeat is only answered
            s[_F_ORDER] = number
            cores = self._node.pipeline.channels
            channel, sensor = number >> 4 & 31, number & 15
            if channel < len(cores) and sensor < cores[channel].sensors:
                if command == _TAKE_OUT:
                    cores[channel].take_out(sensor)
                elif command == _READMIT:
                    cores[channel].readmit(sensor)
        self._status_due = True


build = Link
