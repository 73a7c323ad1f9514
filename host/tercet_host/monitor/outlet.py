"""Each consumer works in a thread of its own, so that a slow one holds up nothing else."""

import threading
from collections.abc import Callable, Sequence

from tercet_host.live.backlog import Backlog
from tercet_host.live.feed import Item

_BATCH_S = 0.2


class Outlet:
    """Calls `write` several times a second with what has been `put`, even if that is nothing.

    `close` is called last. If `write` raises, that is the end, and `error` holds the exception.
    """

    def __init__(
        self, name: str, write: Callable[[Sequence[Item]], None], close: Callable[[], None]
    ) -> None:
        self.name = name
        self.error: Exception | None = None
        self.backlog = Backlog(name)
        self._write, self._close = write, close
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def finish(self, timeout_s: float) -> bool:
        """Write what is left. False if that is not done in time."""
        self._closing.set()
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def _work(self) -> None:
        last = False
        try:
            while not last:
                last = self._closing.wait(_BATCH_S)
                self._write(self.backlog.take())
        except Exception as error:
            self.error = error
        finally:
            self._close()
