"""The optional parts of the board's program, flashed to a virtual board: real MicroPython."""

import re

from support.boards import start_board, wait_until  # noqa: F401
from support.nodes import only, samples
from tercet_host.link.connection import Connection
from tercet_host.link.messages import Samples, Text

CONFIG = """
rate_hz = 10
[board]
callback = "mine:step"
{board}
[channels.air]
resolution = 0.01
range = [-55, 125]
tolerance = 100
sensors = [
    {{ source = {{ kind = "ds18b20", pin = 4 }} }},
    {{ source = {{ kind = "call", function = "mine:read" }} }},
    {{ source = {{ kind = "call", function = "mine:broken" }} }},
]
[derived.double]
formula = "2 * air"
"""
MINE = """
def read():
    return 21.5

def broken():
    raise OSError(5)

def step(results):
    print("callback", results["air"].status, results["double"].value == 2 * results["air"].value)
"""
ASYNC_MAIN = """
import asyncio
import tercet_path
from tercet.node import Node

async def talk(air):
    while True:
        print("task", air.status)
        await asyncio.sleep(0.1)

async def main(node):
    await asyncio.gather(node.task(), talk(node.results()["air"]))

with Node() as node:
    asyncio.run(main(node))
"""


def flashed(board, folder, settings=""):
    (folder / "tercet.toml").write_text(CONFIG.format(board=settings))
    (folder / "mine.py").write_text(MINE)
    board.flash(folder / "tercet.toml")
    return board.port


def read_until_lines(port, *patterns, frames):
    messages = []

    def seen():
        messages.extend(link.read())
        lines = [text.line for text in only(Text, messages)]
        matched = all(any(re.fullmatch(p, line) for line in lines) for p in patterns)
        return matched and frames == bool(only(Samples, messages))

    with Connection(port) as link:
        wait_until(seen)
    return messages


def test_probes_drivers_and_a_callback_work_inside_the_users_asyncio_loop(start_board, tmp_path):  # noqa: F811
    board = start_board(files={"main.py": ASYNC_MAIN})
    port = flashed(board, tmp_path)
    block = samples(read_until_lines(port, "task degraded", "callback degraded True", frames=True))
    assert set(block.channels[0].readings[:, 1]) == {21.5}
    assert set(block.channels[0].left_out & 0b110) == {0b100}
    assert abs(block.derived[0].value - 2 * block.channels[0].value).max() < 1e-4
    assert "main.py" in board.mpremote("ls")


def test_text_output_has_lines_for_a_plotter_and_no_frames(start_board, tmp_path):  # noqa: F811
    port = flashed(start_board(), tmp_path, 'output = "text"')
    assert read_until_lines(port, r"air:-?\d+\.\d\d,double:-?\d+\.\d{6}", frames=False)
