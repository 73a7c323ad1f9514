"""Boards for the monitor's tests: the real firmware on CPython, behind a loopback socket.

They are light enough to run several at once, and a test can reach in to break or reboot one.
"""

import math
import select
import signal
import socket
import subprocess
import threading
from contextlib import suppress
from dataclasses import replace

import pytest

from support.boards import TERCET, wait_until
from tercet_host.config import read_config
from tercet_host.link.rig import Rig
from tercet_host.link.session import Session
from tercet_host.live.feed import Samples
from tercet_host.live.timeline import Timeline
from tercet_host.live.translator import Translator
from tercet_sim.results import join
from tercet_sim.tables import Table

STEP_S = 0.02


def settings(name="shed", channel="level", unit="cm", sensors="abc", rate_hz=50, **more):
    entries = [
        {"name": sensor, "source": {"kind": "adc", "pin": pin, "scale": 0.001}}
        for pin, sensor in enumerate(sensors)
    ]
    level = {"unit": unit, "resolution": 0.001, "range": [0, 60], "tolerance": 0.5}
    level |= {"isolate_after_s": 0.4, "probation_s": 0.4, "sensors": entries}
    return {"rate_hz": rate_hz, "board": {"name": name}, "channels": {channel: level}, **more}


def configure(**changes):
    return read_config(Table(settings(**changes), "test"))


def level(pin, seconds):
    """About 30 units, with a different offset and ripple on each pin."""
    return 30000 + round(2000 * math.sin(seconds)) + 40 * pin + round(seconds * 50) * (pin + 3) % 7


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class SocketBoard:
    """Its time passes only while a host is connected and has taken all that it sent, so that a
    busy machine makes it slow but never lossy. `babble` is sent at every step."""

    def __init__(self, unique_id=b"\x01", **changes):
        self.offsets = {}  # counts to add, by pin
        self.babble = b""
        self.is_silent = False
        self._unique_id = unique_id
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._text = b""
        self.reboot(**changes)
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(0.05)
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def reboot(self, **changes):
        with self._lock:
            self.rig = Rig(configure(**changes), self._level, unique_id=self._unique_id)

    def print(self, text):
        with self._lock:
            self._text += text.encode() + b"\r\n"

    def stop(self):
        self._stop.set()
        self._thread.join()
        self._server.close()

    def _level(self, pin, seconds):
        return level(pin, seconds) + self.offsets.get(pin, 0)

    def _serve(self):
        while not self._stop.is_set():
            with suppress(OSError), self._server.accept()[0] as host:
                self._talk(host)

    def _talk(self, host):
        host.settimeout(30)
        unanswered = 0
        while not self._stop.wait(STEP_S):
            heard = b""
            if select.select([host], [], [], 0)[0] and not (heard := host.recv(4096)):
                return
            unanswered = 0 if heard else unanswered
            with self._lock:
                sent, self._text = self._text + self.babble, b""
                if not self.is_silent and unanswered < 1500:
                    self.rig.write(heard)
                    frames = self.rig.run(STEP_S)
                    unanswered += len(frames)
                    sent += frames
            host.sendall(sent)


def rig_items(seconds, port="rig", start=1e9, unique_id=b"\x01", level=level, **changes):
    """What a monitor would see of a board from Unix time `start`, with no waiting."""
    rig = Rig(configure(**changes), level, unique_id=unique_id)
    translator = Translator(port, lambda board_id: (board_id, Timeline()))
    _, messages = rig.talk(Session(port), seconds)
    moved = (replace(message, host_time=start + message.host_time) for message in messages)
    return [item for message in moved for item in translator.items(message)]


def samples_in(items):
    return join([item.block for item in items if isinstance(item, Samples)])


@pytest.fixture
def socket_board():
    boards = []

    def start(**options):
        boards.append(SocketBoard(**{"unique_id": bytes([len(boards) + 1]), **options}))
        return boards[-1]

    yield start
    for board in boards:
        board.stop()


class Monitor:
    """A running `tercet monitor`, with its output in files."""

    def __init__(self, stem, arguments, **options):
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            options = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err, **options}
            self.process = subprocess.Popen([*TERCET, "monitor", *map(str, arguments)], **options)

    @property
    def out(self):
        return self._out.read_text(encoding="utf-8")

    @property
    def err(self):
        return self._err.read_text(encoding="utf-8")

    def wait_for(self, text):
        wait_until(lambda: text in self.err or self.process.poll() is not None)
        assert text in self.err

    def end(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(60)


@pytest.fixture
def start_monitor(tmp_path):
    monitors = []

    def start(*arguments, **options):
        monitors.append(Monitor(tmp_path / f"monitor{len(monitors)}", arguments, **options))
        return monitors[-1]

    yield start
    for monitor in monitors:
        monitor.process.kill()
        monitor.process.wait()
