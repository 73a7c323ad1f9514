"""The accuracy figures in docs/uncertainty.md: adaptive, moments and voigt. Exits 1 on a miss."""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

from tercet_host import uncertainty as un

MODEL = Path(__file__).parents[1] / "examples" / "models" / "adaptive_paper.toml"
INTERVALS = {0.95: (0.0880, 0.5395), 0.99: (0.0561, 0.6609)}
PUBLISHED_TRIALS = {
    0.95: {0.1: 1e4, 0.01: 4e4, 0.005: 3e5, 0.001: 5e6},
    0.99: {0.1: 1e4, 0.01: 1.3e5, 0.005: 6e5, 0.001: 1.214e7},
}


def check(text: str, met: object) -> bool:
    print(text + ("" if met else "  MISS"), flush=True)
    return bool(met)


def adaptive_table() -> bool:
    """Each published count is of one random run, so a factor of 2 from it is a match."""
    met = True
    for p, row in PUBLISHED_TRIALS.items():
        model = un.load_model(MODEL, p)
        print(f"p {p}: epsilon at a million trials is {un.mc(model).details['epsilon']:.4f}")
        for tolerance, published in row.items():
            results = [un.adaptive(model, tolerance, seed=seed) for seed in range(9)]
            counts = np.array([result.samples for result in results])
            error = np.abs(np.array([result.interval for result in results]) - INTERVALS[p]).max()
            met &= check(
                f"p {p}, tolerance {tolerance}: {np.median(counts):,.0f} trials ({counts.min():,} "
                f"to {counts.max():,}; published {published:,.0f}), worst end off by {error:.5f}",
                0.5 <= np.median(counts) / published <= 2 and error <= tolerance,
            )
    return met


def moments() -> bool:
    met = True
    normals = un.Model(np.add, [un.Normal(0, 0.6), un.Normal(0, 0.8)])
    for solution in ("maximum_entropy", "linear_program", "matrix"):
        bins = un.moments(normals, solution=solution, bins=16).histogram
        assert bins
        error = np.mean((bins.probabilities - np.diff(stats.norm.cdf(bins.edges))) ** 2)
        text = f"two normal errors, {solution}: mean squared error {error:.2g}"
        met &= check(text, error < 1e-6 or solution != "maximum_entropy")
    fourth = un.moments(un.Model(np.add, [un.Rectangular(0, 1)] * 2)).details["moments"][4]
    text = f"two rectangular errors of ±1: fourth moment {fourth:.9f} (exactly 16/15)"
    return met & check(text, abs(fourth - 16 / 15) < 1e-9)


def voigt() -> bool:
    """Ten inputs share a systematic limit of 1, and ten a random part of `sd`."""
    met = True
    for sd in (0.3, 1, 3):
        inputs = [un.Rectangular(1, 0.1), un.Normal(1, sd / 10**0.5)] * 10
        model = un.Model(lambda *x: sum(x), inputs)
        results = [un.voigt(model, seed=seed) for seed in range(200)]
        found = np.array([(result.bound, result.u) for result in results]) / (1, sd)
        (limit, random), scatter = found.mean(axis=0), found.std(axis=0)
        met &= check(
            f"voigt, random part {sd} of the limit: limit {limit:.3f} ± {scatter[0]:.3f}, "
            f"random part {random:.3f} ± {scatter[1]:.3f} of the truth",
            abs(limit - 1) < 0.05 and abs(random - 1) < max(0.05, scatter[1] / 2),
        )
    return met


if __name__ == "__main__":
    sys.exit(not all([adaptive_table(), moments(), voigt()]))
