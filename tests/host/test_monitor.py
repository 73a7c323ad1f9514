import csv
import fcntl
import os
import pty
import re
import select
import signal
import struct
import subprocess
import termios
from itertools import pairwise

import pytest
from click.testing import CliRunner

from support.boards import tercet, wait_until
from tercet_host.cli.export import command as export_command
from tercet_host.cli.monitor import command as monitor_command
from tercet_sim.errors import TercetError

ESCAPE = "\x1b]0;x\x07"
HEADER = ["time", "level", "level_bound", "level_noise", "level_status", "level_isolated"]


def rows(path):
    if not path.exists():
        return []
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def times(table):
    return [float(row["time"]) for row in table]


def test_samples_gives_exactly_that_many_rows_and_export_gives_the_same(socket_board, tmp_path):
    board, live, record = socket_board(), tmp_path / "live.csv", tmp_path / "r.db"
    done = tercet(
        "monitor", "--port", board.port, "--samples=37", "--csv", live, "--record", record
    )
    assert done.returncode == 0, done.stderr
    table = rows(live)
    assert list(table[0]) == HEADER
    assert [b - a for a, b in pairwise(times(table))] == pytest.approx([0.02] * 36)
    assert all(28 < float(row["level"]) < 33 and row["level_status"] == "ok" for row in table)
    assert CliRunner().invoke(export_command, [str(record)]).stdout == live.read_text()


def test_a_pipe_gets_a_plain_line_for_each_sample(socket_board):
    done = tercet("monitor", "--port", socket_board().port, "--samples=7", encoding="utf-8")
    lines = done.stdout.splitlines()
    assert len(lines) == 7
    assert all(re.fullmatch(r"[\d.]+ s  level 30\.\d{3} ± 0\.\d{3} cm ok", line) for line in lines)
    assert "shed-01: 7 samples, 0 lost" in done.stderr


@pytest.mark.parametrize("limit", ["--samples=5", "--seconds=1"])
def test_silence_is_an_error_and_leaves_an_old_csv_alone(socket_board, tmp_path, limit):
    board, old = socket_board(), tmp_path / "old.csv"
    board.is_silent = True
    old.write_text("precious")
    done = tercet("monitor", "--port", board.port, limit, "--timeout=0.3", "--csv", old)
    assert done.returncode == 1
    assert f"error: no board answered on {board.port}" in done.stderr
    assert old.read_text() == "precious"


def test_a_port_that_does_not_exist_is_an_error(tmp_path):
    done = tercet("monitor", "--port", tmp_path / "tty")
    assert done.returncode == 1
    assert f"error: there is no port {tmp_path / 'tty'}" in done.stderr


def test_a_board_that_dies_short_of_the_samples_is_an_error(socket_board, start_monitor, tmp_path):
    board, out = socket_board(), tmp_path / "out.csv"
    monitor = start_monitor("--port", board.port, "--samples=99999", "--timeout=4", "--csv", out)
    wait_until(lambda: rows(out))
    board.stop()
    assert monitor.process.wait(60) == 1
    assert f"after {len(rows(out))} of 99,999 samples" in monitor.err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_every_sample(socket_board, start_monitor, tmp_path, number):
    live, record = tmp_path / "live.csv", tmp_path / "r.db"
    monitor = start_monitor("--port", socket_board().port, "--csv", live, "--record", record)
    wait_until(lambda: rows(live))
    assert monitor.end(number) == 0
    assert f"shed-01: {len(rows(live))} samples" in monitor.err
    assert [path.name for path in tmp_path.glob("r.db*")] == ["r.db"]
    assert CliRunner().invoke(export_command, [str(record)]).stdout == live.read_text()


def test_time_runs_on_through_a_reboot_and_new_channels_get_a_new_file(
    socket_board, start_monitor, tmp_path
):
    board, first, second = socket_board(), tmp_path / "run.csv", tmp_path / "run-3.csv"
    (tmp_path / "run-2.csv").write_text("precious")
    monitor = start_monitor("--port", board.port, "--csv", first)
    wait_until(lambda: len(rows(first)) > 20)
    board.reboot()
    monitor.wait_for("the board started again")
    board.reboot(channel="depth")
    wait_until(lambda: rows(second))
    assert monitor.end() == 0
    assert all(a < b for a, b in pairwise(times(rows(first) + rows(second))))
    assert "depth" in rows(second)[0]
    assert f"go to {second}" in monitor.err
    assert (tmp_path / "run-2.csv").read_text() == "precious"


def test_dead_and_babbling_boards_do_not_hold_up_the_rest(socket_board, start_monitor, tmp_path):
    good, twin = socket_board(unique_id=b"\x07"), socket_board(unique_id=b"\x07")
    silent, babbler = socket_board(), socket_board()
    silent.is_silent = babbler.is_silent = True
    babbler.babble = b"oops\r\n" * 2000 + bytes(range(256)) * 40
    ports = [tmp_path / "unplugged", silent.port, babbler.port, good.port, twin.port]
    out = tmp_path / "all.csv"
    monitor = start_monitor(*(f"--port={port}" for port in ports), "--csv", out, "--quiet")
    monitor.wait_for("printed lines skipped")
    wait_until(lambda: len({r["board"] for r in rows(out) if float(r["time"] or 0) > 1}) == 2)
    assert monitor.end() == 0
    for label in ("shed-07", "shed-07-2"):
        own = times(row for row in rows(out) if row["board"] == label)
        assert [b - a for a, b in pairwise(own)] == pytest.approx([0.02] * (len(own) - 1))
    assert all(f"no board answered on {port}" in monitor.err for port in ports[:3])


