import numpy as np
import pytest

from tercet import Channel

RATE_HZ = 20


def kalman(samples, wrap=False, **keys):
    channel = Channel(
        rate_hz=RATE_HZ,
        sensors=1,
        resolution=1e-4,
        range=(0, 360) if wrap else (-2000, 2000),
        wrap=wrap,
        filters=[{"kind": "kalman", **keys}],
    )
    return np.array([channel.update(float(sample)) for sample in samples], float)


def textbook(samples, step, process, start, noise):
    """The matrix equations, in seconds and the channel's unit, one sample at a time."""
    state, spread, values = np.eye(len(step))[0] * samples[0], start, [samples[0]]
    for sample in samples[1:]:
        state, spread = step @ state, step @ spread @ step.T + process
        if not np.isnan(sample):
            gain = spread[:, 0] / (spread[0, 0] + noise**2)
            state, spread = state + gain * (sample - state[0]), spread - np.outer(gain, spread[0])
        values.append(np.nan if np.isnan(sample) else state[0])
    return np.array(values)


@pytest.fixture
def samples():
    rng = np.random.default_rng(1)
    values = 30 * np.sin(np.arange(600) / 70) + rng.normal(0, 0.5, 600)
    values[1:][rng.random(599) < 0.1] = values[300:340] = np.nan
    return values


def test_the_level_model_is_the_textbooks_gaps_included(samples):
    process = np.array([[2**2 / RATE_HZ]])
    expected = textbook(samples, np.eye(1), process, np.array([[0.25]]), 0.5)
    assert kalman(samples, change=2, noise=0.5) == pytest.approx(expected, abs=2e-4, nan_ok=True)


def test_the_rate_model_is_the_textbooks_gaps_included(samples):
    t = 1 / RATE_HZ
    process = 3**2 * np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]])
    expected = textbook(samples, np.array([[1, t], [0, 1]]), process, np.diag([0.25, 1e8]), 0.5)
    found = kalman(samples, rate_change=3, noise=0.5)
    assert found == pytest.approx(expected, abs=2e-4, nan_ok=True)


@pytest.mark.parametrize("model", ["level", "rate"])
def test_63_percent_of_a_step_passes_in_the_response_time(model):
    found = kalman([0] * 600 + [1] * 2 * RATE_HZ, model=model, response_s=2)
    assert found[-1] == pytest.approx(0.63, abs=0.01)


@pytest.mark.parametrize("model", ["level", "rate"])
def test_the_defaults_cut_noise_to_a_third(model):
    noise = np.random.default_rng(2).normal(0, 1, 4000)
    assert kalman(noise, model=model)[100:].std() == pytest.approx(1 / 3, abs=0.035)


def test_without_noise_the_measured_noise_is_used(samples):
    found, told = kalman(samples, rate_change=3), kalman(samples, rate_change=3, noise=0.5)
    assert np.nanmax(abs(found - told)[200:]) < 0.1


def test_a_turn_is_followed_through_north_and_across_a_gap_of_more_than_half_a_turn():
    truth = 3.0 * np.arange(500) % 360
    samples = truth.copy()
    samples[200:290] = np.nan
    found = kalman(samples, wrap=True, model="rate", response_s=3)
    assert np.array_equal(np.isnan(found), np.isnan(samples))
    assert np.nanmax(abs((found - truth + 180) % 360 - 180)) < 1e-3


def test_after_a_very_long_gap_it_starts_afresh():
    found = kalman([*range(50), *[np.nan] * 10_000, 7, 7], model="rate", response_s=1000)
    assert found[-2:] == pytest.approx([7, 7])
