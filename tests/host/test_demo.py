"""`tercet demo`"""

import re

import pytest

from support.boards import tercet
from support.flashing import watch
from support.ports import desktop_command
from tercet_host import demo
from tercet_sim.errors import TercetError


def test_with_no_terminal_a_sensor_fails_and_recovers_and_it_ends():
    desktop_command()
    done = tercet("demo")
    assert done.returncode == 0, done.stderr
    assert "Uploaded and verified" in done.stderr
    events = re.findall(r"([\d.]+) s +temperature\.b (isolated|back)", done.stdout + done.stderr)
    assert [kind for _, kind in events] == ["isolated", "back"]
    assert float(events[1][0]) < 15


def no_pty():
    raise TercetError("there are none")


@pytest.mark.parametrize(
    ("name", "stand_in", "lacking"),
    [("micropython_command", lambda: None, "MicroPython"), ("Port", no_pty, "pseudo-terminals")],
)
def test_it_falls_back_to_cpython_and_says_so(monkeypatch, name, stand_in, lacking):
    monkeypatch.setattr(demo, "micropython_command", lambda: ["micropython"])
    monkeypatch.setattr(demo, name, stand_in)
    said = []
    with demo.demo_board(said.append) as port:
        assert port.startswith("socket://127.0.0.1:")
        block = watch(type("Board", (), {"port": port, "log": str}))[1]
    assert f"no {lacking}, so the firmware runs on CPython" in said[0]
    assert block.channels[0].value == pytest.approx(25, abs=6)
