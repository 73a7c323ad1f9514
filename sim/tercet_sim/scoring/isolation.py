"""Which faults were isolated and how soon, and which isolations had no fault behind them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tercet_sim.events import EventFinder, HealthEvent
from tercet_sim.gauge import Gauge
from tercet_sim.results import Block, Floats, Layout
from tercet_sim.scenario import Episode
from tercet_sim.scenario.faults import Mask

_KEPT_FALSE = 100
_SLACK_S = 1e-9


@dataclass
class FaultScore:
    """What came of one fault. None stands for what did not happen."""

    channel: str
    kind: str
    sensors: tuple[str, ...]
    at_s: float
    until_s: float
    astray_at_s: float | None = None  # it first spoiled a read, or put one outside tolerance
    already_isolated: bool = False
    time_to_isolate_s: float | None = None  # from at_s
    reasons: tuple[str, ...] = ()
    back_at_s: float | None = None


@dataclass(frozen=True)
class FalseIsolation:
    channel: str
    sensor: str
    at_s: float
    reasons: tuple[str, ...]
    astray: bool  # it had no fault, but its own errors had taken it outside its tolerance


class Isolations:
    """An isolation is put down to a fault that acted on the sensor within `isolate_after_s`."""

    def __init__(
        self, layout: Layout, gauges: Sequence[Gauge], episodes: Iterable[Episode]
    ) -> None:
        self.faults = [
            FaultScore(e.channel, e.kind, e.sensors, e.at_s, e.until_s) for e in episodes
        ]
        self.false: list[FalseIsolation] = []
        self.false_count = 0
        self._index = {info.name: n for n, info in enumerate(layout.channels)}
        self._sensors = [info.sensors for info in layout.channels]
        self._grace_s = [gauge.isolate_after_s for gauge in gauges]
        self._events = EventFinder()
        self._started = 0
        self._current: list[FaultScore] = []
        self._out: dict[tuple[str, str], FaultScore] = {}
        # For each channel: when each sensor was last faulty, and last astray.
        self._latest = [np.full((2, len(names)), -np.inf) for names in self._sensors]

    def add(self, block: Block, faulty: Sequence[Mask], astray: Sequence[Mask]) -> None:
        time = block.time
        self._start(block)
        for fault in self._current:
            n = self._index[fault.channel]
            if fault.astray_at_s is None:
                columns = [self._sensors[n].index(name) for name in fault.sensors]
                struck = (faulty[n] & astray[n])[:, columns].any(axis=1)
                struck &= (time >= fault.at_s - _SLACK_S) & (time < fault.until_s)
                fault.astray_at_s = float(time[struck.argmax()]) if struck.any() else None
        marks = [np.stack(pair, axis=1) for pair in zip(faulty, astray, strict=True)]
        for event in self._events.find(block):
            n, seen = self._index[event.channel], time <= event.time
            latest = _latest(self._latest[n], time[seen], marks[n][seen])
            recent = latest[:, self._sensors[n].index(event.sensor)] >= (
                event.time - self._grace_s[n]
            )
            self._judge(event, *recent.tolist())
        self._latest = [_latest(old, time, m) for old, m in zip(self._latest, marks, strict=True)]
        self._current = [f for f in self._current if self._reaches(f, float(time[-1]))]

    def _start(self, block: Block) -> None:
        end_s = block.time[-1] + _SLACK_S
        while self._started < len(self.faults) and self.faults[self._started].at_s <= end_s:
            fault = self.faults[self._started]
            channel = block.channels[self._index[fault.channel]]
            mask = int(channel.isolated[np.searchsorted(block.time, fault.at_s - _SLACK_S)])
            fault.already_isolated = set(fault.sensors) <= set(channel.info.sensors_in(mask))
            self._current.append(fault)
            self._started += 1

    def _reaches(self, fault: FaultScore, time_s: float) -> bool:
        return time_s <= fault.until_s + self._grace_s[self._index[fault.channel]]

    def _judge(self, event: HealthEvent, faulty: bool, astray: bool) -> None:
        key = event.channel, event.sensor
        if not event.reasons:
            if key in self._out:
                self._out.pop(key).back_at_s = event.time
        elif not faulty:
            self.false_count += 1
            if len(self.false) < _KEPT_FALSE:
                self.false.append(FalseIsolation(*key, event.time, event.reasons, astray))
        elif (fault := self._cause(event)) and fault.time_to_isolate_s is None:
            fault.time_to_isolate_s = max(event.time - fault.at_s, 0.0)
            fault.reasons = event.reasons
            self._out[key] = fault

    def _cause(self, event: HealthEvent) -> FaultScore | None:
        """The latest fault to have started on that sensor."""
        for fault in reversed(self._current):
            named = fault.channel == event.channel and event.sensor in fault.sensors
            if named and fault.at_s <= event.time + _SLACK_S and self._reaches(fault, event.time):
                return fault
        return None


def _latest(before: Floats, time: Floats, marks: Mask) -> Floats:
    latest: Floats = np.maximum(before, np.where(marks, time[:, None, None], -np.inf).max(axis=0))
    return latest
