"""A fixed ring of samples between one writer, which may be an interrupt, and one reader."""

from array import array


class Ring:
    """Up to `capacity` samples of `width` integers each, in `data`.

    The writer alone moves `head` and the reader alone `tail`, so they need no lock.
    """

    def __init__(self, width: int, capacity: int) -> None:
        if width < 1 or capacity < 1:
            raise ValueError("width and capacity must be at least 1")
        self.width = width
        self._end = width * (capacity + 1)  # a spare sample tells full from empty
        self.data = array("i", bytes(4 * self._end))
        self.head = 0
        self.tail = 0
        self.overruns = 0

    def push(self) -> bool:
        """Keep the sample just written at `data[head:]`. If the ring is full, count it as lost."""
        head = (self.head + self.width) % self._end
        if head == self.tail:
            self.overruns += 1
            return False
        self.head = head
        return True

    def ready(self) -> int:
        """How many samples lie in one piece at `data[tail:]`."""
        head = self.head
        return ((head if head >= self.tail else self._end) - self.tail) // self.width

    def release(self, count: int) -> None:
        """Give back the oldest `count` samples, at most `ready()`."""
        self.tail = (self.tail + count * self.width) % self._end
