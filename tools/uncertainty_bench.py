"""Monte Carlo's time and memory, beside bare numpy, metrolopy and suncal. Exits 1 on a miss.

It needs the `bench` extra, and Linux or macOS. Each time is the best of several turns, taken in
rotation so that all contenders meet the same machine.
"""

import resource
import sys
import time
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tercet.formula import Formula
from tercet_host import uncertainty as un
from tercet_host.formula import parse
from tercet_host.uncertainty.modelfile import FileModel

MODELS = Path(__file__).parents[1] / "examples" / "models"
TRIALS = 1_000_000


class Seconds(NamedTuple):
    wall: float
    cpu: float  # of all threads; other programs disturb it less


def best_seconds(jobs: dict[str, Callable[[], object]], turns: int) -> dict[str, Seconds]:
    taken: dict[str, list[tuple[float, float]]] = {name: [] for name in jobs}
    for _ in range(turns):
        for name, job in jobs.items():
            wall, cpu = time.perf_counter(), time.process_time()
            job()
            taken[name].append((time.perf_counter() - wall, time.process_time() - cpu))
    return {name: Seconds(*np.min(times, axis=0)) for name, times in taken.items()}


def peak_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 * (1 if sys.platform == "darwin" else 1024)


def bare_numpy(trials: int, at_once: int) -> None:
    rng = np.random.default_rng(1)
    for done in range(0, trials, at_once):
        x = rng.random((6, min(at_once, trials - done)))
        _ = (x[3] + x[4] + x[5] + 6 * x[0] * x[1] * x[2]) / 9


def hardest_row() -> bool:
    model = un.load_model(MODELS / "adaptive_paper.toml", 0.99)
    idle = peak_mb()
    trials = un.adaptive(model, 0.001).samples or 0
    extra = peak_mb() - idle
    times = best_seconds(
        {
            "tercet": lambda: un.adaptive(model, 0.001),
            "tercet, one worker": lambda: un.adaptive(model, 0.001, workers=1),
            "numpy in blocks of 20,000": lambda: bare_numpy(trials, 20_000),
            "numpy in one block": lambda: bare_numpy(trials, trials),
        },
        turns=3,
    )
    ratio = times["tercet"].wall / min(t.wall for name, t in times.items() if "numpy" in name)
    met = ratio <= 1.5 and extra <= 50
    print(f"99 %, tolerance 0.001: {trials:,} trials; {shown(times)}")
    print(f"{ratio:.2f} times the faster numpy; {extra:.0f} MB above idle{'  MISS' * (not met)}")
    return met


def with_metrolopy(model: FileModel) -> Callable[[], tuple[float, Any]]:
    uc = import_module("metrolopy")
    inputs = {
        name: uc.gummy(uc.UniformDist(center=law.value, half_width=law.limit))
        if law.limit
        else uc.gummy(law.value, law.u)
        for name, law in zip(model.names, model.laws, strict=True)
    }
    parsed = parse(model.formula, model.names)
    result: Any = Formula(parsed.program)(*(inputs[name] for name in parsed.inputs))
    result.p, result.cimethod = model.p, "symmetric"

    def job() -> tuple[float, Any]:
        result.sim(TRIALS)
        return result.usim, result.cisim

    return job


def with_suncal(model: FileModel) -> Callable[[], tuple[float, Any]]:
    theirs = import_module("suncal").Model(f"f = {model.formula}")
    for name, law in zip(model.names, model.laws, strict=True):
        shape = {"dist": "uniform", "a": law.limit} if law.limit else {"std": law.u}
        theirs.var(name).measure(law.value).typeb(**shape)

    def job() -> tuple[float, Any]:
        result = theirs.monte_carlo(samples=TRIALS)
        return float(result.uncertainty["f"]), result.expand("f", conf=model.p)

    return job


def beside_rivals(name: str) -> bool:
    """Each draws, evaluates, and gives u and the symmetric interval. Set-up is not timed."""
    model = un.load_model(MODELS / name)
    rivals = {"metrolopy": with_metrolopy(model), "suncal": with_suncal(model)}
    u = un.mc(model, TRIALS).u
    for rival, job in rivals.items():
        if not u or abs(job()[0] / u - 1) > 0.01:
            raise SystemExit(f"{rival} is not solving the same problem as {name}.")
    ours = {
        "tercet": lambda: un.mc(model, TRIALS),
        "tercet, one worker": lambda: un.mc(model, TRIALS, workers=1),
    }
    times = best_seconds({**ours, **rivals}, turns=5)
    met = times["tercet"].wall <= min(times[rival].wall for rival in rivals)
    print(f"{name}, {TRIALS:,} trials: {shown(times)}{'  MISS' * (not met)}")
    return met


def shown(times: dict[str, Seconds]) -> str:
    return "; ".join(
        f"{name} {1000 * t.wall:.0f} ms (CPU {1000 * t.cpu:.0f})" for name, t in times.items()
    )


def main() -> None:
    met = [hardest_row()]  # first, while the process's peak memory is still its idle size
    try:
        print(", ".join(f"{name} {version(name)}" for name in ("numpy", "metrolopy", "suncal")))
    except ImportError:
        raise SystemExit("The rest needs metrolopy and suncal: pip install '.[bench]'") from None
    met += map(beside_rivals, ("adaptive_paper.toml", "ea_s9_mc.toml", "jcgm101_9_3_mc.toml"))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
