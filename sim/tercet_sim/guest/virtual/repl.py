"""Start-up and the two prompts, as a board has them.

The desktop's own REPL will not do: it ends at a soft reset, knows no boot.py or main.py, and
dies of a Ctrl-C that comes at the wrong moment.
"""

import builtins
import io
import os
import select
import sys

from . import supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_OWN_FRAME = '  File "' + __file__.rsplit("/", 1)[0]
_WINDOW = 128  # of raw-paste mode, in bytes
_A, _B, _C, _D, _E = b"\x01", b"\x02", b"\x03", b"\x04", b"\x05"
_write = sys.stdout.buffer.write
_print = print


def _say(text: str) -> None:
    _write(text.replace("\n", "\r\n").encode())


def _cooked_print(*values: object, sep: str = " ", end: str = "\n", file: "Any" = None) -> None:
    if file is None or file is sys.stdout:
        _say(sep.join([str(value) for value in values]) + end)
    else:
        _print(*values, sep=sep, end=end, file=file)


def _show_value(value: object) -> None:
    if value is not None:
        builtins._ = value
        _say(repr(value) + "\n")


def _traceback(error: BaseException) -> str:
    text = io.StringIO()
    sys.print_exception(error, text)
    return "\n".join(x for x in text.getvalue().split("\n") if not x.startswith(_OWN_FRAME))


class Repl:
    def __init__(self, names: "dict[str, Any]") -> None:
        self._names = names
        self._raw = supervisor.START == "raw"
        self._keys = select.poll()  # waiting here, unlike in a read, lets timers run
        self._keys.register(sys.stdin, select.POLLIN)
        builtins.print = _cooked_print  # type: ignore[assignment]
        builtins.__repl_print__ = _show_value

    def serve(self) -> None:
        scripts = ["boot.py"] if self._raw else ["boot.py", "main.py"]
        while True:
            try:
                while scripts:
                    if not self._run_file(scripts.pop(0)):
                        scripts.clear()
                supervisor.tell(supervisor.PROMPT)
                while True:
                    self._raw_prompt() if self._raw else self._friendly_prompt()
                    self._raw = not self._raw
            except KeyboardInterrupt:  # it was sent just as the code ended
                scripts.clear()

    def _run_file(self, name: str) -> bool:
        if name not in os.listdir():
            return True
        with open(name, "rb") as file:
            source = file.read()
        failure = self._run(source, name, "exec")
        _say(failure)
        return not failure

    def _run(self, source: bytes, name: str, mode: str) -> str:
        """The traceback, if there is one."""
        try:
            supervisor.tell(supervisor.RUNNING)
            exec(compile(source, name, mode), self._names)
        except SystemExit:
            self._soft_reset()
        except BaseException as error:
            return _traceback(error)
        return ""

    def _run_typed(self, source: bytes, mode: str) -> None:
        failure = self._run(source, "<stdin>", mode)
        supervisor.tell(supervisor.PROMPT)
        _say("\x04" + failure + "\x04" if self._raw else failure)

    def _soft_reset(self) -> None:
        _say("MPY: soft reboot\n")
        supervisor.restart("raw" if self._raw else "soft")

    def _key(self) -> bytes:
        self._keys.poll()
        return sys.stdin.buffer.read(1)

    def _raw_prompt(self) -> None:
        line, key = bytearray(), _A
        while key != _B:
            if key == _A and line == _E + b"A":
                self._raw_paste()
                _say(">")
            elif key == _A:
                _say("raw REPL; CTRL-B to exit\n>")
            elif key == _D:
                _say("OK" if line else "OK\n")
                self._run_typed(bytes(line), "exec") if line else self._soft_reset()
                _say(">")
            line.extend(key)
            if key in (_A, _C, _D):
                line = bytearray()
            key = self._key()
        _say("\n")

    def _raw_paste(self) -> None:
        _write(b"R\x01" + bytes((_WINDOW, 0)) + _A)
        source = bytearray()
        while (key := self._key()) not in (_C, _D):
            source.extend(key)
            if len(source) % _WINDOW == 0:
                _write(_A)
        _write(_D)
        self._run_typed(bytes(source) if key == _D else b"raise KeyboardInterrupt", "exec")

    def _friendly_prompt(self) -> None:
        _say("%s; Tercet virtual board\n>>> " % sys.version.split("; ")[1])
        typed = b""
        while (key := self._key()) != _A:
            if key == _B:
                _say("\n%s; Tercet virtual board\n>>> " % sys.version.split("; ")[1])
                typed = b""
            elif key == _C:
                _say("\n>>> ")
                typed = b""
            elif key == _D and not typed:
                _say("\n")
                self._soft_reset()
            elif key == _E and not typed:
                self._paste()
            elif key in b"\r\n":
                typed = self._enter(typed)
            elif key in b"\x08\x7f" and typed[-1:] not in b"\n":
                _say("\x08 \x08")
                typed = typed[:-1]
            elif key == b"\t" or b" " <= key <= b"~":  # as on a board, which so ignores a monitor
                _write(key)
                typed += key
        _say("\n")

    def _enter(self, typed: bytes) -> bytes:
        """Run what is typed, unless it is a block or bracket that no empty line has ended."""
        _say("\n")
        depth = sum((byte in b"([{") - (byte in b")]}") for byte in typed)
        unfinished = depth > 0 or b":\n" in typed + b"\n" or typed.startswith(b"@")
        if unfinished and not typed.endswith(b"\n"):
            _say("... ")
            return typed + b"\n"
        if typed.strip():
            self._run_typed(typed, "single")
        _say(">>> ")
        return b""

    def _paste(self) -> None:
        _say("\npaste mode; Ctrl-C to cancel, Ctrl-D to finish\n=== ")
        source = bytearray()
        while (key := self._key()) not in (_C, _D):
            source.extend(key)
            _write(b"\r\n=== " if key == b"\r" else key)
        _say("\n")
        if key == _D:
            self._run_typed(bytes(source), "exec")
        _say(">>> ")
