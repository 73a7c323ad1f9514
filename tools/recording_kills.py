"""Kill `tercet monitor --record` with SIGKILL at random moments, and check what each kill leaves.

The recording must open, pass SQLite's integrity check, keep all that earlier monitors wrote, and
hold the right samples up to at most a second before the kill. Exits with 1 on a miss.
"""

import random
import sqlite3
import subprocess
import sys
import tempfile
import time
from bisect import bisect_right
from contextlib import closing
from pathlib import Path

import click
import numpy as np
from frame_feeder import Feeder, Tape, make_tape

from tercet_host.recording.reader import Span, open_recording

RATE_HZ = 1000
KILLS_PER_FILE = 5


def kill_one(path: Path, tape: Tape, after_s: float) -> tuple[list[float], float]:
    """When each step of the tape was sent, and the kill, `after_s` after the file appears."""
    with closing(Feeder(tape)) as feeder:
        command = [sys.executable, "-m", "tercet_host", "monitor", "--port", feeder.port]
        quiet = subprocess.DEVNULL
        monitor = subprocess.Popen([*command, "--record", str(path)], stdout=quiet, stderr=quiet)
        is_new, due = not path.exists(), None
        while due is None or time.monotonic() < due:
            if monitor.poll() is not None:
                sys.exit(f"the monitor ended by itself, with status {monitor.returncode}")
            if due is None and (path.exists() if is_new else feeder.sent_at):
                due = time.monotonic() + after_s
            feeder.advance()
            time.sleep(0.001)
        monitor.kill()
        killed_at = time.monotonic()
        monitor.wait()
        return feeder.sent_at, killed_at


def recorded_counts(path: Path, tape: Tape) -> list[int]:
    """The samples of each run, all of which have been compared with the tape."""
    counts = []
    with open_recording(path) as recording:
        for run in recording.runs:
            blocks = [block.channels[0] for block, _ in recording.samples(run, Span())]
            words = np.vstack([np.hstack([block.raw, block.rows]) for block in blocks])
            sent = tape.samples[: len(words)].channels[0]
            if not np.array_equal(words, np.hstack([sent.raw, sent.rows])):
                sys.exit(f"run {run.id} does not hold what was sent")
            counts.append(len(words))
    with closing(sqlite3.connect(path)) as database:
        if (verdict := database.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
            sys.exit(f"the file is damaged: {verdict}")
    return counts


@click.command(help=__doc__)
@click.option("--kills", default=50, show_default=True)
@click.option("--longest", default=6.0, show_default=True, help="Seconds before a kill, at most.")
@click.option("--allowed", default=1.0, show_default=True, help="Seconds that may be lacking.")
@click.option("--seed", default=1, show_default=True)
def main(kills: int, longest: float, allowed: float, seed: int) -> None:
    tape, chance = make_tape(RATE_HZ, longest + 1), random.Random(seed)
    worst_s, total = 0.0, 0
    before: list[int] = []
    with tempfile.TemporaryDirectory(prefix="tercet-") as folder:
        for kill in range(kills):
            path = Path(folder, f"{kill // KILLS_PER_FILE}.db")
            before = before if path.exists() else []
            # The first kill on each file comes while it is being made; the rest append to it.
            after_s = chance.uniform(0, longest if path.exists() else 0.02)
            sent_at, killed_at = kill_one(path, tape, after_s)
            counts = recorded_counts(path, tape)
            if counts[: len(before)] != before:
                sys.exit(f"kill {kill + 1} lost samples that were recorded earlier")
            kept, before = sum(counts[len(before) :]), counts
            lacking = bisect_right(tape.counts, kept) - 1  # the first step that is not all there
            lack_s = killed_at - sent_at[lacking] if lacking < len(sent_at) else 0
            worst_s, total = max(worst_s, lack_s), total + kept
    print(f"{kills} kills: every recording opened, with {total:,} right samples in all")
    print(f"the most that one lacked was the last {worst_s:.2f} s (allowed: {allowed:g} s)")
    sys.exit(worst_s > allowed)


if __name__ == "__main__":
    main()
