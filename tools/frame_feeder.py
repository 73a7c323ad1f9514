"""Boards for measuring a monitor: the real firmware's frames, made once and played over sockets.

The firmware on CPython is too slow to be sixteen boards at once. The playback keeps the board's
pace and obeys the monitor's credit, and counts the samples that a board would have had to drop.
"""

import math
import random
import socket
import time
from bisect import bisect_right
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate

from tercet_host.config import read_config
from tercet_host.link.messages import Samples
from tercet_host.link.rig import Rig
from tercet_host.link.session import SOCKET_WINDOW, Session
from tercet_host.link.wire import Command
from tercet_sim.results import Block, join
from tercet_sim.tables import Table

STEP_S = 0.02
_POSITIONS = 1 << 24
_COMMAND_BYTES = 8


@dataclass(frozen=True)
class Tape:
    """What a board sends in each step of time."""

    steps: list[bytes]
    ends: list[int]  # bytes up to the end of each step
    counts: list[int]  # samples before each step, and at the end
    samples: Block


def make_tape(rate_hz: float, seconds: float) -> Tape:
    """One channel of three noisy sensors."""
    sensors = [{"source": {"kind": "adc", "pin": pin, "scale": 0.001}} for pin in range(3)]
    channel = {"resolution": 0.001, "range": [0, 60], "tolerance": 0.5, "sensors": sensors}
    config = read_config(Table({"rate_hz": rate_hz, "channels": {"x": channel}}, "tape"))
    noise = random.Random(1)
    rig = Rig(config, lambda pin, t: round(30000 + 9000 * math.sin(t) + noise.gauss(50 * pin, 20)))
    session, steps, counts, blocks = Session(), [], [0], []
    for _ in range(round(seconds / STEP_S)):
        data, messages = rig.talk(session, STEP_S)
        fresh = [message.block for message in messages if isinstance(message, Samples)]
        steps.append(data)
        counts.append(counts[-1] + sum(map(len, fresh)))
        blocks += fresh
    return Tape(steps, list(accumulate(map(len, steps))), counts, join(blocks))


class Feeder:
    """Plays a tape to the first monitor that connects. Call `advance` often."""

    def __init__(self, tape: Tape) -> None:
        self.sent_at: list[float] = []  # for each step
        self.refused = 0  # samples that fell due with no credit; they are sent late
        self._tape = tape
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.setblocking(False)
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._host: socket.socket | None = None
        self._start: float | None = None
        self._heard = b""
        self._limit = SOCKET_WINDOW
        self._last_refused = -1

    def advance(self) -> None:
        with suppress(BlockingIOError, ConnectionError):
            if self._host is None:
                self._host = self._server.accept()[0]
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with suppress(BlockingIOError):
                self._hear(self._host.recv(4096, socket.MSG_DONTWAIT))
            while self._next_may_go():
                self._host.sendall(self._tape.steps[len(self.sent_at)])
                self.sent_at.append(time.monotonic())

    def close(self) -> None:
        self._server.close()
        if self._host:
            self._host.close()

    def _hear(self, data: bytes) -> None:
        self._heard += data
        while len(self._heard) >= _COMMAND_BYTES:
            command, self._heard = self._heard[:_COMMAND_BYTES], self._heard[_COMMAND_BYTES:]
            self._start = self._start or time.monotonic()
            if command[0] == Command.CREDIT:
                limit = sum((digit & 63) << 6 * n for n, digit in enumerate(command[1:5]))
                self._limit += (limit - self._limit) % _POSITIONS

    def _next_may_go(self) -> bool:
        step, now, tape = len(self.sent_at), time.monotonic(), self._tape
        if not self._start or step == len(tape.steps) or now < self._start + step * STEP_S:
            return False
        if tape.ends[step] <= self._limit:
            return True
        # The monitor is to blame only if it has had as long to answer as a punctual board gives.
        needed = min(bisect_right(tape.ends, tape.ends[step] - SOCKET_WINDOW - 1), step - 1)
        if now - self.sent_at[needed] > (step - needed) * STEP_S and step > self._last_refused:
            self._last_refused = step
            self.refused += tape.counts[step + 1] - tape.counts[step]
        return False
