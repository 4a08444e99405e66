import numpy as np
import pytest

from tests.kernels import reference
from tests.kernels.samples import EDGES_HZ, KINDS, RATE_HZ, make, tone
from vigil_kernels import mode_features, mode_frequencies

pytestmark = pytest.mark.usefixtures("each_build")


@pytest.mark.parametrize("kind", KINDS)
def test_equals_the_reference_channel_by_channel(kind):
    x = np.array([make(kind, 250, seed) for seed in range(2)])
    expected = [reference.mode_features(row, RATE_HZ, EDGES_HZ) for row in x]
    np.testing.assert_allclose(np.stack(mode_features(x, RATE_HZ, EDGES_HZ), 1), expected, 1e-7, 1e-9)


@pytest.mark.parametrize(("band", "frequency_hz"), list(enumerate([1, 6, 10, 20, 38])))
def test_a_tone_has_its_energy_in_its_own_band(band, frequency_hz):
    energy, _ = mode_features(10 * tone(frequency_hz, 250) + 500, RATE_HZ, EDGES_HZ)
    assert energy[-1] == pytest.approx(50)
    assert energy[band] == pytest.approx(50, rel=0.03)
    assert np.delete(energy, [band, -1]).sum() < 1.5


def test_slow_delta_in_the_residue_is_kept_and_empty_bands_are_zero():
    energy, apen = mode_features(tone(0.6, 250), RATE_HZ, EDGES_HZ)
    assert energy[0] == pytest.approx(tone(0.6, 250).var())
    assert not energy[1:-1].any()
    assert not apen[1:-1].any()


def test_a_frequency_on_an_edge_goes_to_the_band_above():
    x = np.array([-2.0, 1, 1])
    energy, _ = mode_features(x, 1, [mode_frequencies(x, 1)])
    assert energy.tolist() == [0, 6, 6]


def test_without_edges_the_one_band_is_the_whole_series():
    energy, apen = mode_features(make("eeg", 250), RATE_HZ, [])
    assert (energy[0], apen[0]) == pytest.approx((energy[1], apen[1]))


@pytest.mark.parametrize("frequency_hz", [2, 10, 40, 100])
def test_the_frequency_of_a_tone_is_its_own(frequency_hz):
    assert mode_frequencies(3 * tone(frequency_hz) + 7, RATE_HZ) == pytest.approx(frequency_hz, rel=2e-3)


@pytest.mark.parametrize("edges_hz", [[8, 4], [4, 4], [0, 4], [np.nan], [[4, 8]]])
def test_refuses_bad_edges(edges_hz):
    with pytest.raises(ValueError, match="band_edges_hz must be"):
        mode_features(tone(10), RATE_HZ, edges_hz)


@pytest.mark.parametrize("rate_hz", [0, -1, np.nan, np.inf])
def test_refuses_a_bad_rate(rate_hz):
    with pytest.raises(ValueError, match="sample_rate_hz must be"):
        mode_features(tone(10), rate_hz, EDGES_HZ)
    with pytest.raises(ValueError, match="sample_rate_hz must be"):
        mode_frequencies(tone(10), rate_hz)


@pytest.mark.parametrize("kind", KINDS)
def test_dropping_fast_modes_adds_the_energy_of_the_rest_and_changes_nothing_else(kind):
    x = np.array([make(kind, 500), np.ones(500), np.full(500, np.nan)])
    energy, apen = mode_features(x, RATE_HZ, EDGES_HZ, drop_from_hz=22)
    np.testing.assert_array_equal((energy[:, :-1], apen), mode_features(x, RATE_HZ, EDGES_HZ))
    slower = reference.mode_features(x[0], RATE_HZ, [22])[0][0]
    np.testing.assert_allclose(energy[:, -1], [slower, 0, np.nan], 1e-7)


@pytest.mark.parametrize("drop_from_hz", [0, -1, np.nan])
def test_refuses_a_bad_frequency_to_drop_from(drop_from_hz):
    with pytest.raises(ValueError, match="drop_from_hz must be"):
        mode_features(tone(10), RATE_HZ, EDGES_HZ, drop_from_hz=drop_from_hz)
