"""Opening a file that the user named, and telling it from a serial port."""

import os
import re
from pathlib import Path
from typing import BinaryIO

from tercet_sim.errors import TercetError

_DEVICE = re.compile(r"(?i)(\\\\\.\\)?COM\d+|/dev/(tty|cu\.|pts/|serial/).*")
_URL = re.compile(r"\w\w+:([/\\].*)?")  # as a path, a URL has lost some of its slashes


def open_input(path: Path) -> BinaryIO:
    """Open a file or a pipe for reading, or say plainly why that cannot be done."""
    if path.is_dir():
        raise TercetError(f"{path} is a folder; give a file name.")
    if _is_device(str(path)):  # opening it may reset a board, and reading it would never end
        raise TercetError(
            f"{path} is a serial port, where a file belongs; to watch or record a board, "
            f"use `tercet monitor --port {path}`."
        )
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise TercetError(f"{path} does not exist; check the name and the folder.") from None
    except OSError as error:
        raise TercetError(f"cannot read {path}: {error.strerror}.") from error


def looks_like_port(name: str) -> bool:
    """Whether a name that was given where a file belongs is a device or a pyserial URL."""
    return _is_device(name) or (not os.path.isfile(name) and bool(_URL.fullmatch(name)))


def _is_device(name: str) -> bool:
    if name == "/dev/stdin" or os.path.isfile(name):
        return False
    return any(map(_DEVICE.fullmatch, (name, os.path.realpath(name))))
