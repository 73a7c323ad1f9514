"""The user's commands against the emulated Pico. A simulated second takes about a real minute."""

import csv
import io

import pytest

from support.boards import tercet, wait_until
from support.flashing import watch, write_config
from support.ports import pico_image

pytestmark = pytest.mark.pico

SLOW_S = 600
SCENARIO = """
seconds = 1000
[signals.level]
truth = [{ kind = "constant", value = 30 }]
noise = 0.05
faults = [{ kind = "dropout", sensors = [2], at_s = 0.02 }]
"""


def monitor(board, samples):
    options = "--samples", samples, "--timeout", SLOW_S, "--csv", "-"
    done = tercet("monitor", "--port", board.port, *options, timeout=SLOW_S)
    assert done.returncode == 0, done.stderr
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_flash_and_monitor_with_a_failing_pin_and_a_reset(start_board, tmp_path):
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    board = start_board(pico=pico_image(), scenario=tmp_path / "scenario.toml")
    config = write_config(tmp_path, top="rate_hz = 200", more="isolate_after_s = 0.1")
    done = tercet("flash", config, "--port", board.port, timeout=SLOW_S)
    assert "native armv6m code" in done.stderr and "It is running" in done.stderr, done.stderr
    last = monitor(board, 30)[-1]
    assert (last["level_status"], last["level_isolated"]) == ("degraded", "b")
    assert float(last["level"]) == pytest.approx(30, abs=float(last["level_bound"]))
    before = watch(board, 1, SLOW_S)[0].boot
    assert "main.py" in board.mpremote("ls", "+", "reset")
    assert watch(board, 1, SLOW_S)[0].boot != before
    wait_until((board.folder / "tercet.d/00001/tercet/vote.mpy").exists)


def test_an_image_boots_and_streams_with_no_other_step(start_board, tmp_path):
    out = tmp_path / "level.uf2"
    done = tercet("image", write_config(tmp_path), "--base", pico_image(), "--out", out)
    assert done.returncode == 0, done.stderr
    rows = monitor(start_board(pico=out), 3)
    assert [row["level_status"] for row in rows] == ["ok"] * 3
    assert all(25 < float(row["level"]) < 45 for row in rows)
