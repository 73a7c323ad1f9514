import doctest
import json
import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tercet_host import uncertainty as un
from tercet_host.uncertainty import (
    Arcsine,
    CurvilinearTrapezoid,
    ErrorForm,
    Model,
    Normal,
    Readings,
    Rectangular,
    Samples,
    StudentT,
    TercetError,
    Triangular,
)
from tercet_host.uncertainty.rounding import rounded, rounded_up
from tercet_host.uncertainty.tally import Tally

ROOT = Path(__file__).parents[2]
MODELS = ROOT / "examples" / "models"
EXPECTED = json.loads((MODELS / "expected.json").read_text())
LAWS = [
    Normal(1, 2),
    Rectangular(1, 2),
    Triangular(1, 2),
    Arcsine(1, 2),
    CurvilinearTrapezoid(1, 2, 1),
    CurvilinearTrapezoid(1, 2, 2),
    StudentT(1, 2, 30),
    Samples(np.random.default_rng(1).gamma(9, size=500)),
]


def same(x):
    return x


def total(*x):
    return sum(x)


@pytest.mark.parametrize("name", EXPECTED)
def test_published_examples_are_met(name):
    case, model = EXPECTED[name], un.load_model(MODELS / name)
    gum = case["method"] == "gum"
    found = (un.gum(model) if gum else un.mc(model, interval=case["interval_kind"])).as_dict()
    for key, expected in case["expected"].items():
        assert found[key] == pytest.approx(expected, abs=case["tolerance"][key]), key


def test_the_manuals_python_examples_run():
    assert doctest.testmod(un) == (0, 3)
    for page in ("uncertainty.md", "derived.md"):
        failed, tried = doctest.testfile(str(ROOT / "docs" / page), False, encoding="utf-8")
        assert tried and not failed


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_a_laws_draws_quantiles_and_moments_describe_one_distribution(law):
    drawn = (law.sample(np.random.default_rng(1), 20_000) - law.value) / law.u
    even = law.quantile((np.arange(200_000) + 0.5) / 200_000)
    assert stats.ks_2samp(drawn, even[::10]).pvalue > 0.001
    for order in (1, 2, 3, 4):
        assert np.mean(even**order) == pytest.approx(law.moment(order), rel=0.005, abs=1e-6)
    assert isinstance(law, StudentT) or law.moment(2) == pytest.approx(1)


@pytest.mark.parametrize(
    ("function", "law", "u"),
    [
        (lambda x: 10**x, Normal(1, 0.1), math.log(10)),
        (math.log, Normal(0.01, 1), 100),
        (lambda x: 1 / x, Normal(0.1, 1), 100),
        (math.sin, Normal(0, 20), 20),
        (lambda x: min(x, 100), Normal(100.1, 1), 0),
        (lambda x: x - 1e10, Normal(1e10, 1e-7), 1e-7),
        (lambda x: 1e7 * (1 + x) - 1e7, Normal(0, 1e-12), 1e-5),
        (lambda x: x**3, Normal(1e-20, 1e-23), 3e-63),
    ],
)
def test_sensitivities_are_derivatives_at_any_scale(function, law, u):
    assert un.gum(Model(function, [law])).u == pytest.approx(u, rel=1e-3, abs=0)


def test_a_power_of_ten_is_right_to_many_digits():
    assert un.gum(Model(lambda x: 10**x, [Normal(1, 0.1)])).u == pytest.approx(2.302585093, 1e-9)


def test_an_input_used_twice_is_one_input():
    for function in (lambda x: x + x, lambda x: 2 * x):
        result = un.gum(Model(function, [Normal(3, 1, dof=5)]))
        assert (result.u, result.dof, result.warnings) == (pytest.approx(2), pytest.approx(5), ())


def test_a_square_at_zero_defeats_linearisation_but_not_monte_carlo():
    model = Model(lambda x: x**2, [Normal(0, 10)])
    assert "linearisation fails" in un.gum(model).warnings[0]
    result = un.mc(model)
    assert (result.value, result.u) == pytest.approx((100, 141.4), rel=0.01)
    assert not un.compare(model, digits=1).agree


def test_the_methods_agree_on_a_linear_gaussian_model():
    assert un.compare(Model(total, [Normal(0, 1), Normal(5, 2)])).agree


