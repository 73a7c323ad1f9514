import subprocess
import sys
from pathlib import Path

import pytest

from support.scenarios import WAVE, scenario, score
from tercet_host.simulation import load_scenario
from tercet_host.simulation.run import Simulation

TOOLS = Path(__file__).parents[2] / "tools"


def step(sensors, size=5, at_s=4, until_s=9):
    return {"kind": "step", "sensors": sensors, "size": size, "at_s": at_s, "until_s": until_s}


def test_errors_and_coverage_of_a_fault_that_all_share():
    result = score(faults=[step([1, 2, 3])]).channels["x"]
    assert result.rms_error == pytest.approx(5 * 0.25**0.5)
    assert (result.worst_error, result.worst_at_s) == (pytest.approx(5), 4)
    assert (result.bound_coverage, result.outside_bound, result.outside_promise) == (0.75, 250, 0)


def test_a_broken_promise_is_counted():
    simulation = Simulation(*scenario(offset=0.8))
    # The firmware gets a tolerance of 0.1, while the score still goes by 1.
    simulation.config.plan["channels"][0] = scenario(channel={"tolerance": 0.1})[1].channels[0].plan
    result = simulation.run("cpython").channels["x"]
    assert result.outside_promise == result.outside_bound == 1000


def test_errors_are_taken_the_short_way_round():
    north = [{"kind": "constant", "value": 359.9}]
    result = score(channel={"range": [0, 360], "wrap": True}, truth=north, offset=0.3).channels["x"]
    assert result.worst_error == pytest.approx(0.3)
    assert result.bound_coverage == 1


@pytest.mark.parametrize(
    ("filters", "lag_s", "delay_s"),
    [
        ([], 0, 0),
        ([], 0.03, 0.03),
        ([{"kind": "median", "window": 5}], 0, 0.04),
        ([{"kind": "moving_average", "window": 21}], 0, 0.2),
    ],
)
def test_delay_is_found_whatever_the_offset(filters, lag_s, delay_s):
    result = score(channel={"filters": filters}, truth=WAVE, offset=0.4, noise=0.05, lag_s=lag_s)
    assert result.channels["x"].delay_s == pytest.approx(delay_s, abs=0.004)


def test_a_still_truth_shows_no_delay():
    assert score(noise=0.1).channels["x"].delay_s is None


def test_no_value_is_not_scored_as_no_error():
    result = score(faults=[{"kind": "dropout", "sensors": [1, 2, 3]}]).channels["x"]
    assert (result.rms_error, result.bound_coverage) == (None, None)
    assert result.statuses == {"failed": 1000}


def test_two_sensors_wrong_alike_make_a_false_isolation():
    result = score(noise=0.05, faults=[step([1, 2])])
    assert [(false.sensor, false.astray) for false in result.first_false_isolations] == [
        ("c", False)
    ]
    assert result.faults[0].time_to_isolate_s is None


def test_a_derived_quantity_is_scored_through_its_formula():
    derived = {"y": {"formula": "k * x", "constants": {"k": {"value": 3, "bound": 0.01}}}}
    result = score(seconds=6, truth=WAVE, offset=0.2, top={"derived": derived}).derived["y"]
    assert result.rms_error == pytest.approx(0.6, abs=0.002)
    assert result.bound_coverage == 1


def test_the_demo_loses_a_sensor_early_and_has_it_back_by_12_s():
    result = Simulation(*load_scenario("demo"), seconds=14).run("cpython")
    (fault,) = result.faults
    assert (fault.at_s, fault.astray_at_s, fault.reasons) == (2, 2, ("disagreeing",))
    assert 1 < fault.time_to_isolate_s < 3 and 6 < fault.back_at_s < 12
    assert result.false_isolations == 0


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["fault_study.py", "single", "--runs", "32"], "| saturation | 4 |"),
        (["fault_study.py", "healthy", "--samples", "1e5"], "0 isolations, 0 outside"),
        (["navigation_study.py"], "double glitches left"),
    ],
)
def test_the_studies_hold(arguments, printed):
    command = [sys.executable, TOOLS / arguments[0], *arguments[1:]]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert printed in done.stdout
