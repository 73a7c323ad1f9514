"""The program that a board runs: sample, vote, act and report.

    Node().run()                      # the plan that `tercet flash` left in tercet_plan

    with Node() as node:              # or inside your own loop
        while True:
            node.poll()

All hardware is reached through three objects, which a test or a virtual board may replace.

`machine`
    `ADC(Pin(pin))` or `ADC(channel)`, with `read_u16()`
    `Pin(pin)`; `Pin(pin, Pin.OUT, value=v)`, with `value(v)`
    `Timer(-1)`, else `Timer(0)`, with `init(period=, tick_hz=, callback=)` (periodic) and
        `deinit()`. Optional, and it need never fire: `poll` also takes a sample that is due.
    `WDT(timeout=ms)`, with `feed()`; see watchdog.py for what follows Ctrl-C
    `unique_id()`, optional
`time`
    `ticks_us()` and `ticks_ms()`, which wrap at 2**30 or a multiple of it, and `sleep_ms(ms)`
`console`, which is the shape of a `machine.UART`
    `any()`, true if a byte is waiting; `readinto(one_byte)`; `write(buffer, count)`

A `ds18b20` source also imports `onewire.OneWire`.
"""

import sys
from array import array

from ._port import const
from .core import Core
from .sampler import take

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TICKS = const((1 << 30) - 1)

_T_BEGUN = const(0)
_T_PERIOD = const(1)
_T_SLOT = const(2)
_T_READING = const(3)
_T_HEAD = const(4)
_T_TAIL = const(5)
_T_WIDTH = const(6)
_T_END = const(7)

_TICK_HZ = const(0)  # of a plan's "pacing"
_TIMERS = const(1)
_NAP_MS = const(2)
_BUFFER = const(3)


