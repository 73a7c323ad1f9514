"""`tercet board` behaves as a board does."""

import os
import signal
import sys

import pytest

from support.boards import start_board as start_board
from support.boards import tercet, wait_until
from support.flashing import Terminal, flash, watch, write_config
from support.flashing import thread_board as thread_board
from tercet import row

BOOT = {"boot.py": "print('boot')\norder = 'b'", "main.py": "print('main after', order)"}


def test_resets_run_boot_and_main_as_a_board_does(thread_board):
    board = thread_board(files=BOOT)
    with Terminal(board) as terminal:
        terminal.run("open('kept', 'w').close()")
        assert b"boot\r\nraw REPL" in terminal.type(b"\x04", b"to exit\r\n>")
        terminal.type(b"\x02", b">>> ")
        assert b"soft reboot\r\nboot\r\nmain after b\r\n" in terminal.type(b"\x04", b">>> ")
        terminal.type(b"import machine; machine.reset()\r", b"boot\r\nmain after b\r\n")
        assert terminal.run("import os; print(os.listdir())") == "['boot.py', 'kept', 'main.py']\n"


def test_the_prompt_takes_expressions_blocks_and_corrections(thread_board):
    with Terminal(thread_board()) as terminal:
        terminal.type(b"6 * 8\x7f7\r", b"42\r\n>>> ")
        terminal.type(b"for n in (1,\r2):\r print(n * 111)\r\r", b"111\r\n222\r\n>>> ")
        printed = terminal.type(b"1 / 0\r", b"ZeroDivisionError")
        assert printed.count(b"File") == 1


@pytest.mark.parametrize("loop", ["pass", "time.sleep(100)", "sys.stdin.buffer.read(1000)"])
def test_ctrl_c_stops_a_program(thread_board, loop):
    with Terminal(thread_board()) as terminal:
        terminal.type(f"\x05import sys, time\rprint(6*7)\rwhile True: {loop}\x04".encode(), b"42")
        terminal.type(b"\x03", b"KeyboardInterrupt")
        assert terminal.run("print('alive')") == "alive\n"


def test_every_byte_passes_both_ways(thread_board):
    echo = (
        b"import micropython, sys; micropython.kbd_intr(-1); print('go', end='!'); "
        b"sys.stdout.buffer.write(sys.stdin.buffer.read(256))\r"
    )
    with Terminal(thread_board()) as terminal:
        terminal.type(echo, b"go!")
        terminal.write(bytes(range(256)))
        assert terminal.read(256) == bytes(range(256))


def test_the_guest_cannot_leave_its_folder(thread_board, tmp_path):
    board = thread_board()
    code = (
        "import os\nos.mkdir('a'); os.chdir('a'); open('../../../up', 'w').close()\n"
        "os.chdir('../..'); print(os.getcwd(), os.listdir('/..'))"
    )
    with Terminal(board) as terminal:
        assert terminal.run(code) == "/ ['a', 'up']\n"
    assert (board.folder / "up").exists() and not (tmp_path / "up").exists()


def test_the_stand_ins_allocate_nothing_for_a_sample(thread_board):
    code = """
import gc, machine, time
adc, pin, dog = machine.ADC(26), machine.Pin(5, machine.Pin.OUT), machine.WDT(timeout=60000)
ticks = 0
def tick(timer):
    global ticks
    ticks += 1
    adc.read_u16(); pin.toggle(); dog.feed()
def wait(count):
    while ticks < count:
        time.sleep_ms(1)
    return gc.mem_alloc()
machine.Timer(freq=1000, callback=tick)
gc.disable()
print(-wait(10) + wait(210))
"""
    with Terminal(thread_board()) as terminal:
        assert terminal.run(code) == "0\n"


def test_timers_run_under_asyncio(thread_board):
    code = """
import asyncio, machine, time
times = []
async def main():
    machine.Timer(period=10, callback=lambda timer: times.append(time.ticks_ms()))
    await asyncio.sleep(0.5)
asyncio.run(main())
print(len(set(times)) > 3)
"""
    with Terminal(thread_board()) as terminal:
        assert terminal.run(code) == "True\n"