def test_a_model_without_a_derivative_still_gets_a_monte_carlo_result():
    outcome = un.compare(Model(lambda x: np.where(x == 0, np.nan, np.sin(x) / x), [Normal(0, 1)]))
    assert (outcome.gum, outcome.agree) == (None, False)
    assert outcome.adaptive.value == pytest.approx(0.8556, abs=0.005)


@pytest.mark.parametrize(
    "law", [Normal(0, 1), Rectangular(0, 3**0.5), Arcsine(0, 2**0.5)], ids=repr
)
def test_a_correlation_is_honoured_or_refused(law):
    model = Model(lambda a, b: a - b, {"a": law, "b": law}, correlations=[("a", "b", 0.9)])
    assert un.gum(model).u == pytest.approx(0.4472, abs=1e-4)
    assert un.mc(model, 200_000).u == pytest.approx(0.4472, abs=0.003)
    assert un.adaptive(model, 0.02).u == pytest.approx(0.4472, abs=0.005)
    for method in (un.cauchy, un.direct, un.uniform, un.voigt, un.moments):
        with pytest.raises(TercetError, match="cannot take correlated"):
            method(model)


def test_a_full_correlation_cancels():
    model = Model(np.subtract, [Normal(0, 1)] * 2, correlations=[("x1", "x2", 1)])
    assert un.gum(model).u == 0
    assert un.mc(model, 1000).u < 1e-7


def test_impossible_correlations_are_refused():
    pairs = [("x1", "x2", 0.9), ("x2", "x3", 0.9), ("x1", "x3", -0.9)]
    with pytest.raises(TercetError, match="not positive semidefinite"):
        Model(total, [Normal(0, 1)] * 3, correlations=pairs)
    with pytest.raises(TercetError, match=r"allow only -0\.9"):
        un.mc(Model(total, [Normal(0, 1), Arcsine(0, 1)], correlations=[("x1", "x2", 1)]))


def test_a_constant_has_a_zero_line_in_the_budget():
    line = un.gum(Model(lambda x, g: x * g, {"x": Normal(2, 1), "g": 9.81})).budget[1]
    assert (line.name, line.u, line.contribution, line.share) == ("g", 0, 0, 0)
    assert line.sensitivity == pytest.approx(2)


@pytest.mark.parametrize("method", [un.gum, un.adaptive, un.cauchy, un.uniform, un.voigt])
def test_a_model_of_constants_has_no_uncertainty(method):
    result = method(Model(total, [0.1, 0.7]))
    assert (result.value, result.u or 0, result.bound or 0) == (0.1 + 0.7, 0, 0)


def test_readings_taken_together_count_as_one_source():
    inputs = {"a": Readings([1, 2, 4, 3, 7]), "b": Readings([5, 1, 2, 8, 3])}
    model = Model(lambda a, b: a + b, inputs, read_together=[["a", "b"]])
    sums = un.gum(Model(same, [Readings([6, 3, 6, 11, 10])]))
    assert (un.gum(model).u, un.gum(model).dof) == pytest.approx((sums.u, 4))
    assert un.mc(model, 300_000).interval == pytest.approx(sums.interval, abs=0.05)
    assert un.gum(Model(lambda a, b: a + b, inputs)).dof > 7


def test_the_error_form_and_its_conversions():
    form = ErrorForm.from_limits(1, 9, [1, 2, 2])
    assert (form.theta, form.delta) == pytest.approx((3.3, 5.5622 / 2.73205 * 2), rel=1e-4)
    back = form.to_uncertainty()
    assert (back.u_a, back.u_b, back.u, back.dof) == pytest.approx((1, 3**0.5, 2, 144))
    assert ErrorForm.from_uncertainty(1, 9, back.u_b).delta == pytest.approx(form.delta)
    assert ErrorForm.of(1, 9, 0.7).delta == pytest.approx(2.262, abs=1e-3)
    assert ErrorForm.of(1, 9, 9).delta == 9
    assert ErrorForm.from_limits(0, 9, [1] * 5, 0.99).k == pytest.approx(1.4)
    assert ErrorForm.from_limits(0, 9, [1, 1], 0.99).theta == pytest.approx(1.8, abs=2e-3)
    assert ErrorForm.from_limits(0, 9, [2]).theta == 2


