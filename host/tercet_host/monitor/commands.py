"""What a user asks of a board: its status, and taking a sensor out or letting it back."""

from tercet_host.live.feed import Heartbeat, Item
from tercet_host.live.fleet import Link
from tercet_host.monitor.options import Options
from tercet_sim.errors import TercetError, suggest


class Commands:
    def __init__(self, options: Options) -> None:
        self.answers: dict[str, Heartbeat] = {}  # for --status, by port
        self._options = options
        self._unsent = bool(options.take_out or options.readmit)
        self._asked: set[str] = set()

    def hear(self, item: Item) -> None:
        if isinstance(item, Heartbeat) and item.board.port in self._asked:
            self.answers[item.board.port] = item

    def advance(self, link: Link) -> bool:
        """Send what the options ask for. True once the board has answered all of it."""
        connection = link.connection
        if not (connection and connection.connected and link.board.description):
            return not (self._unsent or (connection and connection.pending) or self._awaits(link))
        if self._unsent:
            # Every name is checked before any command is given.
            out = [_find_sensor(link, name) for name in self._options.take_out]
            back = [_find_sensor(link, name) for name in self._options.readmit]
            for order, sensors in ((connection.readmit, back), (connection.take_out, out)):
                for sensor in sensors:
                    order(*sensor)
            self._unsent = False
        if self._awaits(link) and not connection.pending and link.port not in self._asked:
            self._asked.add(link.port)
            connection.request_status()
        return not connection.pending and not self._awaits(link)

    def _awaits(self, link: Link) -> bool:
        return self._options.status and link.port not in self.answers


def status_lines(heartbeat: Heartbeat) -> list[str]:
    board, status = heartbeat.board, heartbeat.status
    assert board.description
    lines = [
        f"{board.label} on {board.port}: build {board.description.build}, up {status.time:,.1f} s",
        f"  {status.taken:,} samples taken, {status.sent:,} sent (now 1 in {status.stride}), "
        f"{status.overruns:,} overruns, {status.callback_errors:,} callback errors",
    ]
    for info, reasons in zip(board.description.layout.channels, status.reasons, strict=True):
        for sensor, why in zip(info.sensors, reasons, strict=True):
            state = f"isolated: {', '.join(why)}" if why else "in the vote"
            lines.append(f"  {info.name}.{sensor} {state}")
    return lines


def _find_sensor(link: Link, name: str) -> tuple[str, str]:
    assert link.board.description
    channels = link.board.description.layout.channels
    known = {f"{c.name}.{sensor}": (c.name, sensor) for c in channels for sensor in c.sensors}
    if name not in known:
        raise TercetError(f"{link.board.label} has no sensor {name!r}; {suggest(name, known)}")
    return known[name]
