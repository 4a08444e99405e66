from dataclasses import replace

import numpy as np
import pytest

from tests.host.store.made import HEADER, LAYOUT, second
from vigil.analysis.results import Traces
from vigil.findings import Cause
from vigil.signals import Channel, Kind, Layout
from vigil.store import Library, aeeg_derivations
from vigil.store.aeeg import MARGINS


def margins(tmp_path, hz, peak_uv, **changes):
    """The last second's, for a tone on F3."""
    signal_uv = np.zeros((6, 20 * 250))
    signal_uv[2] = peak_uv * np.sin(2 * np.pi * hz * np.arange(20 * 250) / 250)
    seconds = [
        second(n, traces=Traces(one, one, None)) for n, one in enumerate(np.split(signal_uv, 20, axis=1))
    ]
    seconds[-1] = replace(seconds[-1], **changes)
    series = Library(tmp_path).store(HEADER, seconds).trend(19, 20, 1).series
    return [series[name].mean[0] for name in MARGINS]


@pytest.mark.parametrize(("hz", "least", "most"), [(10, 49, 51), (4, 20, 35), (0.5, 0, 0.5), (40, 0, 2)])
def test_a_tone_shows_on_its_side_and_only_within_the_band(tmp_path, hz, least, most):
    lower, upper, *right = margins(tmp_path, hz, 25)
    assert (least <= lower <= upper <= most, right) == (True, [0, 0])


def test_burst_suppression_is_a_wide_band(tmp_path):
    lower, upper, *_ = margins(tmp_path, 10, np.where(np.arange(20 * 250) % 1250 < 250, 50, 1))
    assert (lower, upper) == pytest.approx((2, 100), rel=0.15)


def test_a_rejected_side_is_unknown_and_not_flat(tmp_path):
    found = margins(tmp_path, 10, 25, quality=(Cause.RAILED, *[None] * 5))
    np.testing.assert_array_equal(found, [np.nan, np.nan, 0, 0])


def test_the_derivations_are_the_usual_ones_that_the_montage_has():
    def of(*names):
        return aeeg_derivations(
            Layout(tuple(Channel(name, Kind.EEG, *name.split("-")) for name in names), 250)
        )

    assert aeeg_derivations(LAYOUT) == ("Fp1-F3", "Fp2-F4")
    assert of("F3", "F4", "P3", "P4", "C3", "C4") == of("C4-P4", "C3-P3") == ("C3-P3", "C4-P4")
    assert of("Cz", "O2") == (None, "O2")
