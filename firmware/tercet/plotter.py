"""Plain text in place of frames: `name:value` pairs, as Thonny's and Arduino's plotters read."""

from ._port import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MOST_BYTES_IN = const(16)


class Plotter:
    def __init__(self, plan: "dict[str, Any]", node: "Any") -> None:
        self._node = node
        self._stride, labels = plan["text"]
        self._fields = [(label, node.latest[name]) for label, (name, _) in zip(labels, node.names)]
        self._skip = 0
        self._byte = bytearray(1)

    def send(self, start: int, count: int) -> None:
        """Print the block's newest sample, if a line is due. What has no value is left out."""
        self._skip -= count
        if self._skip < 0:
            self._skip %= self._stride
            pairs = [label % view.value for label, view in self._fields if view.value is not None]
            line = (",".join(pairs) + "\r\n").encode()
            self._node.console.write(line, len(line))

    def serve(self) -> None:
        """Drop what the host sends: a full input buffer would keep Ctrl-C out."""
        console = self._node.console
        for _ in range(_MOST_BYTES_IN):
            if not console.any():
                break
            console.readinto(self._byte)


build = Plotter
