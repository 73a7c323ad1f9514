"""A queue that never makes a link wait. What will not fit is dropped, counted and reported."""

import threading
from collections import Counter, deque

from tercet_host.live.feed import Event, Item, Samples, gap_event

BYTES_PER_BOARD = 16 << 20  # several minutes at 50 samples a second
_ITEM_BYTES = 1500  # roughly, for the objects round the numbers


class Backlog:
    """Each board has its own allowance, so that a fast one cannot crowd out the rest."""

    def __init__(self, reader: str, bytes_per_board: int = BYTES_PER_BOARD) -> None:
        self.dropped = 0  # samples
        self._reader = reader
        self._limit = bytes_per_board
        self._items: deque[Item] = deque()
        self._bytes: Counter[str] = Counter()
        self._gaps: dict[str, Event] = {}
        self._arrival = threading.Condition()

    def put(self, item: Item) -> None:
        port = item.board.port
        # Events are still taken once samples are not: they are few, and they matter more.
        limit = self._limit if isinstance(item, Samples) else 2 * self._limit
        with self._arrival:
            if self._bytes[port] < limit:
                self._bytes[port] += _size(item)
                self._items.append(item)
                self._arrival.notify()
            elif isinstance(item, Samples):
                self._drop(item)

    def take(self, timeout_s: float = 0) -> list[Item]:
        """All that is waiting."""
        with self._arrival:
            self._arrival.wait_for(lambda: self._items, timeout_s)
            items = [*self._items, *self._gaps.values()]
            self._items.clear()
            self._bytes.clear()
            self._gaps.clear()
        return items

    def _drop(self, samples: Samples) -> None:
        board, time, count = samples.board, float(samples.block.time[0]), len(samples.block)
        self.dropped += count
        if earlier := self._gaps.get(board.port):
            time, count = earlier.time or 0.0, earlier.count + count
        why = f"{self._reader} did not keep up"
        self._gaps[board.port] = gap_event(board, samples.host_time, time, count, "dropped", why)


def _size(item: Item) -> int:
    if not isinstance(item, Samples):
        return _ITEM_BYTES
    block = item.block
    numbers = sum(c.raw.nbytes + c.rows.nbytes for c in block.channels) + block.time.nbytes
    quantities = len(block.channels) + len(block.derived)
    return _ITEM_BYTES + 500 * quantities + numbers + 17 * len(block) * len(block.derived)
