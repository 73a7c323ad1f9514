"""What the float votes and filters cost on the emulated Pico: the table in docs/filters.md."""

import argparse
from pathlib import Path
from typing import Any

from tercet.plan import make_plan
from tercet_host.compiler import compile_module
from tercet_sim.desktop import FIRMWARE
from tercet_sim.pico import Pico

CASES: dict[str, dict[str, Any]] = {
    "`consensus`, no filter": {},
    "`moving_average`, window 5": {"filters": [{"kind": "moving_average"}]},
    "`kalman`, level": {"filters": [{"kind": "kalman"}]},
    "`kalman`, rate": {"filters": [{"kind": "kalman", "model": "rate"}]},
    "`midrange`, window 5": {"filters": [{"kind": "midrange"}]},
    "`weighted_median`, window 5": {
        "filters": [{"kind": "weighted_median", "weights": [1, 2, 3, 2, 1]}]
    },
    "vote `mean`": {"vote": "mean"},
    "vote `gap_squared`": {"vote": "gap_squared"},
    "vote `pseudo_huber`": {"vote": "pseudo_huber"},
    "vote `max_likelihood`": {"vote": "max_likelihood"},
}

_MAIN = """
import gc, sys, time
from array import array
from tercet.core import Core
sys.stdin.read(1)
raw = array("i", [2000 + i * i * 7 % 23 for i in range(24)])
free = start = 0  # so that naming them is not measured
for plan in {plans!r}:
    core = Core(plan)
    core.process(raw, 8)
    gc.collect()
    free, start = gc.mem_free(), time.ticks_us()
    core.process(raw, 8)
    print("cost", time.ticks_diff(time.ticks_us(), start) // 8, (free - gc.mem_free()) // 8)
print("end")
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path, help="MicroPython for the Pico, a .uf2 file")
    image = parser.parse_args().image
    channel = {"resolution": 0.01, "range": [-55, 125], "tolerance": 0.5, "sensors": [{}] * 3}
    plans = [make_plan(channel | case, 50) for case in CASES.values()]
    files = {"main.py": _MAIN.format(plans=plans).encode()}
    for path in FIRMWARE.rglob("*.py"):
        name = path.relative_to(FIRMWARE.parent).as_posix()
        files[name[:-2] + "mpy"] = compile_module(path.read_text(encoding="utf-8"), name, "armv6m")
    pico = Pico(image, files)
    pico.write(b"!")
    printed = b""
    while b"end\r\n" not in printed:
        printed += pico.step()
        if b">>>" in printed or pico.seconds > 60:
            raise SystemExit(f"The board did not finish:\n{printed.decode()}")
    costs = [line.split()[1:] for line in printed.decode().splitlines() if line.startswith("cost")]
    print("| channel of three sensors | µs a sample | bytes allocated a sample |")
    print("| --- | --- | --- |")
    for name, (microseconds, allocated) in zip(CASES, costs, strict=True):
        print(f"| {name} | {microseconds} | {allocated} |")


if __name__ == "__main__":
    main()
