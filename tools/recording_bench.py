"""Record 50,000 samples a second from 16 links, and again for ten times as long.

Runs the real `tercet monitor --record` against frames played over loopback sockets, then compares
every recorded sample with what was sent. Exits with 1 if a sample is lost, the rate is not kept or
memory grows. Needs Linux, and two cores that are otherwise idle.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import click
import numpy as np
from frame_feeder import Feeder, Tape, make_tape

from tercet_host.recording.reader import Span, open_recording

LINKS = 16
RATE_HZ = 3125
MOST_MEMORY_GROWTH = 1.15
LEAST_PACE = 0.99


def record(path: Path, tape: Tape, samples: int) -> tuple[list[Feeder], float, float]:
    """The feeders, and the monitor's processor seconds and peak memory in MiB."""
    with ExitStack() as stack:
        feeders = [stack.enter_context(closing(Feeder(tape))) for _ in range(LINKS)]
        command = [sys.executable, "-m", "tercet_host", "monitor", "--record", str(path), "--quiet"]
        command += [f"--samples={samples}", *(f"--port={feeder.port}" for feeder in feeders)]
        messages = stack.enter_context(tempfile.TemporaryFile("w+"))
        monitor = subprocess.Popen(command, stderr=messages)
        peak_mib, look_due = 0.0, 0.0
        while not (ended := os.wait4(monitor.pid, os.WNOHANG))[0]:
            for feeder in feeders:
                feeder.advance()
            if time.monotonic() > look_due:  # wait4's own figure includes this process's peak
                look_due = time.monotonic() + 0.2
                status = Path(f"/proc/{monitor.pid}/status").read_text()
                if found := re.search(r"VmHWM:\s*(\d+)", status):
                    peak_mib = int(found[1]) / 1024
            time.sleep(0.004)
        if ended[1]:
            messages.seek(0)
            sys.exit(messages.read())
        return feeders, ended[2].ru_utime + ended[2].ru_stime, peak_mib


def right_samples(path: Path, tape: Tape) -> int:
    right = 0
    with open_recording(path) as recording:
        for run in recording.runs:
            done = 0
            for block, _ in recording.samples(run, Span()):
                sent = tape.samples[done : done + len(block)]
                same = (block.channels[0].raw == sent.channels[0].raw).all(axis=1)
                same &= (block.channels[0].rows == sent.channels[0].rows).all(axis=1)
                right += int(np.sum(same & (block.time == sent.time)))
                done += len(block)
    return right


@click.command(help=__doc__)
@click.option("--seconds", default=10, show_default=True, help="The length of the shorter run.")
def main(seconds: int) -> None:
    click.echo("making the frames", err=True)
    tape = make_tape(RATE_HZ, 10 * seconds + 1)
    misses, peaks = [], []
    print("seconds    samples  per second  missing  refused  processor  peak MiB  bytes a sample")
    for length_s in (seconds, 10 * seconds):
        with tempfile.TemporaryDirectory(prefix="tercet-") as folder:
            path, each = Path(folder, "bench.db"), length_s * RATE_HZ
            feeders, processor_s, peak_mib = record(path, tape, each)
            missing, size = LINKS * each - right_samples(path, tape), path.stat().st_size
        steps = min(len(feeder.sent_at) for feeder in feeders)
        timed = tape.counts[steps] - tape.counts[1]
        rate = sum(timed / (f.sent_at[steps - 1] - f.sent_at[0]) for f in feeders)
        refused = sum(feeder.refused for feeder in feeders)
        print(
            f"{length_s:7} {LINKS * each:10,} {rate:11,.0f} {missing:8,} {refused:8,} "
            f"{processor_s / length_s:10.0%} {peak_mib:9.1f} {size / LINKS / each:15.1f}"
        )
        peaks.append(peak_mib)
        misses += [f"samples were lost in {length_s} s"] * bool(missing or refused)
        misses += [f"the rate fell short in {length_s} s"] * (rate < LEAST_PACE * LINKS * RATE_HZ)
    misses += ["memory grew"] * (peaks[1] > MOST_MEMORY_GROWTH * peaks[0])
    sys.exit("missed: " + "; ".join(misses) if misses else 0)


if __name__ == "__main__":
    main()
