import statistics

import numpy as np
import pytest

from tests.kernels.samples import KINDS, make
from vigil_kernels.windows import correlate, low_median, peaks, summarise, tapered_power

pytestmark = pytest.mark.usefixtures("each_build")

LENGTHS = (*range(1, 12), 31, 250)


def rows(samples):
    return np.array([make(kind, samples) for kind in KINDS])


@pytest.mark.parametrize("samples", LENGTHS)
def test_the_summary_equals_numpy(samples):
    x = rows(samples)[None]
    lowest, highest, mean, mean_square, least_step = summarise(x)
    np.testing.assert_array_equal([lowest, highest], [x.min(-1), x.max(-1)])
    np.testing.assert_array_equal(least_step, np.abs(np.diff(x)).min(-1, initial=np.inf))
    np.testing.assert_allclose([mean, mean_square], [x.mean(-1), (x**2).mean(-1)], rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_sample_that_is_not_finite_spoils_the_summary_of_its_own_row(value):
    for place in range(11):
        x = rows(11)
        x[1, place] = value
        assert (np.isnan(summarise(x)) == (np.arange(len(x)) == 1)).all()


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("bins", [1, 20, 21, 126])
def test_tapered_power_equals_the_fourier_transform(bins, centred):
    x, tapers = rows(250), np.array([np.hanning(250), np.linspace(-1, 1, 250)])
    given = x - centred * x.mean(axis=1, keepdims=True)
    expected = (np.abs(np.fft.rfft(given * tapers[:, None])) ** 2).sum(axis=0)
    power = tapered_power(x, tapers, np.cos(2 * np.pi * np.arange(bins) / 250), centred=centred)
    largest = expected.max(axis=1, keepdims=True)
    np.testing.assert_allclose(power / largest, expected[:, :bins] / largest, rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("first", [-40, -3, 0, 2, 19, 40])
@pytest.mark.parametrize("length", [0, 1, 20, 33])
def test_correlate_equals_numpy_on_a_series_among_zeros(first, length):
    x, taps = rows(20), [0.5, -2, 0.25, 1]
    expected = [np.correlate(np.pad(row, 100), taps)[100 + first :][:length] for row in x]
    np.testing.assert_allclose(correlate(x, taps, first, length), expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("reach", [0, 1, 7, 1000])
@pytest.mark.parametrize("samples", [1, 2, 3, 250])
def test_peaks_equal_their_definition(samples, reach):
    for x in (*rows(samples), np.where(np.arange(samples) == 100, np.nan, make("eeg", samples))):
        expected = [
            i
            for i in range(1, samples - 1)
            if x[i - 1] < x[i] >= x[i + 1] and 1 <= x[i] >= x[max(0, i - reach) : i + reach + 1].max()
        ]
        assert peaks(x, 1, reach) == expected


@pytest.mark.parametrize("samples", LENGTHS)
def test_the_low_median_is_that_of_the_finite_values(samples):
    x = rows(samples)
    assert low_median(x, 0).tolist() == [statistics.median_low(row) for row in x]
    x[0], x[1:, ::3], x[2:, 1::5] = np.inf, np.nan, -np.inf
    expected = [statistics.median_low(row[np.isfinite(row)].tolist() or [-7]) for row in x]
    assert low_median(x, -7).tolist() == expected


def test_no_rows_give_no_results():
    x = np.empty((0, 9))
    results = summarise(x), tapered_power(x, np.ones((1, 9)), [0]), correlate(x, [1], 0, 4), low_median(x, 0)
    assert [result.shape for result in results] == [(5, 0), (0, 1), (0, 4), (0,)]
    assert peaks([], 0, 1) == []


@pytest.mark.parametrize(
    "call",
    [
        lambda: summarise([]),
        lambda: tapered_power(rows(9), np.ones((1, 8)), [0]),
        lambda: tapered_power(rows(9), np.ones(9), [0]),
        lambda: tapered_power(rows(9), np.ones((1, 9)), [[0], [1]]),
        lambda: correlate(rows(9), [[1], [2]], 0, 9),
        lambda: correlate(rows(9), [1], 2**62, 9),
        lambda: correlate(rows(9), [1], 0, -1),
        lambda: peaks(rows(9), 0, 1),
        lambda: peaks([1, 2, 1], 0, -1),
        lambda: low_median(np.ones(1001), 0),
    ],
)
def test_sizes_that_do_not_fit_are_refused(call):
    with pytest.raises(ValueError, match=r"give|must|expected"):
        call()
