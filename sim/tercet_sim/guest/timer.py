"""Times channels over the same readings. As a script, it takes its job as a line of JSON."""

import json
import sys
import time
from array import array

from tercet.core import Core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ROUNDS = 5


def _now_us() -> float:
    ticks_us = getattr(time, "ticks_us", None)
    return float(ticks_us()) if ticks_us else time.perf_counter() * 1e6


def microseconds(plans: "list[dict[str, Any]]", readings: "list[int]") -> "list[float]":
    """Each plan's time a sample: its best round, as other programs only ever add to it."""
    raw = array("i", readings)
    count = len(raw) // len(plans[0]["sensors"])
    cores = [Core(plan, count) for plan in plans]
    best = [float("inf")] * len(cores)
    for _ in range(_ROUNDS):
        for n, core in enumerate(cores):
            start = _now_us()
            core.process(raw, count)
            took = _now_us() - start
            if took >= 0:  # else the clock wrapped
                best[n] = min(best[n], took / count)
    return best


if __name__ == "__main__":
    print(json.dumps(microseconds(*json.loads(sys.stdin.readline()))))
