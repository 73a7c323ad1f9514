"""Single key presses from the terminal."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_ARROWS = {"A": "up", "B": "down", "H": "up", "P": "down"}  # POSIX's, then Windows's
_KEY = re.compile(r"(?:\x1b[\[O][0-9;]*|[\0\xe0])(.)|(.)", re.DOTALL)

Pressed = Callable[[], list[str]]


def _names(typed: str) -> list[str]:
    return [plain or _ARROWS.get(special, "") for special, plain in _KEY.findall(typed)]


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def keyboard() -> Iterator[Pressed]:
        def pressed() -> list[str]:
            typed = ""
            while msvcrt.kbhit():
                typed += msvcrt.getwch()
                if typed[-1] in "\0\xe0":
                    typed += msvcrt.getwch()
            return _names(typed)

        yield pressed

else:
    import select
    import termios
    import tty

    @contextmanager
    def keyboard() -> Iterator[Pressed]:
        """Gives a function that returns the keys pressed since its last call, without waiting."""

        def pressed() -> list[str]:
            if not _in_foreground() or not select.select([0], [], [], 0)[0]:
                return []
            return _names(os.read(0, 256).decode("ascii", "ignore"))

        if not _in_foreground():  # a background job would be stopped for touching the terminal
            yield list
            return
        before = termios.tcgetattr(0)
        tty.setcbreak(0)
        try:
            yield pressed
        finally:
            with suppress(termios.error):  # the terminal may have hung up
                termios.tcsetattr(0, termios.TCSANOW, before)

    def _in_foreground() -> bool:
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:
            return False