def test_a_results_error_form_converts_back_to_that_result():
    result = un.gum(un.load_model(MODELS / "ea_s3.toml"))
    back = result.error_form.to_uncertainty()
    assert (back.u, back.dof, back.U) == pytest.approx((result.u, result.dof, result.U))


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: math.fsum([a, b]) / 2,
        lambda a, b: np.mean([a, b]),
        lambda a, b: (a + b) / 2 if a > -99 else 0,
        lambda a, b: np.median([a, b]) + 0 * a,
    ],
)
def test_functions_of_single_numbers_give_what_array_functions_give(function):
    inputs = [Normal(1, 1), Rectangular(2, 1)]
    expected = un.mc(Model(lambda a, b: (a + b) / 2, inputs), 500)
    assert un.mc(Model(function, inputs), 500).interval == pytest.approx(expected.interval)


@pytest.mark.parametrize("interval", ["symmetric", "shortest"])
def test_the_result_depends_on_the_seed_alone(interval):
    model = Model(np.multiply, [Normal(1, 1), Rectangular(2, 1)])
    one, three, other = (
        un.adaptive(model, 0.06, interval=interval, workers=workers, seed=seed)
        for workers, seed in ((1, 5), (3, 5), (1, 6))
    )
    assert one == three
    assert one.interval != other.interval


@pytest.mark.parametrize("interval", ["symmetric", "shortest"])
def test_adaptive_ends_are_within_their_tolerance(interval):
    ends = 0.025
    model = Model(lambda x: np.exp(x / 4), [Normal(0, 1)])
    if interval == "shortest":
        shares = np.linspace(1e-4, 0.049, 5000)
        ends = shares[np.diff(stats.lognorm.ppf([shares, shares + 0.95], 0.25), axis=0).argmin()]
    truth = stats.lognorm.ppf([ends, ends + 0.95], 0.25)
    for seed in range(5):
        result = un.adaptive(model, 0.006, interval=interval, seed=seed)
        assert result.details["converged"]
        assert result.interval == pytest.approx(truth, abs=0.006)


def test_the_shortest_interval_of_a_u_shaped_law_lies_at_one_end():
    low, high = un.mc(Model(same, [Arcsine(0, 1)]), interval="shortest").interval
    assert high - low == pytest.approx(1 + math.cos(0.05 * math.pi), abs=1e-3)


def test_the_tolerance_comes_from_significant_digits():
    model = Model(same, [Normal(0, 0.35)])
    assert [un.adaptive(model, digits=n).details["tolerance"] for n in (1, 2)] == [0.05, 0.005]


def test_the_cap_stops_a_run_and_says_so():
    seen = []
    model = Model(same, [Normal(0, 1)])
    result = un.adaptive(model, 1e-9, max_samples=123_456, progress=lambda *n: seen.append(n))
    assert (result.samples, result.details["converged"]) == (123_456, False)
    assert "cap of 123,456" in result.warnings[0]
    assert seen[-1] == (123_456, 123_456)


