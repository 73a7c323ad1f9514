"""Fewer samples, for outputs that people or dashboards read."""

import numpy as np

from tercet_host.live.feed import Samples


class Thinning:
    """Picks each board's first sample in every interval of its `time`; at 0, every sample."""

    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._latest: dict[str, float] = {}

    def pick(self, samples: Samples) -> list[int]:
        if not self._interval_s:
            return list(range(len(samples.block)))
        steps = np.floor(samples.block.time / self._interval_s + 1e-6)
        before = self._latest.get(samples.board.id, -np.inf)
        self._latest[samples.board.id] = steps[-1]
        picked: list[int] = np.flatnonzero(np.diff(steps, prepend=before)).tolist()
        return picked
