"""Failures that people have met with real sensors and voters."""

import statistics

import numpy as np
import pytest

from support.channels import RATE_HZ, filtered, noisy, roughness, vote, wave

MEDIAN_5 = {"kind": "median", "window": 5}
THRESHOLD = {"kind": "threshold", "max_step": 1}
with_and_without_tolerance = pytest.mark.parametrize("tolerance", [1, None])
slow_and_fast = pytest.mark.parametrize("rate_hz", [1, RATE_HZ])


def assert_healthy(out):
    assert set(out.status) == {"ok"}
    assert not out.events
    assert out.noise.min() > 0


@with_and_without_tolerance
@slow_and_fast
def test_quantised_sensors_may_be_constant_for_thousands_of_samples(tolerance, rate_hz):
    assert_healthy(vote([[20.0, 20.0625, 19.9375]] * 3000, rate_hz, tolerance=tolerance))


@with_and_without_tolerance
@slow_and_fast
def test_quantised_sensors_may_repeat_on_a_slow_ramp(tolerance, rate_hz):
    step = 0.0625
    ramp = noisy(20 + np.arange(3000) * step / 56, sd=[0.1 * step, 0.1 * step, 0], seed=3)
    readings = np.round(ramp / step + [0.3, 0.6, 0]) * step
    assert np.mean(np.diff(readings, axis=0) == 0) > 0.85
    assert np.diff(np.flatnonzero(np.diff(readings[:, 2]))).max() >= 56
    assert_healthy(vote(readings, rate_hz, tolerance=tolerance, resolution=0.0005))


@slow_and_fast
def test_a_sensor_that_often_repeats_may_hold_while_the_others_move_within_tolerance(rate_hz):
    readings = np.round(noisy(np.arange(1000) * 0.15, sd=0) + np.array([0, 0.3, 0.6])) * 0.0625
    readings[500:556, 1] = readings[500, 1]
    assert_healthy(vote(readings, rate_hz, resolution=0.0625))


@with_and_without_tolerance
@pytest.mark.parametrize("offsets", [(-0.4, 0, 0.4), (0, 0, 0.4)])
def test_offsets_twenty_times_the_noise_leave_the_output_as_quiet_as_the_mean(tolerance, offsets):
    readings = noisy([20] * 2000, sd=0.02, offsets=offsets)
    out = vote(readings, tolerance=tolerance)
    assert np.std(out.value[200:]) < 1.06 * np.std(readings.mean(axis=1)[200:])
    assert not out.events


@with_and_without_tolerance
def test_a_sensor_five_times_noisier_gets_little_weight(tolerance):
    readings = noisy([20] * 4000, sd=[0.05, 0.25, 0.05])
    out = vote(readings, tolerance=tolerance)
    weights = np.linalg.lstsq(readings[500:] - 20, out.value[500:] - 20)[0]
    assert weights[1] < 0.06
    assert roughness(out.value[500:]) < 0.8 * 0.05
    assert out.learned[:, 1] == pytest.approx([0.05, 0.25, 0.05], abs=0.035)
    assert not out.events


@with_and_without_tolerance
@pytest.mark.parametrize("shaking", [(4, 4, 4), (1, 6, 2)])
def test_vibration_isolates_nobody(tolerance, shaking):
    readings = noisy([20] * 3000)
    readings[500:2500] = noisy([20] * 2000, sd=shaking, seed=2)
    out = vote(readings, tolerance=tolerance)
    assert {"degraded", "conflict"} <= set(out.status)
    assert not out.events