def test_memory_does_not_grow_with_the_trials():
    tracemalloc.start()
    un.mc(Model(same, [Rectangular(0, 1)]), 6_000_000, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize("shape", [same, lambda x: 1 / x, lambda x: np.maximum(x, 0), np.round])
def test_the_tally_ranks_as_sorting_everything_would(shape):
    results = shape(np.random.default_rng(1).standard_normal(2_000_000))
    tally = Tally(results[:10_000], 0.2)
    for batch in results.reshape(40, -1):
        tally.add(tally.tails_of(batch), len(batch))
    shares = np.array([0.0005, 0.005, 0.025, 0.2, 0.8, 0.975, 0.9995])
    slack = 0.3 * np.sqrt(shares * (1 - shares) / len(results))  # of the sampling scatter
    low, high = np.quantile(results, [shares - slack, shares + slack])
    assert np.all(
        (low - 1e-12 <= tally.quantile(shares)) & (tally.quantile(shares) <= high + 1e-12)
    )


def test_trials_outside_the_domain_are_counted_and_too_many_are_refused():
    assert "were left out" in un.mc(Model(np.sqrt, [Normal(3.5, 1)]), 100_000).warnings[0]
    with pytest.raises(TercetError, match="such as x1 = -"):
        un.mc(Model(np.sqrt, [Normal(1, 1)]))


def test_a_mean_that_cannot_settle_is_flagged():
    assert "no variance" in un.mc(Model(same, [Readings([1, 2, 4])]), 10_000).warnings[0]
    assert "extreme" in un.mc(Model(np.reciprocal, [Normal(0.5, 1)]), 100_000).warnings[0]


def test_a_spread_lost_in_rounding_is_flagged():
    assert "lost in the rounding" in un.mc(Model(same, [Normal(1e10, 1e-7)]), 1000).warnings[0]


def test_significant_digits_hold_for_the_mean_too():
    assert abs(un.adaptive(Model(same, [Arcsine(0, 1)])).value) < 0.005


def test_recorded_samples_are_drawn_as_they_are():
    assert un.mc(Model(same, [Samples([0, 1, 0, 1])]), 1000).interval == pytest.approx((0, 1))


def test_limit_methods_on_the_altitude_example():
    model = un.load_model(MODELS / "altitude.toml")
    assert un.direct(model).bound == pytest.approx(16.71, abs=0.01)
    result = un.cauchy(model, 5000, estimate="four_quantile")
    assert result.details["estimate"] == pytest.approx(16.71, rel=0.05)
    result = un.uniform(model)
    assert 12 < result.bound < 16.77
    assert result.p == pytest.approx(0.970, abs=5e-4)


def test_voigt_separates_the_systematic_limit_from_the_random_part():
    model = Model(total, [Rectangular(5, 0.4), Rectangular(1, 0.6), Normal(3, 1.2), Normal(0, 1.6)])
    results = [un.voigt(model, seed=seed) for seed in range(12)]
    assert np.mean([(r.bound, r.u) for r in results], axis=0) == pytest.approx((1, 2), rel=0.08)
    assert results[0].details["u_sd"] == pytest.approx(np.std([r.u for r in results]), rel=0.5)


def test_maximum_entropy_recovers_the_bins_of_two_normal_errors():
    result = un.moments(Model(total, [Normal(0, 0.6), Normal(0, 0.8)]), bins=16)
    assert result.histogram.edges == pytest.approx(np.arange(-4, 4.1, 0.5))
    exact = np.diff(stats.norm.cdf(result.histogram.edges))
    assert np.mean((result.histogram.probabilities - exact) ** 2) < 1e-7


@pytest.mark.parametrize("solution", ["maximum_entropy", "linear_program", "matrix"])
def test_two_rectangular_errors_have_a_triangles_fourth_moment(solution):
    result = un.moments(Model(total, [Rectangular(0, 1)] * 2), solution=solution)
    assert result.details["moments"][:5] == pytest.approx([1, 0, 2 / 3, 0, 16 / 15])
    edges, bins = np.array(result.histogram.edges), np.array(result.histogram.probabilities)
    width = edges[1] - edges[0]
    grouped = 16 / 15 + width**2 / 3 + width**4 / 80  # with Sheppard's terms
    assert bins @ (edges[1:] - width / 2) ** 4 == pytest.approx(grouped, rel=1e-5)
    assert (bins.min() < 0) == (solution == "matrix") == bool(result.warnings)
    least, most = result.details["coverage_range"]
    assert 0.8 < least < 1 - (1 - result.interval[1] / 2) ** 2 <= most


def test_moments_of_recorded_samples_keep_their_skew():
    data = np.random.default_rng(1).gamma(8, size=50_000)
    result = un.moments(Model(lambda x: -2 * x, [Samples(data)]))
    assert result.details["skewness"] == pytest.approx(-stats.skew(data))
    assert result.interval == pytest.approx(np.quantile(-2 * data, [0.025, 0.975]), abs=0.5)
    mean = un.moments(Model(same, [Readings(data[:100])]))
    assert mean.details["skewness"] == pytest.approx(stats.skew(data[:100]) / 10)


def test_a_law_without_a_fourth_moment_is_named():
    with pytest.raises(TercetError, match=r"'x1'.* no moment of order 4"):
        un.moments(Model(same, [StudentT(0, 1, 4)]))


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [
        (1.23456, 0.0996, "1.23"),
        (1.23456, 0.0994, "1.235"),
        (50000838.4, 317, "50000840"),
        (-0.0001, 0.1, "0.00"),
        (2.5, 25, "2"),
        (1.602176e-19, 2.1e-24, "1.602176e-19"),
        (6.02214e23, 3e20, "6.0221e+23"),
        (0.1 + 0.2, 0, "0.3"),
    ],
)
def test_a_value_is_rounded_to_its_uncertaintys_second_digit(value, u, text):
    assert rounded(value, u) == text


def test_a_bound_is_never_rounded_down():
    assert [rounded_up(x) for x in (16.01, 0.1 + 0.2, 99.1, 0)] == ["17", "0.30", "100", "0"]
