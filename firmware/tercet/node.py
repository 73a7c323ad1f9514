"""The program that a board runs: sample, vote, act and report.

    Node().run()                      # the plan that `tercet flash` left in tercet_plan

    with Node() as node:              # or inside your own loop
        while True:
            node.poll()

Time is cut into slots of one period, numbered from 0. A sample is its slot, how many clock ticks
into the slot it was read, and a reading in counts from each sensor. A slot that passes without a
sample is an overrun, and shows as a missing number.

The timer only makes `sample` punctual: the clock says whether a sample is due. So `sample` may be
called at any time, a board with no timer still works, and ticks that queued up take one sample.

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

from ._port import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any

    from .core import Core

_MISSING = const(-(1 << 29))
_TICKS = const((1 << 30) - 1)  # clocks and slot numbers wrap here
_FRACTION = const(14)
_DEPTH = const(1 << 29)
_STAMP = const(2)  # words before the readings

_T_BEGUN = const(0)  # the clock when the last slot began
_T_PERIOD = const(1)
_T_SLOT = const(2)  # the next
_T_READING = const(3)  # 1 + the sensor being read, or 0
_T_HEAD = const(4)  # only `sample` moves the head, and only the main loop the tail
_T_TAIL = const(5)
_T_WIDTH = const(6)
_T_END = const(7)
_T_SCALES = const(8)

# counts = (raw ^ FLIP) * (WHOLE + COARSE / 2**14 + FINE / 2**28) + OFFSET + ROUND / 2**14
_K_FLIP = const(0)
_K_WHOLE = const(1)
_K_COARSE = const(2)
_K_FINE = const(3)
_K_ROUND = const(4)
_K_DEPTH = const(5)  # 2**29 - OFFSET, as viper loads no sign on a 64-bit desktop
_SCALE = const(6)

_TICK_HZ = const(0)  # of a plan's "pacing"
_TIMERS = const(1)
_NAP_MS = const(2)
_BUFFER = const(3)


class Node:
    """Its methods are for users, and its attributes for the parts that assemble.py fits to it."""

    machine: "Any"
    time: "Any"
    console: "tuple[Any, ...]"  # any, readinto and write
    now: "Callable[[], int]"
    pacing: "tuple[Any, ...]"
    block: int
    names: "tuple[tuple[str, float], ...]"  # each channel's and derived quantity's, with resolution
    sources: "list[Any]"
    state: "array[int]"  # of `sample`
    ring: "array[int]"
    channels: "list[Core]"
    derived: "list[Any]"
    newest: int  # the latest sample's place in the block that was processed last
    errors: int  # raised by the user's callback
    steps: "list[Callable[[int, int], object]]"  # given each block's start in the ring, and length
    chores: "list[Any]"  # called on every poll; the start waits while one is true
    on_exit: "list[Callable[[bool], object]]"  # told whether the program crashed
    timer: "Any"  # None until it runs, and False if it runs without one
    interrupted: bool

    def __init__(
        self,
        plan: "Any" = None,
        *,
        console: "Any" = None,
        machine: "Any" = None,
        time: "Any" = None,
    ) -> None:
        """`plan` is what the host's `board_plan` makes. Sampling begins with the first `poll`."""
        from .assemble import build

        build(self, plan, console, machine, time)

    def results(self) -> "dict[str, Any]":
        """Views, by name, that always show the newest result: `results["level"].value`."""
        from .results import views

        return views(self)

    def run(self) -> None:
        """Work until Ctrl-C."""
        with self:
            while True:
                if not self.poll():
                    self.time.sleep_ms(self.pacing[_NAP_MS])

    async def task(self) -> None:
        """`run` as an asyncio task. Put `with node:` around `asyncio.run`, which gets Ctrl-C."""
        import asyncio

        with self:
            while True:
                await asyncio.sleep(0 if self.poll() else self.pacing[_NAP_MS] / 1000)

    def poll(self) -> int:
        """Deal with the samples that are waiting, without blocking, and return their number."""
        s = self.state
        done = 0
        if self.timer is not None:
            self._take(None)
            while s[_T_TAIL] != s[_T_HEAD] and done < self.pacing[_BUFFER]:
                done += self._drain(s)
            if self.interrupted:
                self.interrupted = False
                raise KeyboardInterrupt
        if not self._do_chores() and self.timer is None:
            self._start(s)
        return done

    def __enter__(self) -> "Node":
        return self

    def __exit__(self, kind: "Any", *_: object) -> None:
        """Stop sampling and raise the alarm. After a crash, the watchdog is left to bite."""
        if self.timer:
            self.timer.deinit()
        self.timer = None
        for call in self.on_exit:
            call(kind and issubclass(kind, Exception))

    # MicroPython takes a call's frame from the heap, slowly, if it is over 11 words. That is why
    # the functions that run for each sample are this small.

    def _take(self, _: object) -> object:
        # MicroPython prints and drops whatever a timer callback raises, Ctrl-C included.
        try:
            return sample(self.state, self.now(), self.ring, self.sources)
        except KeyboardInterrupt:
            self.interrupted = True
        except Exception:
            from .call import guard

            guard(self.sources, self.state[_T_READING] - 1)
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

    def _start(self, s: "array[int]") -> None:
        timer = self.timer = find_timer(self.machine, self.pacing[_TIMERS])
        period, now = s[_T_PERIOD], self.now()
        if s[_T_SLOT]:  # it was stopped, and the slots since then have passed
            s[_T_SLOT] += max(0, ((now - s[_T_BEGUN]) & _TICKS) // period - 1)
        s[_T_BEGUN] = (now - period) & _TICKS
        if timer:  # at once: each tick comes as far into its slot as this call does
            timer.init(period=period, tick_hz=self.pacing[_TICK_HZ], callback=self._take)


def find_timer(machine: "Any", numbers: "tuple[int, ...]") -> "Any":
    """The first of these timers that the board has, or False."""
    for number in numbers:
        try:
            return machine.Timer(number)
        except (AttributeError, ValueError):
            pass
    return False


def voter(
    process: "Any", ring: "array[int]", first: int, skip: int
) -> "Callable[[int, int], None]":
    return lambda start, count: process(ring, count, start + first, skip)


def watcher(poller: "Any") -> "Callable[[], bool]":
    return lambda: any(poller.ipoll(0))


@micropython.viper
def sample(s: ptr32, now: int, ring: ptr32, reads: object) -> object:
    """Take a sample if one is due. Each of `reads` gives one sensor's raw reading."""
    if s[_T_READING]:
        return None
    s[_T_READING] = 1
    late = (now - s[_T_BEGUN]) & _TICKS
    # It is negative if a timer callback took this sample after `now` was read.
    if late < s[_T_PERIOD] or late > _TICKS - (_TICKS >> 4):
        s[_T_READING] = 0
        return None
    at = s[_T_HEAD]
    ring[at] = (s[_T_SLOT] + (late // s[_T_PERIOD] - 1)) & _TICKS
    s[_T_SLOT] = (ring[at] + 1) & _TICKS
    late %= s[_T_PERIOD]
    ring[at + 1] = late
    s[_T_BEGUN] = (now - late) & _TICKS
    head = (at + s[_T_WIDTH]) % s[_T_END]
    # With the ring full nothing is read, so slow drivers cannot starve the loop that drains it.
    if head != s[_T_TAIL]:
        k = _T_SCALES
        for read in reads:  # type: ignore[attr-defined]
            x = int(read())
            if x != _MISSING:
                x ^= s[k + _K_FLIP]
                part = x * s[k + _K_COARSE] + (x * s[k + _K_FINE] >> _FRACTION)
                part = (part + s[k + _K_ROUND]) >> _FRACTION
                x = x * s[k + _K_WHOLE] + part + (_DEPTH - s[k + _K_DEPTH])
            ring[at + _STAMP] = x
            at += 1
            k += _SCALE
            s[_T_READING] += 1
        s[_T_HEAD] = head
    s[_T_READING] = 0
