"""The threshold and thresholdless filters, chains, and the noise scale."""

import statistics

import numpy as np
import pytest

from support.channels import filtered, noisy, vote, wave
from tercet import row


def threshold(**options):
    return {"kind": "threshold", "max_step": 10} | options


@pytest.mark.parametrize(("order", "expected"), [(0, [9, 9]), (1, [14, 19]), (2, [16, 25])])
def test_a_blocked_sample_is_extrapolated_at_the_given_order(order, expected):
    assert filtered([0, 1, 4, 9, 400, 400], threshold(order=order))[4:] == expected


def test_the_printed_rule_passes_a_second_zero_and_blocks_the_good_sample_after():
    assert filtered([20, 0, 0, 20, 20], threshold(printed=True)) == [20, 20, 0, 0, 20]


def test_the_gate_widens_while_it_is_shut():
    assert filtered([0, 400, 20, 400, 41, 50], threshold()) == [0, 0, 20, 20, 20, 50]


def test_the_jump_to_a_new_level_is_not_extrapolated():
    out = filtered([0, 0, 100, 100, 400, 100], threshold(order=2, max_hold=1))
    assert out == [0, 0, 0, 100, 100, 100]


def test_an_extrapolation_stays_within_the_range():
    assert filtered([80, 90, 0, 0], threshold(order=1), range=[0, 100]) == [80, 90, 100, 100]


@pytest.mark.parametrize("stage", [threshold(), {"kind": "median"}, {"kind": "thresholdless"}])
def test_nothing_from_before_a_long_gap_comes_out_after_it(stage):
    assert filtered([20] * 6 + [None] * 5 + [900], stage)[6:] == [None] * 5 + [900]


def test_a_short_gap_keeps_the_window():
    assert filtered([20] * 6 + [None, 900], {"kind": "median"})[6:] == [None, 20]


def test_thresholdless_gives_the_closest_pair_of_the_last_three():
    assert filtered([10, 12, 90, 14, 20], {"kind": "thresholdless"}) == [10, 11, 11, 13, 17]


def test_filters_chain_in_order():
    values = np.random.default_rng(1).integers(0, 60, 100).tolist()
    first, second = threshold(order=1), {"kind": "median", "window": 3}
    assert filtered(values, first, second) == filtered(filtered(values, first), second)


@pytest.mark.parametrize("size", [3, 4, 5, 6, 7, 64, 200])
@pytest.mark.parametrize("spread", [3, 4000])
def test_the_noise_is_the_exact_median_of_the_last_second_differences(size, spread):
    values = np.random.default_rng(size).integers(0, spread, 700)
    sizes = np.abs(np.diff(values, 2)).tolist()
    expected = [max(1, 2 * statistics.median(sizes[: k + 1][-size:])) for k in range(len(sizes))]
    noise = vote(values[:, None], resolution=1, noise_window=size).noise
    assert noise[2:] / row.NOISE_UNIT == pytest.approx(expected)


def test_the_noise_is_a_standard_deviation_that_ignores_signal_spikes_and_filters():
    readings = noisy(wave(5000), sd=0.2, offsets=[0])
    readings[::250] += 100
    out = vote(readings, filters=[{"kind": "median"}])
    assert out.noise[200:].mean() == pytest.approx(0.2, rel=0.05)
