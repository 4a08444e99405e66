import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.host.analysis.making import RATE, FixedScore, activity, analyse, rms, silence
from vigil.analysis import Analyzer
from vigil.analysis.conditioning.resampling import Resampler
from vigil.errors import VigilError
from vigil.findings import Cause
from vigil.signals import Block, Channel, Conditions, Kind, Layout
from vigil.simulation import layout


def one_channel(rate_hz):
    return dataclasses.replace(layout(["Fp1"]), sample_rate_hz=rate_hz)


def filtered(x, rate_hz=RATE, **criteria):
    seconds = analyse(x[None], its_layout=one_channel(rate_hz), **criteria)
    return np.hstack([second.traces.filtered_uv[0] for second in seconds]), seconds


def resampled(x, from_hz, to_hz, cuts=()):
    resampler = Resampler(from_hz, to_hz, len(x))
    return np.hstack([*(resampler.push(part) for part in np.split(x, cuts, axis=1)), resampler.flush()])


@pytest.mark.parametrize("rate_hz", [125, 200, 250, 512])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_offset_and_wandering_mains_leave_under_a_fifth_of_a_microvolt(rate_hz, mains_hz):
    time = np.arange(30 * rate_hz) / rate_hz
    phase = 2 * np.pi * np.cumsum(mains_hz + 0.1 * np.sin(2 * np.pi * time / 12)) / rate_hz
    left, seconds = filtered(60_000 + 600 * np.sqrt(2) * np.sin(phase), rate_hz)
    assert rms(left[3 * RATE : -RATE]) < 0.2
    assert seconds[-1].mains_hz == mains_hz


def test_the_filters_start_settled_on_offset_drift_and_mains():
    time = np.arange(12 * RATE) / RATE
    left, _ = filtered(60_000 + 200 * time + 850 * np.sin(2 * np.pi * 50.1 * time + 1))
    assert np.nanmax(np.abs(left)) < 1


@pytest.mark.parametrize(
    ("hz", "low", "high"),
    [(0.1, 0, 0.01), (1, 0.97, 1.01), (10, 0.99, 1.01), (30, 0.95, 1.01), (80, 0, 0.01)],
)
def test_the_pass_band_is_half_a_hertz_to_forty(hz, low, high):
    left, _ = filtered(100 * np.sqrt(2) * np.sin(2 * np.pi * hz * np.arange(30 * RATE) / RATE))
    assert low <= rms(left[10 * RATE :]) / 100 <= high


def test_a_set_mains_frequency_is_reported_and_none_is_invented():
    assert analyse(silence(11, mains_uv=0))[-1].mains_hz is None
    assert analyse(silence(11, mains_uv=0), mains_hz=60)[-1].mains_hz == 60


@pytest.mark.parametrize("from_hz", [100, 125, 160, 199.9, 256, 500, 2048])
def test_resampling_keeps_size_time_and_length(from_hz):
    def wave(rate_hz, count):
        return 50_000 + 100 * np.sin(2 * np.pi * 31 * np.arange(count) / rate_hz)[None]

    count = round(10 * from_hz)
    result = resampled(wave(from_hz, count), from_hz, RATE)
    assert result.shape == (1, 10 * RATE)
    np.testing.assert_allclose(result[:, 50:-50], wave(RATE, 10 * RATE)[:, 50:-50], atol=0.02)


def test_resampling_keeps_a_gap_a_gap_and_spreads_it_little():
    x = np.ones((1, 5000))
    x[0, 2000:2500] = np.nan
    missing = np.flatnonzero(np.isnan(resampled(x, 500, RATE)[0]))
    assert 985 <= missing[0] <= 1000
    assert 1249 <= missing[-1] <= 1265
    assert len(missing) == missing[-1] - missing[0] + 1


def flatten(second):
    parts = [
        second.amplitude_uv,
        second.features,
        second.spectrum,
        second.relative_power,
        second.traces.cleaned_uv,
    ]
    return (
        second.verdict,
        second.quality,
        second.heart_rate_bpm,
        second.background,
        [p.tobytes() for p in parts],
    )


@settings(max_examples=12)
@given(
    rate_hz=st.sampled_from([125, 250, 512]),
    cuts=st.lists(st.floats(0, 1), max_size=40),
    step=st.integers(7, 900),
)
def test_block_sizes_change_no_result(rate_hz, cuts, step):
    signal = resampled(np.hstack([silence(13), activity(3), silence(3)]), RATE, rate_hz)
    signal[:, 14 * rate_hz + 3] = signal[2, 11 * rate_hz : 12 * rate_hz] = np.nan
    its_layout = dataclasses.replace(layout(), sample_rate_hz=rate_hz)
    fault = (round(16.5 * rate_hz), round(17.2 * rate_hz))

    def run(edges):
        analyzer, edges = Analyzer(its_layout, scorer=FixedScore()), sorted({0, *fault, *edges})
        seconds = []
        for start, part in zip(edges, np.split(signal, edges[1:], axis=1), strict=True):
            conditions = Conditions(Cause.BOARD_SILENT if fault[0] <= start < fault[1] else None)
            seconds += analyzer.feed(Block(part, conditions))
        return [flatten(second) for second in seconds + analyzer.finish()]

    count = signal.shape[1]
    assert run([*(round(cut * count) for cut in cuts), *range(0, count, step)]) == run([])


def test_the_callers_samples_are_left_alone():
    signal = silence(12)
    signal[:, 100] = np.nan
    before = signal.copy()
    analyse(signal)
    np.testing.assert_array_equal(signal, before)


@pytest.mark.parametrize(
    ("its_layout", "message"),
    [
        (one_channel(10), "10 Hz"),
        (one_channel(1e9), "1e"),
        (Layout((Channel("ECG", Kind.ECG),), 250), "no EEG"),
    ],
)
def test_a_layout_that_cannot_be_analysed_is_refused_by_name(its_layout, message):
    with pytest.raises(VigilError, match=message):
        Analyzer(its_layout)


def test_a_block_the_wrong_way_round_is_refused():
    with pytest.raises(VigilError, match=r"give \(7, samples\)"):
        Analyzer(layout()).feed(Block(np.zeros((250, 7))))


def test_the_first_seconds_can_be_drawn_before_they_are_judged():
    analyzer, signal = Analyzer(layout()), silence(12)
    assert analyzer.feed(Block(signal[:, : 3 * RATE])) == []
    early = analyzer.preview()
    seconds = analyzer.feed(Block(signal[:, 3 * RATE :]))
    assert [index for index, _ in early] == [0, 1, 2]
    for index, traces in early:
        np.testing.assert_array_equal(traces.filtered_uv, seconds[index].traces.filtered_uv)
    assert [index for index, _ in analyzer.preview()] == [11]