def test_the_watchdog_outlives_a_soft_reset_and_bites(thread_board):
    main = "import machine\nprint('watchdog:', machine.reset_cause() == machine.WDT_RESET)"
    board = thread_board(files={"main.py": main})
    with Terminal(board) as terminal:
        terminal.type(b"import machine; machine.WDT(timeout=500)\r\x04", b"watchdog: True")
    assert "reset by a watchdog" in board.log()


def test_an_i2c_driver_fails_as_with_no_device(thread_board):
    code = "from machine import I2C, Pin\nb = I2C(0, scl=Pin(1))\nprint(b.scan())\nb.readfrom(9, 1)"
    with Terminal(thread_board()) as terminal:
        printed = terminal.run(code)
    assert printed.startswith("[]\n") and "OSError: [Errno 5]" in printed


def test_probes_show_the_scenario_and_its_faults(thread_board, tmp_path):
    scenario = tmp_path / "one_dead.toml"
    scenario.write_text(
        'seconds = 1000\n[signals.tank]\ntruth = [{ kind = "constant", value = 21.5 }]\n'
        'faults = [{ kind = "dropout", sensors = [2] }]'
    )
    board = thread_board(scenario=scenario)
    flash(board, write_config(tmp_path, source='{{ kind = "ds18b20", pin = {pin} }}'))
    channel = watch(board)[1].channels[0]
    assert channel.value[-1] == pytest.approx(21.5)
    assert channel.status[-1] == row.DEGRADED and channel.raw[-1, 1] == row.MISSING


def test_signals_stay_within_what_the_adc_can_report(thread_board, tmp_path):
    board = thread_board()
    source = '{{ kind = "adc", pin = {pin}, scale = -0.0001, offset = 18 }}'  # from 11.4 to 18
    flash(board, write_config(tmp_path, source=source))
    channel = watch(board)[1].channels[0]
    assert (channel.status == row.OK).all()
    assert ((channel.readings > 12) & (channel.readings < 17.5)).all()


@pytest.mark.skipif(not os.path.exists("/proc/self/task"), reason="it finds the guest in /proc")
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_it_leaves_no_process_behind(start_board, how):
    board = start_board()
    with Terminal(board) as terminal:
        terminal.type(b"\x05print(6*7)\rwhile True: pass\x04", b"42")
    pid = board.process.pid
    with open(f"/proc/{pid}/task/{pid}/children") as children:
        (guest,) = children.read().split()
    board.process.send_signal(how)

    def has_ended():
        try:
            with open(f"/proc/{guest}/stat") as stat:
                return stat.read().rpartition(") ")[2].startswith("Z")
        except OSError:
            return True

    wait_until(has_ended)
    assert "Traceback" not in board.log()


def test_a_wrong_image_is_refused_before_any_port_is_given(tmp_path):
    (tmp_path / "x.uf2").write_text("hello")
    done = tercet("board", "--pico", tmp_path / "x.uf2")
    assert done.returncode == 1 and not done.stdout
    assert "not a UF2 file" in done.stderr or "`pico` extra" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows what the guest is doing")
def test_ctrl_c_while_code_is_being_compiled_does_not_hang_the_board(thread_board):
    boot = (
        "import time\nprint('go')\n"
        "exec('\\n'.join(['name%d = 0' % k for k in range(1000)]))\n"
        "print('compiled')\ntime.sleep(600)"
    )
    board = thread_board()
    with Terminal(board) as terminal:
        terminal.run(f"with open('main.py', 'w') as file: file.write({boot!r})")
        terminal.type(b"\x02\x04", b"go\r\n")
        assert b"compiled" in terminal.type(b"\x03", b">>> ")
        terminal.type(b"fresh = 6; fresh * 7\r", b"42")
