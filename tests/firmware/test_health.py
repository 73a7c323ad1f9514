"""One sensor fails: it alone is isolated, the output does not step, and the bound holds."""

import numpy as np
import pytest

from support.channels import RATE_HZ, noisy, vote, wave
from tercet import Channel

SD = 0.1
START = 1000
SAMPLES = 2600


def fail(readings, sensor, fault):
    column = readings[START:, sensor]
    rng = np.random.default_rng(sensor)
    if fault == "drift":
        column += np.arange(len(column)) * 0.003
    elif fault == "freeze":
        column[:] = column[0]
    elif fault == "step":
        column -= 3
    elif fault == "dead":
        column[:] = np.nan
    elif fault == "rail":
        column[:] = 9999
    elif fault == "dropouts":
        column[rng.random(len(column)) < 0.5] = np.nan
    elif fault == "spikes":
        column += (rng.random(len(column)) < 0.05) * rng.choice([-10, 10], len(column))
    elif fault == "noise":
        column += rng.normal(0, 4, len(column))


FAULTS = {
    "drift": "disagreeing",
    "freeze": "stuck",
    "step": "disagreeing",
    "dead": "missing",
    "rail": "out of range",
    "dropouts": "missing",
    "spikes": "noisy",
    "noise": "noisy",
}


def test_three_equal_sensors_give_nearly_the_variance_of_their_mean():
    readings = noisy([20] * 40000, SD)
    assert np.var(vote(readings).value) / SD**2 <= 0.35
    assert np.var(vote(readings, vote="median").value) / SD**2 == pytest.approx(0.449, abs=0.01)


@pytest.mark.parametrize("sensor", [0, 1, 2])
@pytest.mark.parametrize("fault", FAULTS)
def test_the_failing_sensor_and_no_other_is_isolated(fault, sensor):
    truth = wave(SAMPLES)
    readings = noisy(truth, SD, offsets=(-0.4, 0.1, 0.5), seed=sensor)
    fail(readings, sensor, fault)
    out = vote(readings)
    ((when, name, reasons),) = out.events
    assert (name, FAULTS[fault] in reasons) == ("abc"[sensor], True)
    assert when > START
    assert out.covers(truth)
    if fault != "drift":
        error = out.value - truth
        after = error[START : START + 100].reshape(-1, 20).mean(axis=1)
        assert np.abs(after - error[START - 200 : START].mean()).max() < SD


def test_a_step_within_tolerance_does_not_step_the_output():
    readings = noisy([20] * 2000, sd=0.02)
    readings[START:, 1] += 0.8
    out = vote(readings)
    assert np.abs(out.value.reshape(-1, 20).mean(axis=1) - 20).max() < 0.025
    assert set(out.status) == {"ok"}


@pytest.mark.parametrize("method", ["median", "closest_pair", "min_disagreement"])
def test_every_vote_isolates(method):
    readings = noisy(wave(SAMPLES))
    fail(readings, 1, "step")
    assert vote(readings, vote=method).ever_isolated == {"b"}


def test_two_sensors_that_disagree_name_no_culprit():
    truth = wave(SAMPLES)
    readings = noisy(truth, offsets=(0, 0))
    fail(readings, 1, "step")
    out = vote(readings)
    assert set(out.status[START:]) == {"conflict"}
    assert out.covers(truth)
    assert not out.events


def test_the_last_trusted_sensor_is_checked_against_one_on_probation_for_failed_reads():
    readings = noisy([20] * 700)
    readings[100:300, 1] += 10
    readings[325:400, 2] = np.nan
    readings[450:525, 0] += 10
    out = vote(readings)
    assert set(out.isolated[450:525]) == {0b110}
    assert set(out.status[450:525]) == {"conflict"}
    assert out.covers(20)


def test_a_sensor_that_stands_in_while_isolated_is_not_ok():
    out = vote([[None]] * 100 + [[20]] * 400)
    assert (out.status[100], out.value[100], out.status[-1]) == ("degraded", 20, "ok")


def test_five_sensors_outvote_two_that_agree():
    truth = wave(SAMPLES)
    readings = noisy(truth, offsets=[0] * 5)
    readings[START:, [1, 3]] += 10
    out = vote(readings)
    assert out.ever_isolated == {"b", "d"}
    assert np.abs(out.value - truth).max() < 4 * SD


def test_probation_doubles_with_each_relapse():
    readings = noisy([20] * 6000)
    for start in (0, 2000, 4000):
        readings[start : start + 300, 2] = np.nan
    returns = [when % 2000 - 300 for when, _, reasons in vote(readings).events if not reasons]
    assert returns == pytest.approx([5 * RATE_HZ, 10 * RATE_HZ, 20 * RATE_HZ], abs=25)


def test_long_good_service_undoes_the_doubling():
    readings = noisy([20] * 1000)
    readings[0:50, 2] = readings[800:850, 2] = np.nan
    events = vote(readings, rate_hz=1).events
    assert [when for when, _, reasons in events if not reasons] == [66, 866]


def test_the_times_to_isolate_and_to_return_can_be_set():
    readings = noisy([20] * 2000)
    readings[400:1000, 0] += 9
    events = vote(readings, isolate_after_s=8, probation_s=10).events
    assert [when for when, _, _ in events] == [400 + 8 * RATE_HZ, 1000 + 10 * RATE_HZ]


def test_a_sensor_in_maintenance_stays_out_until_readmitted():
    channel = Channel(rate_hz=1, resolution=0.1, range=(0, 100), tolerance=1, vote="median")
    channel.take_out(1)
    for _ in range(200):
        channel.update(20, 20.2, 21)
    assert (channel.value, channel.status, channel.isolated) == (20.5, "degraded", [1])
    channel.readmit(1)
    assert channel.update(20, 20.2, 21) == pytest.approx(20.2)
    assert (channel.status, channel.isolated) == ("ok", [])
    with pytest.raises(ValueError, match="no such sensor"):
        channel.take_out(3)
