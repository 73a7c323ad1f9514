"""The first state of a node's sampler and link. It is worked out on the desktop, as plan.py's is,
so that a board holds none of this code."""

from ._port import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STAMP = const(2)
_T_PERIOD = const(1)
_T_WIDTH = const(6)
_T_END = const(7)
_T_SCALES = const(8)

_BODY = const(2)
_ROOM = const(128)
_P_BEFORE = const(3)
_P_STRIDE = const(5)
_L_AT = const(13)
_L_SHAPES = const(26)

_ROW_STEP = const(5)
_CHANNEL_WORDS = const(4)
_DERIVED_WORDS = const(5)
_NUMBER_BYTES = const(5)  # at most
_TRAILER_BYTES = const(37)
_CRC_32 = 0xEDB88320
MOST_FRAME = const(3000)  # so that one always fits in a host's credit


def sampler_state(period: int, capacity: int, scalings: "list[tuple[int, ...]]") -> "list[int]":
    s = [0] * _T_SCALES
    s[_T_PERIOD] = period
    s[_T_WIDTH] = _STAMP + len(scalings)
    s[_T_END] = s[_T_WIDTH] * (capacity + 1)  # a spare sample tells full from empty
    return s + [number for scaling in scalings for number in scaling]


def taps(sensors: "list[int]") -> "list[tuple[int, int]]":
    """For each channel: where its readings start in a sample, and how many words are others'."""
    width = _STAMP + sum(sensors)
    return [(_STAMP + sum(sensors[:k]), width - count) for k, count in enumerate(sensors)]


def largest_block(sensors: "list[int]", derived: int) -> int:
    """The most samples that can be added to a frame in one go."""
    words = sum(words for _, words in _shapes(sensors, derived))
    return (MOST_FRAME - _ROOM - _TRAILER_BYTES) // (_NUMBER_BYTES * words)


def link_entry(
    sensors: "list[int]", derived: int, block: int, description: bytes
) -> "tuple[Any, ...]":
    s = [0] * _L_SHAPES
    width = 0
    for step, words in _shapes(sensors, derived):
        s += [0, step, words]
        width += words
    s[_P_BEFORE] = len(s)
    s[_P_STRIDE] = 1
    s[_L_AT] = _BODY
    size = _ROOM + _NUMBER_BYTES * width * block + _TRAILER_BYTES
    return "link", s + [0] * width, size, _check_table(), description


def _shapes(sensors: "list[int]", derived: int) -> "list[tuple[int, int]]":
    width = _STAMP + sum(sensors)
    channels = [(_ROW_STEP, _CHANNEL_WORDS)] * len(sensors)
    return [(width, width)] + channels + [(_DERIVED_WORDS, _DERIVED_WORDS)] * derived


def _check_table() -> "list[int]":
    entries = []
    for crc in range(16):
        for _ in range(4):
            crc = crc >> 1 ^ (_CRC_32 if crc & 1 else 0)
        entries.append(crc)
    return [crc & 0xFFFF for crc in entries] + [crc >> 16 for crc in entries]
