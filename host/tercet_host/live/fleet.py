"""Any number of boards, each read by a thread of its own."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Self

from tercet_host.link import messages
from tercet_host.link.connection import Connection
from tercet_host.link.console import is_plotter_line, is_prompt
from tercet_host.link.ports import BAUD
from tercet_host.link.session import SILENCE_S, WINDOW
from tercet_host.live.feed import Board, Item
from tercet_host.live.timeline import Timeline
from tercet_host.live.translator import Enrol, Translator
from tercet_sim.errors import TercetError

_REOPEN_S = 1.0
# A read costs much the same however little it brings, so reads are spaced out unless samples are
# piling up. This also keeps babble from taking the processor.
_TURN_S = 0.035
_CLOSE_S = 3.0


class Link:
    def __init__(self, port: str, deliver: Callable[[Item], None], enrol: Enrol) -> None:
        self.port = port
        self.connection: Connection | None = None
        self.trouble = ""  # why the port does not open, or why what is on it is not taken
        self.heard = time.monotonic()  # when the board was last connected, or else the start
        self.in_text_mode = False  # it prints results, and does not answer
        self._at_prompt = False
        self._reported = ""
        self._deliver = deliver
        self._translator = Translator(port, enrol)

    @property
    def board(self) -> Board:
        return self._translator.board

    @property
    def advice(self) -> str:
        """Why the board may not be answering, and the remedy."""
        if self.trouble:
            return self.trouble
        if self.in_text_mode:
            return (
                'the board is in text mode, which is for plotters; remove output = "text" from '
                "[board] and flash again."
            )
        reset = f"press reset or run `mpremote connect {self.port} reset`"
        if self._at_prompt:
            return f"its program has stopped at MicroPython's prompt; to start it, {reset}."
        return (
            f"its program may be stopped, as after mpremote, Thonny or a crash: {reset}. "
            "If it has no program yet, run `tercet flash`."
        )

    def answering(self) -> Connection:
        if not (self.connection and self.connection.connected):
            raise TercetError(f"{self.board.label} is not answering; try again once it is.")
        return self.connection

    def notify(self, text: str) -> None:
        self._deliver(self._translator.event(time.time(), "notice", text))

    def run(self, stop: threading.Event, baud: int, silence_s: float) -> None:
        while self.connection is None:
            try:
                self.connection = Connection(self.port, baud=baud, silence_s=silence_s)
            except TercetError as error:
                self.trouble = str(error)
                if stop.wait(_REOPEN_S):  # as it is at once if no port opens
                    return
                self._report(self.trouble)
        with self.connection as connection:
            while not stop.is_set():
                began, bytes_before = time.monotonic(), connection.counters.bytes
                received = connection.read()
                for message in received:
                    self._note(message)
                    for item in self._translator.items(message):
                        self._deliver(item)
                if connection.connected:
                    self.heard, self.trouble, self._reported = began, "", ""
                elif connection.problem:
                    self._report(connection.problem)
                is_behind = connection.counters.bytes - bytes_before >= WINDOW // 2
                if not (is_behind and any(isinstance(m, messages.Samples) for m in received)):
                    time.sleep(max(0, began + _TURN_S - time.monotonic()))

    def _note(self, message: messages.Message) -> None:
        if isinstance(message, messages.Samples | messages.Status):
            self.in_text_mode = self._at_prompt = False
        elif isinstance(message, messages.Text):
            plots, prompts = is_plotter_line(message.line), is_prompt(message.line)
            if plots or prompts:
                self.in_text_mode, self._at_prompt = plots, prompts

    def _report(self, trouble: str) -> None:
        self.trouble = trouble
        if trouble != self._reported:
            self._reported = trouble
            self._deliver(self._translator.event(time.time(), "disconnected", trouble))


class Fleet:
    """`deliver` is called from every link's thread, and must not wait.

    `timeline` gives the point from which a board's `time` goes on, by the board's id.
    """

    def __init__(
        self,
        ports: Sequence[str],
        deliver: Callable[[Item], None],
        timeline: Callable[[str], Timeline] = lambda board_id: Timeline(),
        baud: int = BAUD,
        silence_s: float = SILENCE_S,
    ) -> None:
        self._timeline = timeline
        self._timelines: dict[str, Timeline] = {}
        self._holders: dict[str, str] = {}  # the id in use on each port
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._error: Exception | None = None
        self.links = [Link(port, deliver, self._enroller(port)) for port in dict.fromkeys(ports)]
        self._threads = [
            threading.Thread(target=self._run, args=(link, baud, silence_s), daemon=True)
            for link in self.links
        ]

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        deadline = time.monotonic() + _CLOSE_S
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))

    def check(self) -> None:
        """Raise what has stopped a link, or why no port at all has opened."""
        if self._error:
            raise self._error
        if all(link.trouble and not link.connection for link in self.links):
            raise TercetError(self.links[0].trouble)

    def _run(self, link: Link, baud: int, silence_s: float) -> None:
        try:
            link.run(self._stop, baud, silence_s)
        except Exception as error:
            self._error = error

    def _enroller(self, port: str) -> Enrol:
        def enrol(own_id: str) -> tuple[str, Timeline]:
            with self._lock:
                # Chips without an id go by their name, which two can share.
                taken = {
                    self._holders.get(link.port)
                    for link in self.links
                    if link.port != port and link.connection and link.connection.connected
                }
                board_id, copy = own_id, 1
                if self._holders.get(port, "").startswith(f"{own_id}-"):
                    board_id = self._holders[port]
                while board_id in taken:
                    copy += 1
                    board_id = f"{own_id}-{copy}"
                self._holders[port] = board_id
                if board_id not in self._timelines:
                    self._timelines[board_id] = self._timeline(board_id)
                return board_id, self._timelines[board_id]

        return enrol
