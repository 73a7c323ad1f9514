import json
import math

import numpy as np
import pytest
from scipy import stats

from support.ports import MICROPYTHONS, run
from tercet.cauchy import error_bound
from tercet.draws import Draws
from tercet.scale import ESTIMATES, maximum_likelihood, upper_rank


def altitude(p, p0, t):
    return t / 0.0065 * (1 - (p / p0) ** 0.190263)


ALTITUDE = (altitude, [89875, 101325, 288.15], [100, 50, 1])


def test_draws_are_cauchy_within_a_seed_and_across_seeds():
    draws = Draws(3)
    assert stats.kstest([draws.cauchy() for _ in range(20_000)], "cauchy").pvalue > 0.01
    first = [Draws(seed).cauchy() for seed in range(-1000, 4000)]
    assert stats.kstest(first, "cauchy").pvalue > 0.01
    assert abs(stats.spearmanr(first[1:], first[:-1]).statistic) < 0.05


@pytest.mark.parametrize("confidence", [0.9, 0.95, 0.99])
def test_the_upper_rank_is_the_binomial_quantile(confidence):
    for samples in [*range(7, 260), 1000, 100_001]:
        assert upper_rank(samples, confidence) == stats.binom.ppf(confidence, samples, 0.5) + 1


def test_the_published_ranks_and_the_smallest_sample():
    assert (upper_rank(200), upper_rank(200, 0.99), upper_rank(5)) == (113, 117, 5)
    for samples in (4, 0, -3):
        with pytest.raises(ValueError, match="too few"):
            upper_rank(samples)


@pytest.mark.parametrize("estimate", ESTIMATES.values())
def test_each_estimate_finds_the_scale_of_an_ideal_sample(estimate):
    ideal = [7 * math.tan(math.pi / 2 * rank / 201) for rank in range(1, 201)]
    assert estimate(ideal) == pytest.approx(7, rel=1e-3)
    assert estimate([0.0] * 10) == 0
    assert estimate([3.0]) == pytest.approx(3)


def test_maximum_likelihood_agrees_with_scipy():
    sample = np.random.default_rng(1).standard_cauchy(200)
    expected = stats.cauchy.fit(sample, floc=0)[1]
    assert maximum_likelihood(sorted(abs(sample))) == pytest.approx(expected, rel=1e-3)


def test_few_inputs_are_measured_directly_in_one_call_each():
    calls = []
    found = error_bound(lambda *x: calls.append(x) or altitude(*x), *ALTITUDE[1:])
    assert (found.method, len(calls)) == ("direct", 4)
    assert (found.value, found.bound) == pytest.approx((999.96, 16.71), abs=0.01)


def test_many_inputs_take_201_calls():
    calls = []
    found = error_bound(lambda *x: calls.append(1) or sum(x), [1.0] * 500, [0.01] * 500)
    assert (found.method, len(calls)) == ("cauchy", 201)
    assert found.estimate < found.bound
    assert found.estimate == pytest.approx(5, rel=0.3)


def test_the_bound_covers_the_limit_for_most_seeds():
    found = [error_bound(*ALTITUDE, method="cauchy", seed=seed) for seed in range(200)]
    assert 0.92 <= np.mean([one.bound >= 16.76 for one in found]) < 1
    assert np.median([one.estimate for one in found]) == pytest.approx(16.71, rel=0.03)


def test_draws_stay_inside_the_bounds():
    seen = []
    error_bound(lambda a, b: seen.append(a) or a + b, [1, 2], [0.5, 3], method="cauchy")
    assert (min(seen), max(seen)) == (0.5, 1.5)


def test_the_edge_of_the_domain_is_measured_from_inside():
    assert error_bound(math.sqrt, [0], [4], method="cauchy").bound > 2
    assert error_bound(lambda x: (1 - x) ** 0.5, [1], [4]).bound == pytest.approx(2)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((math.log, [0], [1]), {}, "no finite value at"),
        ((math.asin, [0], [100]), {}, "over much of"),
        ((abs, [1], [-1]), {}, "each bound"),
        ((abs, [1], [None]), {}, "each bound"),
        ((abs, [math.nan], [1]), {}, "each value"),
        ((abs, [1], []), {}, "one bound for each"),
        ((abs, [1], [1]), {"method": "best"}, "method must"),
        ((abs, [1], [1]), {"estimate": "mean"}, "estimate must"),
    ],
)
def test_bad_calls_are_refused(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        error_bound(*arguments, **options)


SCRIPT = """
import json
from tercet.cauchy import error_bound
from tercet.derived import Derived
from tercet.formula import Formula
from tercet.scale import ESTIMATES, upper_rank

altitude = Formula([2, 0.0065, "/", 1.0, 0, 1, "/", 0.190263, "**", "-", "*"])
found = {"rank": [upper_rank(200), upper_rank(5000)]}
found["estimates"] = [ESTIMATES[name]([1e-25 * n for n in range(20)]) for name in sorted(ESTIMATES)]
for name, function, values, bounds in (
    ("altitude", altitude, [89875.0, 101325.0, 288.15], [100.0, 50.0, 1.0]),
    ("fine bounds", altitude, [101300.0, 101325.0, 288.15], [0.5, 0.0, 0.01]),
    ("below one digit", lambda a, b: a - b, [1e6, 999999.0], [0.01, 0.02]),
    ("large result", lambda a, b: 1e5 + a - b, [0.0, 0.0], [0.002, 0.001]),
    ("flat", lambda a, b: min(a, 100.0) + b, [150.0, 0.0], [1.0, 0.1]),
):
    found[name] = [error_bound(function, values, bounds).bound]
    if name not in ("fine bounds", "below one digit"):  # a Pico measures these directly
        found[name].append(error_bound(function, values, bounds, method="cauchy", samples=9).bound)
height = Derived(altitude, 3, samples=12)
found["derived"] = []
for n in range(18):
    height.update([89875.0 + 300 * n, 101325.0, 288.15], [100.0, 50.0 * (n % 3), 1.0])
    found["derived"] += [height.value, height.bound]
print(json.dumps(found))
"""


@pytest.mark.parametrize("port", MICROPYTHONS)
def test_every_port_agrees_with_cpython_even_where_floats_cancel(port):
    expected, found = (json.loads(run(one, SCRIPT)) for one in ("cpython", port))
    assert expected["below one digit"] == pytest.approx([0.03], rel=1e-3)
    for name in expected:
        assert found[name] == pytest.approx(expected[name], rel=0.01, abs=0), name
