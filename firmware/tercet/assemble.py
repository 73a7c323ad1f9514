"""Putting a node together from its plan. A board forgets this module once that is done, so nothing
that lasts may be defined here."""

import sys
from array import array

from ._port import const
from .core import Core
from .node import voter, watcher

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .node import Node

_TICKS = const((1 << 30) - 1)
_T_END = const(7)
_TICK_HZ = const(0)
_START = const(0x02)
_L_DESCRIBED = const(16)
_L_FLUSHED = const(19)
_L_REVIEWED = const(20)


def build(node: "Node", plan: "Any", console: "Any", machine: "Any", time: "Any") -> None:
    if plan is None:
        plan = __import__("tercet_plan").PLAN
        del sys.modules["tercet_plan"], sys.modules[__name__], __import__("tercet").assemble
    node.machine = machine = machine or __import__("machine")
    node.time = time = time or __import__("time")
    node.console = (console.any, console.readinto, console.write) if console else _own()
    node.block = plan["block"]
    node.names = plan["names"]
    node.pacing = plan["pacing"]
    node.now = time.ticks_ms if node.pacing[_TICK_HZ] == 1000 else time.ticks_us
    node.state = array("i", plan["sampler"])
    node.ring = array("i", bytes(4 * node.state[_T_END]))
    node.channels, node.derived, node.steps, node.chores, node.on_exit = [], [], [], [], []
    node.newest, node.errors, node.timer, node.interrupted = -1, 0, None, False
    for k, channel in enumerate(plan["channels"]):
        node.channels.append(Core(channel, node.block))
        node.steps.append(voter(node.channels[k].process, node.ring, *plan["taps"][k]))
    for entry in plan["parts"]:
        _part(entry, node)
    node.sources = [_part(entry, node) for entry in plan["sources"]]


def _part(entry: "tuple[Any, ...]", node: "Node") -> "Any":
    """An entry begins with the name of the module whose `build` makes it, bar these two."""
    if entry[0] == "adc":
        _, pin, channel = entry
        return node.machine.ADC(channel if pin is None else node.machine.Pin(pin)).read_u16
    if entry[0] == "link":
        return _link(entry, node)
    return __import__("tercet." + entry[0], None, None, ("build",)).build(entry, node)


def _own() -> "tuple[Any, ...]":
    """The board's own console."""
    import select

    poller = select.poll()
    poller.register(sys.stdin, select.POLLIN)
    return watcher(poller), sys.stdin.buffer.readinto, sys.stdout.buffer.write


def _link(entry: "tuple[Any, ...]", node: "Node") -> None:
    from .link import Link

    _, state, size, table, text = entry
    link = Link()
    link.node = node
    link.any, link.readinto, link.write = node.console
    link.now = node.time.ticks_ms
    digits = "".join(["%02x" % byte for byte in getattr(node.machine, "unique_id", bytes)()])
    link.text = b'{"id":"' + digits.encode() + text
    link.parts = [node.ring] + [part.rows for part in node.channels + node.derived]
    link.state = s = array("i", state)
    s[_L_DESCRIBED] = len(link.text)
    s[_L_FLUSHED] = s[_L_REVIEWED] = link.now() & _TICKS
    link.plain = array("i", (0, 0, 0, 0, 0, 1, 0, 0, 0)), [s]
    link.table = array("H", table)
    link.buffer = bytearray(size)
    link.buffer[0] = _START
    link.input = bytearray(12), bytearray(1)
    node.steps.append(link.send)
    node.chores.append(link.poll)
