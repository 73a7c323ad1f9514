"""Properties, identities, limits and the forms for any number of readings."""

import itertools
import math
import random
import statistics

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tercet.estimators import estimate, estimator
from tercet.estimators.catalogue import entries, find

ENTRIES = list(entries())
FUNCTIONS = {entry.name: estimator(entry.name) for entry in ENTRIES}
EXTREMES = [0.0, 5e-324, 1e-300, 1.0, 800.0, 1e300, 1.7976931348623157e308]
ANY = st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from(
    EXTREMES + [-v for v in EXTREMES]
)
WHOLE = st.integers(1, 40).map(float)  # ties are common


def seeded(examples):
    return settings(derandomize=True, max_examples=examples, deadline=None, database=None)


def test_rows_and_names_reach_the_same_estimators():
    assert [entry.row for entry in ENTRIES[:74]] == list(range(1, 75))
    assert len({entry.name for entry in ENTRIES}) == len(ENTRIES)
    rows = [find(name).row for name in ("mean", "median", "closest_pair", "min_disagreement")]
    assert rows == [1, 30, 49, 64]
    assert find(68).name == find("68").name == "min_disagreement_contraharmonic"


@seeded(200)
@given(st.lists(ANY, min_size=3, max_size=6))
def test_any_readings_give_a_result_among_them_or_a_stated_reason(x):
    for entry in ENTRIES:
        try:
            value = FUNCTIONS[entry.name](x)
        except ValueError as error:
            reasons = ("positive and negative", "same sign", "too large", "within 1e15")
            assert any(reason in str(error) for reason in reasons), error
            continue
        assert math.isfinite(value), entry.name
        assert entry.can_overshoot or min(x) <= value <= max(x), entry.name


@pytest.mark.parametrize("value", [0.0, -3.7, 0.1, 1e-310, 1.7e308, -1.7e308])
def test_equal_readings_give_their_value(value):
    assert {name: f([value] * 3) for name, f in FUNCTIONS.items()} == dict.fromkeys(
        FUNCTIONS, value
    )


@seeded(25)
@given(st.lists(WHOLE, min_size=3, max_size=5), st.randoms(use_true_random=False))
def test_the_order_of_readings_matters_only_to_rows_6_to_8(x, rng):
    shuffled = rng.sample(x, len(x))
    assert [entry.row for entry in ENTRIES if entry.positional] == [6, 7, 8]
    for entry in ENTRIES:
        if not entry.positional:
            function = FUNCTIONS[entry.name]
            assert function(shuffled) == pytest.approx(function(x), rel=1e-9), entry.name


@seeded(25)
@given(st.lists(WHOLE, min_size=3, max_size=5))
def test_estimates_move_with_origin_and_unit_where_the_catalogue_says_so(x):
    for entry in ENTRIES:
        function = FUNCTIONS[entry.name]
        if entry.any_origin:
            assert function([v - 64 for v in x]) + 64 == pytest.approx(function(x)), entry.name
        if entry.any_unit:
            assert function([v * 8 for v in x]) / 8 == pytest.approx(function(x)), entry.name


@seeded(150)
@given(st.tuples(WHOLE, WHOLE, WHOLE) | st.tuples(*[st.floats(0.01, 100)] * 3))
def test_rows_that_coincide_for_three_readings(x):
    row = {entry.row or entry.name: FUNCTIONS[entry.name](x) for entry in ENTRIES}
    assert [row[16], row[32], row[33]] == pytest.approx([statistics.median(x)] * 3)
    assert row[44] == pytest.approx(row["midrange"])
    assert row[17] == pytest.approx(row["product_weighted"])
    for i in range(5):
        assert row[49 + i] == row[64 + i] == row[69 + i]
        assert row[44 + i] == row[54 + i] == row[59 + i]
    assert row[3] <= row[2] * (1 + 1e-12) <= row[1] * (1 + 2e-12) <= row[4] * (1 + 3e-12)


@pytest.mark.parametrize("x", [(1, 2, 3), (0.1, 0.2, 0.3), (20.1, 20.2, 20.3), (-1e308, 0, 1e308)])
@pytest.mark.parametrize("row", [31, 49, 50, 64, 68, 69, 73])
def test_two_readings_equally_far_out_give_the_median(x, row):
    assert {estimate(order, row) for order in itertools.permutations(x)} == {x[1]}


