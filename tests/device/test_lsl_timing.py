import numpy as np
import pytest

from vigil_device.lsl.timing import Timeline

RATE_HZ = 250


def through(numbers, stamps_s, chunk=20):
    """Each sample's value is its number."""
    timeline = Timeline(1, RATE_HZ)
    pieces = [
        timeline.push(numbers[None, first : first + chunk], stamps_s[first : first + chunk])
        for first in range(0, numbers.size, chunk)
    ]
    return np.hstack([*pieces, timeline.flush()])[0], timeline


def stamped_when_sent(numbers, chunk, jitter_s, seed):
    delays_s = np.random.default_rng(seed).uniform(0, jitter_s, numbers[-1] // chunk + 1)
    return 5000 + numbers / RATE_HZ + delays_s[numbers // chunk]


@pytest.mark.parametrize("clock_ratio", [0.998, 1, 1.002])
def test_with_exact_stamps_every_lost_sample_is_a_gap_in_its_place(clock_ratio):
    lost = [700, 1500, 1501, *range(3000, 3400), 4990]
    numbers = np.delete(np.arange(5000), lost)
    values, timeline = through(numbers, 9e5 + clock_ratio * numbers / RATE_HZ)
    assert np.isnan(values).sum() == pytest.approx(len(lost), abs=1)
    assert np.flatnonzero(np.isnan(values))[:4].tolist() == lost[:4]
    assert not timeline.too_fast


@pytest.mark.parametrize(("chunk", "jitter_s"), [(1, 0.01), (8, 0.03), (25, 0.05), (120, 0.04)])
def test_uneven_stamps_are_no_gap_but_a_loss_among_them_is(chunk, jitter_s):
    for seed in range(5):
        numbers = np.delete(np.arange(12_000), range(6000, 6120))
        values, _ = through(numbers, stamped_when_sent(numbers, chunk, jitter_s, seed), max(chunk, 20))
        gap = np.flatnonzero(np.isnan(values))
        assert gap.tolist() == list(range(6000, 6000 + gap.size))
        assert gap.size == pytest.approx(120, abs=jitter_s * RATE_HZ + 1)


def test_a_sender_that_is_held_up_and_catches_up_has_lost_nothing():
    numbers = np.arange(3000)
    stamps_s = numbers / RATE_HZ
    stamps_s[1500:1600] = stamps_s[1600]
    assert np.array_equal(through(numbers, stamps_s)[0], numbers)


def test_a_clock_that_is_set_costs_a_minute_at_most():
    numbers = np.arange(3000)
    assert through(numbers, numbers / RATE_HZ + 3e6 * (numbers > 1500))[0].size < 3000 + 62 * RATE_HZ


def test_a_stream_faster_than_it_says_is_noticed():
    assert through(np.arange(3000), np.arange(3000) / 500)[1].too_fast
