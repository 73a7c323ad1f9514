"""What channels cost on this computer. It ranks them; it does not predict a board's time."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from tercet_sim.desktop import prepare_script
from tercet_sim.errors import TercetError
from tercet_sim.guest import timer
from tercet_sim.results import Counts


def time_channels(plans: list[dict[str, Any]], raw: Counts, engine: str) -> list[float]:
    """Microseconds a sample for each channel's plan, over `raw`, which is samples × sensors."""
    readings = raw.ravel().tolist()
    if engine == "cpython":
        return timer.microseconds(plans, readings)
    with tempfile.TemporaryDirectory(prefix="tercet-") as folder:
        command = prepare_script(Path(folder), Path(timer.__file__).read_text(encoding="utf-8"))
        job = json.dumps([plans, readings]) + "\n"
        done = subprocess.run(command, input=job, capture_output=True, text=True)
    if done.returncode:
        cause = (done.stdout + done.stderr).strip().rpartition("\n")[2] or done.returncode
        raise TercetError(f"MicroPython stopped ({cause}); try the cpython engine.")
    return [float(us) for us in json.loads(done.stdout)]