@pytest.mark.parametrize("lags_s", [(0.02, 0.02, 1), (0.1, 0.4, 1), (0.02, 0.5, 0.5)])
@pytest.mark.parametrize("motion", ["steps", "ramp", "swing"])
def test_unequal_lag_isolates_nobody(lags_s, motion):
    k = np.arange(2000)
    truth = {
        "steps": 50.0 * ((k > 500) & (k < 1200)),
        "ramp": np.clip(k - 500, 0, 100) * 0.5,
        "swing": 20 * np.sin(k / 16) * ((k > 500) & (k < 1500)),
    }[motion]
    share = 1 - np.exp(-1 / (np.array(lags_s) * RATE_HZ))
    sensed = np.zeros((len(k), 3))
    for i in k[1:]:
        sensed[i] = sensed[i - 1] + share * (truth[i] - sensed[i - 1])
    out = vote(sensed + noisy(0 * truth))
    assert set(out.status) != {"ok"}
    assert not out.events


def test_a_quiet_sensor_is_not_stuck_when_the_signal_stops_and_noisy_ones_flicker_on():
    truth = np.minimum(np.arange(2000), 1000) * 0.01
    assert_healthy(vote(noisy(truth, sd=[0.1, 0, 0.1]), resolution=0.01))


def test_a_fine_sensor_is_not_stuck_beside_coarse_ones_after_an_outage():
    truth = np.minimum(np.arange(1500), 1000) * 0.02
    readings = noisy(truth, sd=[0.5, 0.3, 0])
    readings[:850, 1] = np.nan
    sensors = [{"tolerance": 3}, {"tolerance": 2}, {"tolerance": 0.05}]
    out = vote(readings, rate_hz=4, resolution=0.01, sensors=sensors)
    assert out.ever_isolated == {"b"}


def test_a_delayed_sensor_that_was_constant_is_not_stuck():
    readings = np.full((1500, 3), 20.0)
    readings[1000:, :2] = readings[1040:, 2] = 30
    assert not vote(readings).events


@pytest.mark.parametrize("truth", [wave(2000), np.full(2000, 20.0)], ids=["moving", "at rest"])
def test_a_frozen_sensor_is_isolated_as_stuck(truth):
    readings = noisy(truth)
    readings[700:, 1] = readings[700, 1]
    out = vote(readings)
    ((when, sensor, reasons),) = out.events
    assert (sensor, "stuck" in reasons) == ("b", True)
    assert when < 700 + 3 * RATE_HZ
    assert out.covers(truth)


@with_and_without_tolerance
def test_a_slow_drift_is_isolated_and_does_not_drag_the_output(tolerance):
    truth = wave(8000)
    readings = noisy(truth, sd=0.05)
    readings[1000:, 2] += np.arange(7000) * 0.0005
    out = vote(readings, tolerance=tolerance)
    assert [event[1:] for event in out.events] == [("c", ("disagreeing",))]
    assert np.abs((out.value - truth).reshape(-1, 200).mean(axis=1)).max() < 0.06
    assert tolerance is None or out.covers(truth)


@pytest.mark.parametrize("victim", [0, 1, 2])
def test_no_step_when_a_sensor_with_an_offset_dies(victim):
    readings = noisy([20] * 3000, sd=0.02, offsets=(-0.4, 0, 0.7))
    readings[1000:, victim] = np.nan
    value = vote(readings).value
    for after in (value[1000:1020], value[-200:]):
        assert abs(after.mean() - value[800:1000].mean()) < 0.01


@pytest.mark.parametrize(
    "settings",
    [{}, {"range": [-2000, 2000], "sensors": [{"invalid": [85, -1000]}] * 3}],
    ids=["out of range", "error code"],
)
def test_failed_sensors_that_agree_are_no_majority(settings):
    out = vote([[41.5, -1000, -1000]] * 500, **settings)
    assert (set(out.value), set(out.status)) == ({41.5}, {"degraded"})
    assert out.ever_isolated == {"b", "c"}


@slow_and_fast
def test_an_isolated_zero_is_not_believed_when_another_sensor_goes(rate_hz):
    minute = 60 * rate_hz
    out = vote([[70, 0, 71]] * minute + [[70, 0, None]] * minute, rate_hz)
    assert out.value[minute:] == pytest.approx(70, abs=0.51)
    assert set(out.status) == {"degraded"}


