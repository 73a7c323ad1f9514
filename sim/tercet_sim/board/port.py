"""A pseudo-terminal that behaves as a board's USB serial port does."""

import os
import time
from contextlib import suppress

from tercet_sim.errors import TercetError

_BUFFER = 4096
_PATIENCE_S = 1.0  # as on a Pico, a host that does not read holds the board up for this long


class Port:
    """Output is lost while no program has the port open, and after a wait if it does not read."""

    def __init__(self) -> None:
        try:
            import tty

            self._fd, far_end = os.openpty()
        except (ImportError, OSError) as error:
            raise TercetError(
                "this computer has no pseudo-terminals, which a virtual board needs; "
                "on Windows use WSL, or try `tercet demo`."
            ) from error
        tty.setraw(far_end)
        self.name = os.ttyname(far_end)
        os.close(far_end)  # so that reads tell whether anyone else has it open
        os.set_blocking(self._fd, False)
        self.connected = False
        self._unsent = bytearray()
        self._moved_at = 0.0

    def fileno(self) -> int:
        return self._fd

    def close(self) -> None:
        os.close(self._fd)

    def read(self) -> bytes:
        """What the host has sent; it does not wait."""
        try:
            data = os.read(self._fd, _BUFFER)
            self.connected = bool(data)
        except OSError as error:
            data = b""
            self.connected = isinstance(error, BlockingIOError)
        return data

    @property
    def backlog(self) -> bool:
        return bool(self._unsent)

    def write(self, data: bytes = b"") -> None:
        """Send `data` and any backlog. The caller holds further output while there is a backlog."""
        if not self._unsent:
            self._moved_at = time.monotonic()
        self._unsent += data
        if self.connected and self._unsent:
            with suppress(OSError):
                del self._unsent[: os.write(self._fd, self._unsent)]
                self._moved_at = time.monotonic()
        if not self.connected or time.monotonic() - self._moved_at > _PATIENCE_S:
            self._unsent.clear()
