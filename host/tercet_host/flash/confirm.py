"""Listening to a board that has just restarted, to learn whether its program works."""

import re
import time
from dataclasses import dataclass, field

import serial

from tercet_host.config import Config
from tercet_host.config.board import board_plan
from tercet_host.link.messages import Connected, Message, Samples, Status, Text
from tercet_host.link.session import Session
from tercet_sim.results import Block

_PLOTTER_LINE = re.compile(r"\w+:-?[\d.]+(,\w+:-?[\d.]+)*")
_PROMPT = re.compile(r"MicroPython \S+ on \d{4}-.*;|>>> ")
_MOST_LINES = 40


@dataclass
class Heard:
    running: bool = False
    ended: bool = False  # the board is at its prompt
    block: Block | None = None  # the first samples, if any came
    lines: list[str] = field(default_factory=list)  # what else it printed


def listen(port: serial.Serial, config: Config, patience_s: float) -> Heard:
    heard, session, ours = Heard(), Session(), False
    build, wants_frames = board_plan(config)["build"], config.board.output == "frames"
    slow = config.layout.rate_hz < 1
    deadline = time.monotonic() + patience_s
    port.timeout = 0.05
    while not heard.running and not heard.ended and (now := time.monotonic()) < deadline:
        if wants_frames:
            port.write(session.outgoing(now))
        frames = session.counters.frames
        for message in session.receive(port.read(port.in_waiting or 1), now, time.time()):
            if isinstance(message, Connected):
                ours = message.description.build == build
            elif ours or isinstance(message, Text):
                _note(message, heard, wants_frames, slow)
        if not frames and session.counters.frames:  # it is up; the description takes time too
            deadline = now + patience_s
    if wants_frames and not heard.ended:
        port.write(session.goodbye())
    return heard


def _note(message: Message, heard: Heard, wants_frames: bool, slow: bool) -> None:
    if isinstance(message, Samples):
        heard.running, heard.block = True, message.block
    elif isinstance(message, Status):
        # A slow board's next sample may be hours away, so its word for the first will do.
        heard.running |= message.taken > 0 and slow
    elif isinstance(message, Text) and not heard.ended:
        if _PROMPT.match(message.line):
            heard.ended = True
        elif not wants_frames and _PLOTTER_LINE.fullmatch(message.line):
            heard.running = True
        elif message.line.strip():
            heard.lines = [*heard.lines, message.line][-_MOST_LINES:]