def test_an_isolated_zero_is_not_readmitted_by_a_second_zero():
    out = vote([[70, 0, 71]] * 200 + [[70, 0, 0]] * 2000)
    assert set(out.status[200:]) == {"conflict"}
    assert out.covers(70)


@pytest.mark.parametrize("filters", [[], [MEDIAN_5], [THRESHOLD], [{"kind": "thresholdless"}]])
def test_two_then_three_failures_give_degraded_then_no_value(filters):
    out = vote([[20, 20, 20]] * 10 + [[20, None, None]] + [[np.nan] * 3] * 300, filters=filters)
    assert out.status == ["ok"] * 10 + ["degraded"] + ["failed"] * 300
    assert out.value[10] == 20
    assert np.isnan([out.value[11:], out.bound[11:], out.noise[11:]]).all()


@pytest.mark.parametrize(("every_s", "length"), [(2, 1), (3, 10), (5, 1), (8, 3), (6, 130)])
def test_a_sensor_that_is_wrong_every_few_seconds_stays_out(every_s, length):
    readings = noisy(wave(8000))
    readings[np.arange(8000) % (every_s * RATE_HZ) < length, 0] += 8
    ((when, sensor, _),) = vote(readings).events
    assert sensor == "a"
    assert when < 6 * every_s * RATE_HZ


def test_one_spike_isolates_nobody_and_one_long_glitch_is_forgiven():
    readings = noisy(wave(2000))
    readings[300, 1] = 400
    readings[1000:1200, 0] += 30
    out = vote(readings)
    assert out.status[299:302] == ["ok", "degraded", "ok"]
    assert [event[1:] for event in out.events] == [("a", ("disagreeing",)), ("a", ())]
    assert out.status[-1] == "ok"


@pytest.mark.parametrize("dropped", [0.3, 0.6, 0.9])
def test_there_is_a_value_whenever_any_sensor_reads(dropped):
    truth = wave(3000)
    readings = noisy(truth)
    readings[np.random.default_rng(2).random(readings.shape) < dropped] = np.nan
    out = vote(readings)
    any_read = ~np.isnan(readings).all(axis=1)
    assert out.ever_isolated
    assert np.array_equal(~np.isnan(out.value), any_read)
    assert np.all(np.abs(out.value - truth)[any_read] <= out.bound[any_read])


def test_the_bound_comes_from_tolerances_and_never_from_spread():
    for third in (20.0, 25.0, None):
        assert vote([[20.9, 20.901, third]] * 400).covers(20)


@pytest.mark.parametrize("stage", [MEDIAN_5, THRESHOLD, {"kind": "thresholdless"}])
def test_a_wild_first_sample_is_forgotten(stage):
    assert filtered([4000] + [20] * 9, stage)[4:] == [20] * 6


@with_and_without_tolerance
def test_one_sensors_wild_first_sample_leaves_no_trace(tolerance):
    readings = noisy([20] * 500, sd=0.05)
    readings[0, 0] = 4000
    out = vote(readings, tolerance=tolerance)
    assert np.abs(out.value - 20).max() < 0.15
    assert not out.events


@pytest.mark.parametrize("max_hold", [1, 3, 10])
def test_a_lasting_step_passes_the_threshold_after_max_hold_samples(max_hold):
    out = filtered([20] * 5 + [90] * 15, THRESHOLD | {"max_hold": max_hold})
    assert out == [20] * (5 + max_hold) + [90] * (15 - max_hold)


def test_a_double_zero_is_removed():
    assert filtered([20, 20, 0, 0, 20], THRESHOLD) == [20] * 5
    assert filtered([20] * 3 + [20, 20, 0, 0, 20] + [20] * 3, MEDIAN_5) == [20] * 11


@pytest.mark.parametrize("window", [1, 2, 3, 4, 5, 8, 31])
def test_a_filling_or_even_window_equals_the_true_median(window):
    values = np.random.default_rng(window).integers(-20, 20, 300).tolist()
    expected = [round(statistics.median(values[: k + 1][-window:])) for k in range(300)]
    assert filtered(values, {"kind": "median", "window": window}) == expected
