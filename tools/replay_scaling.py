"""Show that `tercet replay` keeps flat memory and linear time from 10⁵ to 10⁶ rows.

Runs the real command on generated logs of three sensors, and exits with 1 on a miss. Time is
processor time, start-up and MicroPython included. Needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random

import click

ROWS = (10**5, 10**6)
MOST_MEMORY_GROWTH = 1.15
MOST_TIME_GROWTH = 12

CONFIG = """
rate_hz = 50
time_column = "time_ms"
[channels.x]
resolution = 0.0001
range = [-160, 160]
tolerance = 1.0
sensors = [{ name = "a" }, { name = "b" }, { name = "c" }]
"""


def write_log(path: Path, rows: int) -> None:
    # Row by row: a child's peak memory starts from that of this process.
    random = Random(1)
    with path.open("w") as file:
        file.write("time_ms,a,b,c\n")
        for row in range(rows):
            a, b, c = (random.gauss(mean, 0.02) for mean in (9.6, 9.8, 10.1))
            file.write(f"{20 * row},{a:.4f},{b:.4f},{c:.4f}\n")


def measure(log: Path, arguments: list[str]) -> tuple[float, float]:
    """Processor seconds and peak memory in MiB."""
    command = [sys.executable, "-m", "tercet_host", "replay", str(log), *arguments]
    with tempfile.TemporaryFile() as messages:
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            messages.seek(0)
            sys.exit(messages.read().decode())
    per_mib = 1 << 20 if sys.platform == "darwin" else 1 << 10
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / per_mib


@click.command(help=__doc__)
@click.option("--engine", "engines", multiple=True, default=("cpython", "micropython"))
def main(engines: tuple[str, ...]) -> None:
    missed = False
    with tempfile.TemporaryDirectory(prefix="tercet-") as name:
        folder = Path(name)
        (folder / "tercet.toml").write_text(CONFIG)
        for rows in ROWS:
            write_log(folder / f"{rows}.csv", rows)
        setups = (
            ["--config", str(folder / "tercet.toml")],
            ["--columns", "a,b,c", "--tolerance", "1"],
        )
        for engine in engines:
            for setup in setups:
                (small_s, small_mib), (large_s, large_mib) = (
                    measure(folder / f"{rows}.csv", [*setup, "--engine", engine]) for rows in ROWS
                )
                ok = large_mib <= MOST_MEMORY_GROWTH * small_mib
                ok &= large_s <= MOST_TIME_GROWTH * small_s
                missed |= not ok
                click.echo(
                    f"{engine:12}{setup[0]:10} {small_s:4.1f} → {large_s:4.1f} s  "
                    f"{small_mib:.0f} → {large_mib:.0f} MiB  "
                    f"{ROWS[1] / large_s:7,.0f} rows/s  {'ok' if ok else 'MISS'}"
                )
    sys.exit(missed)


if __name__ == "__main__":
    main()
