"""What `tercet flash` and `tercet monitor` say when something is amiss."""

import os

import pytest
from click.testing import CliRunner

from support.boards import tercet
from support.flashing import Terminal, flash, watch, write_config
from support.flashing import thread_board as thread_board
from tercet_host.cli.flash import command as flash_command
from tercet_host.cli.monitor import command as monitor_command
from tercet_host.flash import confirm, flasher, repl
from tercet_host.link import wire
from tercet_host.link.ports import close_port, open_port
from tercet_sim.errors import TercetError

CALL = '{{ kind = "call", function = "my:read" }}'
TEXT = '[board]\noutput = "text"'


def test_early_text_survives_the_reset_that_stops_a_watchdog(thread_board, tmp_path, capsys):
    (tmp_path / "my.py").write_text("print('starting')\ndef read(): return 20")
    board = thread_board()
    flash(board, write_config(tmp_path, more="[board]\nwatchdog_s = 8"))
    flash(board, write_config(tmp_path, source=CALL))
    assert capsys.readouterr().err.count("board: starting") == 1


@pytest.mark.parametrize(
    ("driver", "more", "error", "warning"),
    [
        ("import bme280\nread = 1", "", "raised ImportError", "level; put the missing module"),
        ("def read(): return '20'", TEXT, "returned a str", "any channel; check the wiring"),
        ("def read(): return 99", "", "", "level; check the sensors' wiring"),
    ],
)
def test_a_channel_with_no_reading_is_warned_of(
    thread_board, tmp_path, capsys, driver, more, error, warning
):
    (tmp_path / "my.py").write_text(driver)
    flash(thread_board(), write_config(tmp_path, source=CALL, more=more))
    said = capsys.readouterr().err
    assert said.count(f"board: tercet: my:read {error}") == bool(error)
    assert f"warning: there is no usable reading for {warning}" in said


def test_a_callback_that_raises_is_warned_of_but_not_a_sensor_that_starts_late(
    thread_board, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(confirm, "_SETTLE_S", 120)
    (tmp_path / "my.py").write_text(
        "late = [None] * 90\ndef read(): return late.pop() if late else 20\ndef act(r): r['x']"
    )
    flash(thread_board(), write_config(tmp_path, source=CALL, more='[board]\ncallback = "my:act"'))
    said = capsys.readouterr().err
    assert "warning: the callback my:act raises" in said
    assert "have the same source" in said and said.count("warning") == 2


def test_a_board_whose_clock_crawls_is_confirmed(thread_board, tmp_path, capsys, monkeypatch):
    """As the virtual board's does on a busy computer. Its second sample is 30 s away."""
    monkeypatch.setattr(confirm, "_VALUES_S", 0.1)
    boot = """
import time
real = time.ticks_us
time.ticks_us = lambda: real() // 30
time.ticks_ms = lambda: real() // 30000
"""
    flash(thread_board(files={"boot.py": boot}), write_config(tmp_path, top="rate_hz = 1"))
    assert "It is running" in capsys.readouterr().err


def test_a_silent_port_is_soon_said_to_be_waited_for(tmp_path, monkeypatch, capsys):
    def give_up(self, text, seconds):
        if "Waiting for loop://" in capsys.readouterr().err:
            raise KeyboardInterrupt
        assert seconds < 2

    monkeypatch.setattr(repl.Repl, "_hears", give_up)
    with pytest.raises(KeyboardInterrupt):
        flash_command.callback(write_config(tmp_path), "loop://", False, False)
    assert "Interrupted: nothing was written" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("step", "state"), [("install", "its old program or the new"), ("listen", "the new program")]
)
def test_an_interrupted_flash_says_what_the_board_has(
    thread_board, tmp_path, monkeypatch, capsys, step, state
):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(flasher, step, interrupt)
    with pytest.raises(KeyboardInterrupt):
        flash_command.callback(write_config(tmp_path), thread_board().port, False, False)
    assert f"Interrupted: the board has {state}" in capsys.readouterr().err


@pytest.mark.parametrize("command", [flash_command, monitor_command])
@pytest.mark.parametrize("port", ["/dev/pts/9999", "/dev/cu.usbmodem1", "COM93", "loop://"])
def test_a_port_without_its_option_is_recognised(command, port):
    assert "use --port" in str(CliRunner().invoke(command, [port]).exception)


def test_a_folder_or_a_file_is_no_port(tmp_path):
    for path, kind in [(tmp_path, "folder"), (write_config(tmp_path), "file")]:
        with pytest.raises(TercetError, match=f"is a {kind}, not a serial port"):
            open_port(str(path))


def test_a_closed_port_is_free_even_if_a_starting_process_shares_it(thread_board):
    name = thread_board().port
    port = open_port(name)
    with open(os.dup(port.fileno()), "rb"):
        close_port(port)
        with open_port(name) as again:
            assert again.is_open


def test_the_monitor_recognises_text_mode(socket_board):
    board = socket_board()
    board.is_silent, board.babble = True, b"level:30.1,flow:-2\r\n"
    done = tercet("monitor", "--port", board.port, "--seconds=1", "--quiet")
    assert done.returncode == 1
    assert 'in text mode, which is for plotters; remove output = "text"' in done.stderr


def test_a_stopped_program_is_started_as_the_monitor_advises(thread_board, tmp_path):
    board = thread_board()
    flash(board, write_config(tmp_path))
    board.mpremote("ls")
    done = tercet("monitor", "--port", board.port, "--seconds=1", "--timeout=0.5")
    assert f"`mpremote connect {board.port} reset`" in done.stderr
    with Terminal(board) as terminal:  # the monitor's greetings have typed nothing
        terminal.type(wire.command(wire.Command.HELLO, 1) + b"\x04", b"soft reboot")
    assert len(watch(board)[1])