class Node:
    def __init__(
        self,
        plan: "Any" = None,
        *,
        console: "Any" = None,
        machine: "Any" = None,
        time: "Any" = None,
    ) -> None:
        """`plan` is what the host's `board_plan` makes. Sampling begins with the first `poll`."""
        if plan is None:
            plan = __import__("tercet_plan").PLAN
            del sys.modules["tercet_plan"]
        self.machine = machine = machine or __import__("machine")
        self.time = time = time or __import__("time")
        self.console = (console.any, console.readinto, console.write) if console else _console()
        self.block = plan["block"]
        self.names = plan["names"]
        self.newest = -1  # its place in the block that was processed last
        self.errors = 0  # raised by the user's callback
        self.state = array("i", plan["sampler"])
        self.ring = array("i", bytes(4 * self.state[_T_END]))
        self.channels = [Core(channel, self.block) for channel in plan["channels"]]
        self.derived: "list[Any]" = []
        # The plan's parts and sources add themselves to these three.
        self.steps = [_voter(self.ring, *tap) for tap in zip(self.channels, plan["taps"])]
        self.chores: "list[Any]" = []  # called on every poll; the start waits while one is true
        self.on_exit: "list[Callable[[bool], object]]" = []  # told whether the program crashed
        self._pacing = plan["pacing"]
        self._now = time.ticks_ms if self._pacing[_TICK_HZ] == 1000 else time.ticks_us
        self._timer: "Any" = None  # False while it runs without one
        self._interrupted = False
        for entry in plan["parts"]:
            _build(entry, self)
        self._reads = [
            machine.ADC(entry[2] if entry[1] is None else machine.Pin(entry[1])).read_u16
            if entry[0] == "adc"
            else _build(entry, self)
            for entry in plan["sources"]
        ]

    def results(self) -> "dict[str, Any]":
        """Views, by name, that always show the newest result: `results["level"].value`."""
        from .results import views

        return views(self)

    def run(self) -> None:
        """Work until Ctrl-C."""
        with self:
            while True:
                if not self.poll():
                    self.time.sleep_ms(self._pacing[_NAP_MS])

    async def task(self) -> None:
        """`run` as an asyncio task. Put `with node:` around `asyncio.run`, which gets Ctrl-C."""
        import asyncio

        with self:
            while True:
                await asyncio.sleep(0 if self.poll() else self._pacing[_NAP_MS] / 1000)

    def poll(self) -> int:
        """Deal with the samples that are waiting, without blocking, and return their number."""
        s = self.state
        done = 0
        if self._timer is not None:
            self._take(None)
            while s[_T_TAIL] != s[_T_HEAD] and done < self._pacing[_BUFFER]:
                done += self._drain(s)
            if self._interrupted:
                self._interrupted = False
                raise KeyboardInterrupt
        if not self._do_chores() and self._timer is None:
            self._start(s, self._now())
        return done

    def __enter__(self) -> "Node":
        return self

    def __exit__(self, kind: "Any", *_: object) -> None:
        """Stop sampling and raise the alarm. After a crash, the watchdog is left to bite."""
        if self._timer:
            self._timer.deinit()
        self._timer = None
        for call in self.on_exit:
            call(kind and issubclass(kind, Exception))

    # MicroPython takes a call's frame from the heap, slowly, if it is over 11 words. That is why
    # the functions that run for each sample are this small.

    def _take(self, _: object) -> object:
        # MicroPython prints and drops whatever a timer callback raises, Ctrl-C included.
        try:
            return take(self.state, self._now(), self.ring, self._reads)
        except KeyboardInterrupt:
            self._interrupted = True
        except Exception:
            from .call import guard

            guard(self._reads, self.state[_T_READING] - 1)
        self.state[_T_READING] = 0
        return None

    def _drain(self, s: "array[int]") -> int:
        """Process the oldest samples that lie in one piece, a block at most."""
        count = s[_T_HEAD]
        count = ((count if count > s[_T_TAIL] else s[_T_END]) - s[_T_TAIL]) // s[_T_WIDTH]
        if count > self.block:
            count = self.block
        self.newest = count - 1
        for step in self.steps:
            step(s[_T_TAIL], count)
        s[_T_TAIL] = (count * s[_T_WIDTH] + s[_T_TAIL]) % s[_T_END]
        return count

    def _do_chores(self) -> bool:
        waiting = False
        for chore in self.chores:
            waiting = chore() or waiting
        return waiting

    def _start(self, s: "array[int]", now: int) -> None:
        if s[_T_SLOT]:  # it was stopped, and the slots since then have passed
            s[_T_SLOT] = (s[_T_SLOT] + ((now - s[_T_BEGUN]) & _TICKS) // s[_T_PERIOD]) & _TICKS
        s[_T_BEGUN] = (now - s[_T_PERIOD]) & _TICKS
        tick_hz, numbers = self._pacing[_TICK_HZ], self._pacing[_TIMERS]
        self._timer = start_timer(self.machine, numbers, s[_T_PERIOD], tick_hz, self._take)


def start_timer(
    machine: "Any", numbers: "tuple[int, ...]", period: int, tick_hz: int, callback: "Any"
) -> "Any":
    """The first of these timers that the board has, now running; or False."""
    for number in numbers:
        try:
            timer = machine.Timer(number)
            timer.init(period=period, tick_hz=tick_hz, callback=callback)
            return timer
        except (AttributeError, TypeError, ValueError):
            pass
    return False


def _voter(ring: "array[int]", core: Core, tap: "tuple[int, int]") -> "Callable[[int, int], None]":
    process = core.process
    first, skip = tap
    return lambda start, count: process(ring, count, start + first, skip)


def _console() -> "tuple[Any, ...]":
    import select

    waiting = select.poll()
    waiting.register(sys.stdin, select.POLLIN)
    return lambda: any(waiting.ipoll(0)), sys.stdin.buffer.readinto, sys.stdout.buffer.write


def _build(entry: "tuple[Any, ...]", node: Node) -> "Any":
    return __import__("tercet." + entry[0], None, None, ("build",)).build(entry, node)
