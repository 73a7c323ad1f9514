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

from ._port import const
from .pipeline import Pipeline
from .sampler import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MASK = const((1 << 30) - 1)
_STAMP = const(2)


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
        self.console = console or _Console()
        self.callback_errors = 0
        self.chores: "list[Any]" = []  # called on every poll; the start waits while one is true
        self._block = plan["block"]
        self._pacing = plan["pacing"]
        self.names = plan["names"]
        self.newest = -1  # its place in the block that was processed last
        self._latest: "Any" = None
        self._timer: "Any" = None
        self._running = False
        self.pipeline = Pipeline(plan, self._block)
        # The alarm comes first: it is raised from now until the first good sample.
        self._actors = [_build(entry, self) for entry in plan["actors"]]
        reads = [
            _build(entry, self)
            if entry[0] != "adc"
            else machine.ADC(entry[2] if entry[1] is None else machine.Pin(entry[1])).read_u16
            for entry in plan["sources"]
        ]
        self._clock = time.ticks_ms if self._pacing[1] == 1000 else time.ticks_us
        self._sampler = Sampler(plan, reads, self._clock)
        self.ring = self._sampler.ring
        self._output = _module(plan["output"]).build(plan, self)
        self._watchdog = plan["watchdog"] and _build(plan["watchdog"], self)

    @property
    def latest(self) -> "dict[str, Any]":
        """The newest result, in the channels' units: `node.latest["level"].value`."""
        if not self._latest:
            self._latest = _module("latest").views(self)
        return self._latest

    def run(self) -> None:
        """Work until Ctrl-C."""
        sleep_ms, nap_ms = self.time.sleep_ms, self._pacing[3]
        with self:
            while True:
                if not self.poll():
                    sleep_ms(nap_ms)

    async def task(self) -> None:
        """`run` as an asyncio task. Put `with node:` around `asyncio.run`, which gets Ctrl-C."""
        import asyncio

        with self:
            while True:
                await asyncio.sleep(0 if self.poll() else self._pacing[3] / 1000)

    def poll(self) -> int:
        """Deal with the samples that are waiting, without blocking, and return their number."""
        if not self._running:
            self._start()
            return 0
        sampler, ring, output = self._sampler, self.ring, self._output
        sampler.take()
        if sampler.interrupted:
            sampler.interrupted = False
            raise KeyboardInterrupt
        left = waiting = ring.waiting()
        while left:
            count = min(ring.ready(), left, self._block)
            start = ring.tail
            self.pipeline.process(ring.data, count, start + _STAMP, _STAMP)
            for actor in self._actors:
                actor(start, count)
            self.newest = count - 1
            output.send(start, count)
            ring.release(count)
            left -= count
        output.serve()
        for chore in self.chores:
            chore()
        return waiting

    def __enter__(self) -> "Node":
        return self

    def __exit__(self, kind: "Any", *_: object) -> None:
        """Stop sampling and raise the alarm. After a crash, the watchdog is left to bite."""
        self._running = False
        if self._timer:
            self._timer.deinit()
        for actor in self._actors:
            actor(0, 0)
        if self._watchdog and not (kind and issubclass(kind, Exception)):
            self._watchdog.release()

    def _start(self) -> None:
        if any([chore() for chore in self.chores]):  # noqa: C419 (each must be called)
            return
        period, tick_hz, timers, _ = self._pacing
        self._sampler.start(self._clock())
        self._timer = start_timer(self.machine, timers, period, tick_hz, self._sampler.take)
        self._running = True


class _Console:
    def __init__(self) -> None:
        import select

        self._waiting = select.poll()
        self._waiting.register(sys.stdin, select.POLLIN)
        self.readinto = sys.stdin.buffer.readinto
        self.write = sys.stdout.buffer.write

    def any(self) -> bool:
        for _ in self._waiting.ipoll(0):  # the built-in `any` would allocate an iterator
            return True
        return False


def start_timer(
    machine: "Any", numbers: "tuple[int, ...]", period: int, tick_hz: int, callback: "Any"
) -> "Any":
    """The first of these timers that the board has, now running; or None."""
    for number in numbers:
        try:
            timer = machine.Timer(number)
            timer.init(period=period, tick_hz=tick_hz, callback=callback)
            return timer
        except (AttributeError, TypeError, ValueError):
            pass
    return None


def _module(name: str) -> "Any":
    return __import__("tercet." + name, None, None, ("build",))


def _build(entry: "tuple[Any, ...]", node: Node) -> "Any":
    return _module(entry[0]).build(entry, node)