def test_a_reader_that_never_reads_holds_up_neither_the_csv_nor_the_exit(
    socket_board, start_monitor, tmp_path
):
    out, board = tmp_path / "out.csv", socket_board(channel="long" * 16, rate_hz=1000)
    monitor = start_monitor("--port", board.port, "--csv", out, "--every=0", stdout=subprocess.PIPE)
    wait_until(lambda: out.exists() and out.read_bytes().count(b"\n") > 1200)  # 120 kB of lines
    assert monitor.end() == 0
    assert f": {len(rows(out)):,} samples" in monitor.err
    monitor.process.stdout.close()


def test_a_reader_that_leaves_ends_the_monitor_quietly(socket_board, start_monitor):
    monitor = start_monitor("--port", socket_board().port, "--csv=-", stdout=subprocess.PIPE)
    assert monitor.process.stdout.readline().decode().strip().split(",") == HEADER
    monitor.process.stdout.close()
    assert monitor.process.wait(60) == 0
    assert "rror" not in monitor.err


def test_exit_on_waits_for_that_status(socket_board, start_monitor):
    board = socket_board()
    monitor = start_monitor("--port", board.port, "--exit-on=conflict")
    board.offsets[1] = 9000
    monitor.wait_for("level.b isolated: disagreeing")
    assert monitor.process.poll() is None
    board.offsets.update(dict.fromkeys(range(3), 33000))  # out of range
    assert monitor.process.wait(60) == 3
    assert "level on shed-01 was failed at" in monitor.err


def test_a_sensor_is_taken_out_and_readmitted(socket_board):
    port = socket_board().port
    out = tercet("monitor", "--port", port, "--take-out=level.b", "--status").stdout
    assert "level.a in the vote\n  level.b isolated: maintenance" in out
    wrong = tercet("monitor", "--port", port, "--take-out=levl.a")
    assert wrong.returncode == 1
    assert "did you mean 'level.a'?" in wrong.stderr
    back = tercet("monitor", "--port", port, "--readmit=level.b", "--status").stdout
    assert back.count("in the vote") == 3


def test_a_boards_text_stays_text_in_lines_and_csv(socket_board, start_monitor, tmp_path):
    board = socket_board(name=f"n{ESCAPE}", channel="=1+1", unit=ESCAPE, sensors=["@a", "b", "c"])
    board.offsets[0] = 9000
    out = tmp_path / "out.csv"
    monitor = start_monitor("--port", board.port, "--csv", out)
    monitor.wait_for("isolated")
    board.print(f"hello{ESCAPE}")
    monitor.wait_for(r"board: hello\x1b]0;x")
    monitor.end()
    assert r"\x1b]0;x" in monitor.out
    assert "\x1b" not in monitor.out + monitor.err
    assert rows(out)[-1]["'=1+1_isolated"] == "'@a"


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--csv=same", "--record=same"], "also another output"),
        (["--csv=none/out.csv"], "cannot write"),
        (["--record=none/r.db"], "check that its folder exists"),
        (["--web-address=x", "--record=r.db"], "not PORT or HOST:PORT"),
    ],
)
def test_a_wrong_option_is_named_and_makes_no_file(tmp_path, monkeypatch, options, complaint):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(TercetError, match=complaint):
        monitor_command.main(["--port=loop://", *options])
    assert not list(tmp_path.iterdir())


def test_the_live_view_obeys_keys_and_gives_the_terminal_back(socket_board, start_monitor):
    board = socket_board(unit=f"[red]{ESCAPE}")
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 120, 0, 0))
    modes, shown = termios.tcgetattr(theirs), bytearray()
    monitor = start_monitor(
        *("--port", board.port),
        stdin=theirs,
        stdout=theirs,
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        env={**os.environ, "TERM": "xterm", "COLUMNS": "120", "LINES": "24"},
    )

    def screen():
        while select.select([ours], [], [], 0)[0]:
            shown.extend(os.read(ours, 1 << 16))
        return shown.decode(errors="replace")

    for keys, expected in (
        ("", r"[red]\x1b]0;x"),
        ("\x1b[Bt", "Take level.b out of the vote?"),
        ("y", "level.b isolated: maintenance"),
        ("r", "level.b back in the vote"),
        ("s", "0 callback errors"),
    ):
        os.write(ours, keys.encode())
        wait_until(lambda: expected in screen())  # noqa: B023
    os.write(ours, b"q")
    wait_until(lambda: screen() and monitor.process.poll() is not None)
    assert monitor.process.returncode == 0
    assert ESCAPE not in screen()
    assert "\x1b[?1049l" in screen()
    assert termios.tcgetattr(theirs) == modes
    os.close(ours)
    os.close(theirs)
