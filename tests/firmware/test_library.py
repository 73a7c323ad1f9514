"""The library as a user's own main.py sees it."""

from array import array

import numpy as np
import pytest

from support.ports import PORTS, run
from tercet import MISSING, Channel, Ring, counts, row
from tercet_sim.results import ChannelInfo, Layout, to_counts

SETTINGS = {"rate_hz": 10, "resolution": 0.01, "range": (-55, 125), "tolerance": 0.5}


@pytest.mark.parametrize("port", PORTS)
def test_a_channel_works_with_no_host(port):
    script = f"""
from tercet import Channel, row
air = Channel(filters=[{{"kind": "median", "window": 3}}], **{SETTINGS})
print(air.value, air.status)
for readings in ((-20.1, -20.3, -20.2), (-20.1, "oops", float("nan")), (None, True, 1e30)):
    air.update(*readings)
    print(air.value and round(air.value * 100), air.bound and round(air.bound * 100), air.status)
"""
    expected = ["None failed", "-2020 51 ok", "-2015 56 degraded", "None None failed"]
    assert run(port, script).splitlines() == expected


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"resolution": 1e-7}, "resolution: is too fine"),
        ({"range": (1e7, 1e7 + 1)}, "resolution: is too fine"),
        ({"resolution": 1000}, "resolution: is coarser"),
        ({"resolution": 0}, "resolution: must be a number"),
        ({"range": (5, 5)}, "range: must be"),
        ({"range": (0, float("inf"))}, "range: must be a list of numbers"),
        ({"tolerance": -1}, "tolerance: must be a number"),
        ({"tolerance": None, "sensors": [{"tolerance": 1}, {}]}, r"sensors\[2\]: has no tolerance"),
        ({"wrap": True, "tolerance_percent": 1}, "tolerance_percent: means nothing"),
        ({"sensors": 0}, "from 1 to 9"),
        ({"sensors": 10}, "the limit is 9"),
        ({"filters": [{"kind": "median", "window": 10**9}]}, r"filters\[1\].window"),
        ({"filters": [{"kind": "threshold"}]}, "'max_step' is missing"),
        ({"tolerence": 1}, "unknown key 'tolerence'"),
        ({"rate_hz": 0}, "rate_hz"),
    ],
)
def test_a_bad_setting_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        Channel(**SETTINGS | changes)


def test_the_wrong_number_of_readings_is_refused():
    with pytest.raises(ValueError, match="expected 3 readings, got 2"):
        Channel(**SETTINGS).update(1, 2)


@pytest.mark.parametrize("arguments", [(33,), (-1,), (4,), (3, 1), (3, 0, 1), (1, -3)])
def test_a_block_never_reaches_outside_its_arrays(arguments):
    with pytest.raises(ValueError, match="count"):
        Channel(**SETTINGS).process(array("i", [0] * 9), *arguments)


def test_a_block_may_lie_among_other_words():
    channel = Channel(**SETTINGS)
    channel.process(array("i", [9, -5, -5, -5, 9, 9, MISSING, 7, 7]), 2, 1, 2)
    assert channel.rows[row.VALUE :: row.WIDTH][:2].tolist() == [-5, 7]


def test_the_host_converts_readings_as_the_board_does():
    readings = [0.0, 0.005, -0.005, 0.015, -20.349, 1e7, -1e300, np.inf, -np.inf, np.nan]
    layout = Layout(1, (ChannelInfo("x", "", 0.01, ("a",)),))
    on_host = to_counts(np.array(readings)[:, None], layout)[:, 0].tolist()
    assert on_host == [counts.to_counts(reading, 0.01) for reading in readings]


def test_a_ring_keeps_order_and_counts_what_it_had_no_room_for():
    ring, written, taken = Ring(2, 5), 0, []
    for burst in (3, 4, 8, 1, 5):
        for _ in range(burst):
            ring.data[ring.head] = written
            ring.push()
            written += 1
        while count := ring.ready():
            taken += ring.data[ring.tail : ring.tail + 2 * count : 2]
            ring.release(count)
    assert taken == [*range(12), *range(15, 21)]
    assert ring.overruns == 3
