"""Accuracy and reliability of the classic votes and of `consensus`, from the firmware's own code.

Prints the table in docs/estimators.md, and exits with 1 if a figure misses its reference.
"""

import argparse
import itertools
import math
import random
import statistics
import sys
from array import array
from collections.abc import Callable, Sequence

from tercet import Channel
from tercet.estimators import estimator

Vote = Callable[[Sequence[float]], float]

SIZES = (3, 5, 7, 9)
FAULT_PROBABILITY = 0.01
# What a failed sensor reads, in standard deviations. No mix of highs and lows cancels out.
HIGH, LOW = 1000.7, -1414.9
TOLERANCE = 5.0

# Name: (method, m, reference variances, reference failure probabilities), by SIZES.
Figures = tuple[float | None, ...]
ROWS: dict[str, tuple[str, int | None, Figures, Figures]] = {
    "mean": ("mean", None, (0.333, 0.200, 0.143, 0.111), (3.0e-2, 4.9e-2, 6.8e-2, 8.6e-2)),
    "central five": ("central_mean", 5, (None, 0.2, 0.156, 0.128), (None, 4.9e-2, 1.0e-3, 2.1e-5)),
    "central three": (
        "central_mean",
        3,
        (0.333, 0.227, 0.175, 0.142),
        (3.0e-2, 5.0e-4, 8.6e-6, 1.5e-7),
    ),
    "median": ("median", None, (0.449, 0.287, 0.211, 0.166), (1.5e-4, 2.5e-6, 4.3e-8, 7.7e-10)),
    "closest two": ("closest_pair", None, (0.638, 0.604, 0.579, 0.561), (3.0e-4, None, None, None)),
    "closest three": ("closest_mean", 3, (0.333, 0.491, 0.481, 0.462), (3.0e-2, None, None, None)),
    "consensus": ("consensus", None, (None,) * 4, (None,) * 4),
}


def variance(vote: Vote, n: int, trials: int) -> tuple[float, float]:
    """The variance for unit Gaussian errors, and its standard error.

    The readings' mean has variance 1/n exactly and is independent of the vote's distance from it,
    so only that distance is sampled.
    """
    rng = random.Random(n)
    squares = []
    for _ in range(trials):
        readings = [rng.gauss(0, 1) for _ in range(n)]
        squares.append((vote(readings) - statistics.fmean(readings)) ** 2)
    return 1 / n + statistics.fmean(squares), statistics.stdev(squares) / math.sqrt(trials)


def failure_probability(vote: Vote, n: int) -> float:
    """The chance of a value beyond the tolerance, summed over all 3ⁿ patterns of faults."""
    healthy = [math.sin(sensor + 1) for sensor in range(n)]
    total = 0.0
    for pattern in itertools.product((None, HIGH, LOW), repeat=n):
        readings = [fault or good for fault, good in zip(pattern, healthy, strict=True)]
        if abs(vote(readings)) > TOLERANCE:
            sound = pattern.count(None)
            total += (1 - FAULT_PROBABILITY) ** sound * (FAULT_PROBABILITY / 2) ** (n - sound)
    return total


def consensus(n: int, remembers: bool) -> Vote:
    """A settled channel. Unless it `remembers`, each vote starts from that same state."""
    channel = Channel(
        rate_hz=50, sensors=n, resolution=0.01, range=(-2000, 2000), tolerance=TOLERANCE
    )
    rng = random.Random(0)
    for _ in range(1000):
        channel.update(*[rng.gauss(0, 1) for _ in range(n)])
    settled = array("i", channel.state)

    def vote(readings: Sequence[float]) -> float:
        if not remembers:
            channel.state[:] = settled
        value = channel.update(*readings)
        return math.inf if value is None else value

    return vote


def measure(name: str, n: int, trials: int) -> tuple[str, str, list[str]]:
    """One vote's two cells for n sensors, and its misses."""
    method, m, variances, failures = ROWS[name]
    if m and m > n:
        return "", "", []
    if method == "consensus":
        running, single = consensus(n, remembers=True), consensus(n, remembers=False)
    else:
        running = single = estimator(method, m=m) if m else estimator(method)
    (spread, error), fails = variance(running, n, trials), failure_probability(single, n)
    wanted_spread, wanted_fails = variances[SIZES.index(n)], failures[SIZES.index(n)]
    misses = []
    # The references are given to three places, and the last two rows' were simulated too.
    if wanted_spread and abs(spread - wanted_spread) > 4 * error + 0.001:
        misses.append(f"{name}, n = {n}: variance {spread:.4f}, not {wanted_spread}")
    if wanted_fails and f"{fails:.1e}" != f"{wanted_fails:.1e}":
        misses.append(f"{name}, n = {n}: fails {fails:.2e}, not {wanted_fails:.1e}")
    if method == "consensus":
        if spread > 1.1 / n:
            misses.append(f"consensus, n = {n}: variance {spread:.4f} is 10 % above the mean's")
        if fails > 1.001 * failure_probability(estimator("median"), n):
            misses.append(f"consensus, n = {n}: fails {fails:.2e}, more often than the median")
    return f"{spread:.3f}", f"{fails:.1e}".replace("e-0", "e-"), misses


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100_000, help="for each variance")
    trials = parser.parse_args().trials
    if trials < 100:
        parser.error("--trials must be at least 100")
    print("| vote | variance, n = 3 | 5 | 7 | 9 | fails, n = 3 | 5 | 7 | 9 |")
    print("| --- " * 9 + "|")
    misses: list[str] = []
    for name in ROWS:
        spreads, fails, missed = zip(*[measure(name, n, trials) for n in SIZES], strict=True)
        print(f"| {' | '.join((name, *spreads, *fails))} |", flush=True)
        misses += itertools.chain(*missed)
    for miss in misses:
        print("miss:", miss, file=sys.stderr)
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
