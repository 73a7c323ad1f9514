"""What watching boards yields. `host_time` is Unix time; `time` is as in timeline.py."""

from dataclasses import dataclass
from typing import Literal

from tercet_host.link.messages import Description, Status
from tercet_sim.results import Block

Kind = Literal[
    "connected",
    "disconnected",
    "reboot",
    "gap",
    "decimation",
    "isolated",
    "returned",
    "console",
    "notice",
]


@dataclass(frozen=True, eq=False)
class Board:
    """A board as it last described itself. Until one answers, only `port` is known."""

    port: str  # as it was asked for, even if the board has since moved
    id: str = ""
    description: Description | None = None

    @property
    def name(self) -> str:
        return (self.description.name or self.id) if self.description else self.port

    @property
    def label(self) -> str:
        """Tells the board from others that were flashed with the same name."""
        return f"{self.name}-{self.id}" if self.id not in ("", self.name) else self.name


@dataclass(frozen=True)
class Samples:
    """One or more samples, the last of which was taken at `host_time`."""

    board: Board
    host_time: float
    block: Block
    boot_time: float = 0.0  # the `time` at which the board's program started


@dataclass(frozen=True)
class Event:
    board: Board
    host_time: float
    kind: Kind
    text: str
    time: float | None = None
    channel: str = ""
    sensor: str = ""
    reasons: tuple[str, ...] = ()
    count: int = 0  # the samples missing in a gap, or the stride of a decimation


@dataclass(frozen=True)
class Heartbeat:
    board: Board
    status: Status


Item = Samples | Event | Heartbeat