@pytest.mark.parametrize(
    ("method", "parameters", "x", "expected"),
    [
        (2, {}, [0, 4, 9], 0),
        (3, {}, [0, 4, 9], 0),
        (4, {}, [0, 3, 3], math.sqrt(6)),
        (2, {}, [-1, -2, -4], -2),
        (4, {}, [-1, -7], -5),
        (2, {}, [1e-300, 1e300, 1e300], 1e100),
        (3, {}, [1e-300, 1e300, 1e300], 3e-300),
        (1, {}, [1.5e308, 1.7e308, 1.6e308], 1.6e308),
        (7, {}, [-1e308, 1e308, -1e308], 1e308),
        (14, {}, [1000, 1001, -5000], 1000 + 1 / (1 + math.exp(-1))),
        (15, {}, [5, 9, 5], 9),
        (17, {}, [1, 2, 1e200], 1.5),
        (19, {}, [1, 2, 1e200], 1 + 1 / (1 + math.exp(-1))),
        (20, {"k": 1e-14}, [1, 2, 4], 2),
        (20, {"k": 1000}, [10, 20, 40], 40 / 3**0.001),
        (21, {}, [5, 9, 5], 5),
        (23, {}, [1000, 1000, -5000], 1000 + math.log(2 / 3)),
        (23, {}, [1e-20, 2e-20, 6e-20], 3e-20),
        (26, {}, [1, 2, 1e300], 2),
        (26, {}, [0, 1, 10, 11], 5.5),
        (27, {}, [0, 0.5, 100, 100.1, 100.2], 100.1),
        (27, {}, [1e-20, 2e-20, 6e-20, 100], 3e-20),
        (49, {}, [1, 2, 1e300], 1.5),
        (49, {}, [1, 5, 9, 9.5, 20], 9.25),
        (64, {}, [1, 2, 4, 5, 50], 3),
        (69, {}, [-40, 2, 4, 5, 9], 5),
        (44, {}, [1, 3, 4, 10], 5.5),
        (33, {}, [1, 2, 3, 9, 30], 9),
        (10, {}, [1, 2, 3, 4], 2 * 35 / (3 * 10)),
        ("midrange", {}, [1, 2, 10, 3], 5.5),
        ("central_mean", {}, [9, 1, 100, 2, 4], 5),
        ("central_mean", {"m": 3}, [0, 2, 4, 12], 4),
        ("closest_mean", {}, [0, 10, 11, 15, 15.1, 40], (11 + 15 + 15.1) / 3),
        ("weighted_median", {"weights": [1, 1, 3]}, [1, 2, 9], 9),
        ("weighted_median", {"weights": [0.1, 0.2, 0, 0.3]}, [1, 2, 3, 9], 5.5),
        ("geometric", {"weights": [2, 1, 0]}, [1, 8, -5], 2),
        ("gamma_median", {"gamma": 1}, [1, 2, 9], 2),
        ("gamma_median", {"gamma": 2}, [1, 2, 9], 4),
        ("gamma_median", {"gamma": math.inf}, [1, 2, 9], 5),
        ("gamma_median", {"gamma": 3, "weights": [1, 4]}, [0, 3], 2),
        ("gamma_median", {"gamma": 0.2}, [0, 0.01, 5, 9, 14], 0.01),
        ("kolmogorov", {"phi": "sqrt", "weights": [1, 3]}, [1, 25], 16),
        ("kolmogorov", {"phi": lambda v: -(v**3)}, [-1, 0, 3], (26 / 3) ** (1 / 3)),
        ("max_likelihood", {"density": "gaussian", "scales": [1, 2]}, [0, 5], 1),
        ("max_likelihood", {"density": "laplace"}, [1, 2, 9], 2),
        ("max_likelihood", {"density": "uniform", "scale": 5}, [1, 2, 9], 5),
        ("max_likelihood", {}, [1, 2, 1e14], 1.5),
        ("bayes", {"scale": 2, "prior": 10, "prior_scale": 1}, [1, 2, 3, 2], 6),
    ],
)
def test_values_worked_by_hand(method, parameters, x, expected):
    assert estimate(x, method, **parameters) == pytest.approx(expected, rel=1e-11, abs=0)


