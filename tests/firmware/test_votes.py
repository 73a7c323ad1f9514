"""The four integer votes, tolerances, wrapping and the bound."""

import statistics

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.channels import noisy, vote
from tercet import Channel
from tercet.plan import VOTES


def channel(**changes):
    return Channel(**{"rate_hz": 50, "resolution": 1, "range": (-1000, 1000)} | changes)


@pytest.mark.parametrize(
    ("method", "readings", "expected"),
    [
        ("median", (10, 50, 12), 12),
        ("median", (-10, None, -14), -12),
        ("closest_pair", (10, 50, 12), 11),
        ("closest_pair", (10, 20, 30), 20),
        ("closest_pair", (0, 10, 40, 42, 90), 41),
        ("min_disagreement", (-50, 10, 12), 11),
        ("min_disagreement", (10, 20, 30), 20),
        ("min_disagreement", (0, 10, 40, 42, 90), 23),
        ("consensus", (10, 50, 12), 11),
    ],
)
def test_worked_values(method, readings, expected):
    assert channel(vote=method, sensors=len(readings), tolerance=2).update(*readings) == expected


@pytest.mark.parametrize(
    ("readings", "rejected"),
    [((50, 10, 12), 0), ((10, -50, 12), 1), ((10, 12, 15), 2), ((10, 20, 30), None)],
)
def test_min_disagreement_names_the_rejected_sensor(readings, rejected):
    voter = channel(vote="min_disagreement")
    voter.update(*readings)
    assert voter.rejected == rejected


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.integers(-1000, 1000), min_size=1, max_size=9))
def test_the_median_of_any_number_of_sensors_is_exact(readings):
    voter = channel(vote="median", sensors=len(readings))
    assert voter.update(*readings) == round(statistics.median(readings))


@pytest.mark.parametrize(
    ("readings", "status", "value", "bound"),
    [
        ((100, 102, 106), "ok", 102, 5),
        ((100, 110, 120), "ok", 110, 5),  # the outer two each meet the middle one
        ((100, 106, 117), "degraded", 106, 5),  # the truth is in 101..105
        ((100, 104, None), "degraded", 102, 7),
        ((100, None, None), "degraded", 100, 5),
        ((100, 111, None), "conflict", 106, 11),
        ((100, 120, 180), "conflict", 120, 65),
    ],
)
def test_status_and_bound(readings, status, value, bound):
    voter = channel(vote="median", tolerance=5)
    voter.update(*readings)
    assert (voter.status, voter.value, voter.bound) == (status, value, bound + 1)


def test_no_tolerance_gives_no_bound():
    voter = channel()
    assert (voter.update(1, 2, 3), voter.bound) == (2, None)


@pytest.mark.parametrize("reading", [0, 37, -5000, 16383, 16384, 3_000_000, -30_000_000])
@pytest.mark.parametrize("percent", [0.001, 0.5, 2, 50])
def test_tolerance_grows_with_the_reading(reading, percent):
    voter = channel(sensors=1, range=(-(2**25), 2**25), tolerance=3, tolerance_percent=percent)
    voter.update(reading)
    exact = 3 + abs(reading) * percent / 100
    assert exact <= voter.bound <= exact * 1.0001 + 3


def test_a_sensor_may_have_its_own_tolerance():
    voter = channel(tolerance=1, sensors=[{}, {}, {"tolerance": 20}])
    voter.update(100, 101, 120)
    assert voter.status == "ok"
    voter.update(125, 101, 100)
    assert voter.status == "degraded"


@pytest.mark.parametrize("method", VOTES)
@pytest.mark.parametrize("span", [(0, 360), (-180, 180)])
def test_readings_either_side_of_the_seam_vote_the_seam(method, span):
    low, high = span
    voter = channel(vote=method, range=span, wrap=True, tolerance=2)
    assert (voter.update(high - 1, low + 1, low), voter.status, voter.bound) == (low, "ok", 3)
    voter.update(low + 180, high - 1, low + 1)
    assert voter.status == "degraded"
    assert voter.value in (low, low + 1, high - 1)


@pytest.mark.parametrize(
    "filters",
    [
        [],
        [{"kind": "median", "window": 4}],
        [{"kind": "thresholdless"}],
        [{"kind": "threshold", "max_step": 3, "order": 1}],
    ],
)
@pytest.mark.parametrize("rate", [0.7, -0.7])
def test_a_heading_may_turn_through_north_again_and_again(filters, rate):
    truth = np.arange(2000) * rate
    out = vote(noisy(truth) % 360, range=[0, 360], wrap=True, filters=filters)
    error = np.abs((out.value - truth + 180) % 360 - 180)
    assert error.max() < 2
    assert np.all(error <= out.bound)
    assert out.bound.max() < 3
    assert out.noise[200:].max() < 0.1
    assert np.all((out.value >= 0) & (out.value < 360))
    assert set(out.status) == {"ok"}


STAGES = st.one_of(
    st.fixed_dictionaries({"kind": st.just("median"), "window": st.integers(1, 9)}),
    st.just({"kind": "thresholdless"}),
    st.fixed_dictionaries(
        {
            "kind": st.just("threshold"),
            "max_step": st.floats(0, 50),
            "order": st.integers(0, 2),
            "printed": st.booleans(),
        }
    ),
)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    method=st.sampled_from(VOTES),
    filters=st.lists(STAGES, max_size=2),
    tolerances=st.lists(st.sampled_from([0.04, 1, 2.35]), min_size=2, max_size=9),
    shape=st.sampled_from(["plain", "percent", "wrap"]),
    seed=st.integers(0, 2**32),
)
def test_the_bound_holds_whatever_one_sensor_does(method, filters, tolerances, shape, seed):
    rng = np.random.default_rng(seed)
    samples, count = 240, len(tolerances)
    truth = np.clip(np.cumsum(rng.standard_cauchy(samples)) + rng.uniform(-150, 150), -170, 170)
    share = 0.02 if shape == "percent" else 0
    limits = tolerances + share * np.abs(truth)[:, None] * 0.97
    readings = truth[:, None] + limits * np.clip(rng.normal(size=(samples, count)), -1, 1)
    wild = [np.nan, 1e9, rng.uniform(-180, 180), rng.uniform(-6, 6) + truth[:, None]]
    choice = np.repeat(rng.integers(0, 5, samples // 20), 20)
    for kind, values in enumerate(wild):
        readings[:, :1] = np.where((choice == kind)[:, None], values, readings[:, :1])
    if shape == "wrap":
        truth %= 360
        readings = np.where(readings < 1e9, readings % 360, readings)
    order = rng.permutation(count)
    out = vote(
        readings[:, order],
        rate_hz=1,
        resolution=0.1,
        range=[0, 360] if shape == "wrap" else [-180, 180],
        wrap=shape == "wrap",
        tolerance_percent=100 * share,
        vote=method,
        filters=filters,
        sensors=[{"tolerance": tolerances[k]} for k in order],
    )
    error = np.abs(out.value - truth)
    if shape == "wrap":
        error = np.minimum(error, 360 - error)
    assert np.all(error <= out.bound)
    assert out.ever_isolated <= {"abcdefghi"[list(order).index(0)]}