def test_the_weighted_median_is_the_median_of_repeated_readings():
    rng = random.Random(1)
    for _ in range(300):
        x = [rng.randint(-5, 5) for _ in range(rng.randint(1, 7))]
        weights = [rng.randint(1, 4) for _ in x]
        repeated = [v for v, w in zip(x, weights, strict=True) for _ in range(w)]
        assert estimate(x, "weighted_median", weights=weights) == statistics.median(repeated)


DENSITIES = {
    "gaussian": stats.norm,
    "laplace": stats.laplace,
    "cauchy": stats.cauchy,
    "uniform": stats.uniform(-1, 2),
}


@pytest.mark.parametrize("prior_density", [None, *DENSITIES])
@pytest.mark.parametrize("density", DENSITIES)
def test_bayes_estimates_match_a_posterior_on_a_fine_grid(density, prior_density):
    x, scales = [1.0, 1.7, 4.1], [0.5, 0.8, 0.6] if density != "uniform" else [2.5, 2, 3]
    grid = np.linspace(-30, 30, 120_001)
    posterior = np.prod(
        [DENSITIES[density].pdf((grid - v) / s) for v, s in zip(x, scales, strict=True)], 0
    )
    parameters = {"density": density, "scales": scales}
    if prior_density:
        posterior *= DENSITIES[prior_density].pdf((grid - 3) / 1.5)
        parameters |= {"prior": 3, "prior_scale": 1.5, "prior_density": prior_density}
    expected = {
        "quadratic": np.average(grid, weights=posterior),
        "absolute": np.interp(0.5, np.cumsum(posterior) / posterior.sum(), grid),
        "zero_one": grid[posterior >= posterior.max() * (1 - 1e-12)].mean(),
    }
    found = {loss: estimate(x, "bayes", loss=loss, **parameters) for loss in expected}
    assert found == pytest.approx(expected, abs=6e-4)


def test_the_cauchy_likelihood_is_maximised_globally():
    rng = np.random.default_rng(2)
    for _ in range(60):
        x = rng.normal(0, 4, rng.integers(2, 8))
        places = np.append(np.linspace(x.min(), x.max(), 4000), estimate(x, "max_likelihood"))
        costs = np.log1p((x[:, None] - places) ** 2).sum(0)
        assert costs[-1] <= costs.min() + 1e-12


@pytest.mark.parametrize(
    ("method", "parameters", "x", "reason"),
    [
        ("medain", {}, [1], "neither an estimator's name"),
        (0, {}, [1], "row from 1 to 74"),
        (75, {}, [1], "row from 1 to 74"),
        (True, {}, [1], "row from 1 to 74"),
        ("mean", {}, [], "needs 1 or more readings, not 0"),
        (17, {}, [1, 2], "needs 3 or more readings, not 2"),
        ("mean", {}, [1, math.nan], "finite numbers"),
        ("mean", {}, [1, None], "finite numbers"),
        ("mean", {}, [1, 10**400], "finite numbers"),
        ("mean", {"k": 2}, [1], "no parameter 'k'; it takes weights"),
        ("mean", {"weights": [1, 2]}, [1, 2, 3], "2 entries for 3 readings"),
        ("mean", {"weights": [0, 0]}, [1, 2], "not all zero"),
        ("geometric", {}, [-1, 2, 3], "mix of positive and negative"),
        (7, {}, [-1e308, 1e308, 1e308], "too large"),
        ("huber", {"a": 0}, [1], "a must be above zero"),
        ("markov", {"covariance": [[1, 1], [1, 1]]}, [1, 2], "positive definite"),
        ("markov", {"covariance": [[2, 1], [0, 2]]}, [1, 2], "symmetric"),
        ("central_mean", {"m": 2.5}, [1, 2, 3], "whole number"),
        ("kolmogorov", {"phi": math.log}, [-1, 2], "finite at every reading"),
        ("kolmogorov", {"phi": abs}, [-3, 1, 2], "only rises or only falls"),
        ("bayes", {"loss": "hinge"}, [1], "one of quadratic, absolute, zero_one"),
        ("bayes", {"prior_scale": 2}, [1], "no effect without prior"),
        ("max_likelihood", {"density": "uniform"}, [0, 5], "no value within"),
    ],
)
def test_what_has_no_answer_says_why(method, parameters, x, reason):
    with pytest.raises(ValueError, match=reason):
        estimate(x, method, **parameters)
