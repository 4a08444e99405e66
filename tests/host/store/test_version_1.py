"""Files of format version 1, made once from a simulated patient. Never make them again."""

import numpy as np
import pytest

from tests.host.store.made import COUNT_UV, LAYOUT, joined, thaw
from vigil.files import open_recording
from vigil.findings import Cause, Finding
from vigil.report import render
from vigil.store import Event, Library
from vigil.store.writer import Batch


def check(header, blocks):
    samples_uv = joined(blocks)
    assert (header.layout, header.criteria.quiet_minutes) == (LAYOUT, 1)
    assert samples_uv.shape == (7, 3375)
    assert np.isnan(samples_uv).sum() == 7 * 252 + 1
    assert np.nansum(np.rint(samples_uv / COUNT_UV)) == 19_570_090_735
    assert blocks[0].conditions.fault is Cause.TESTING
    assert blocks[-1].conditions.impedances_ohm[1] == 3900.5


def test_a_version_1_recording_still_opens(tmp_path):
    thaw("recording.sqlite", tmp_path / "recordings" / "0001-abcdef.sqlite")
    recording = Library(tmp_path).open("0001-abcdef")
    check(recording.header, list(recording.blocks()))
    *_, last = recording.seconds()
    assert (last.index, last.verdict.finding) == (12, Finding.ACTIVITY)
    found = last.mean("energy"), last.mean("apen"), last.amplitude_uv[5], last.relative_power[5, 0]
    assert found == pytest.approx((80.666, 0.39515, 26.7, 0.33591), rel=1e-4)
    assert recording.trend(0, 16, 1).series["energy"].high == pytest.approx([144.1], rel=1e-4)
    assert recording.events()[0] == Event(11, "drug", "propofol")
    assert "Drug: propofol" in render(recording)


def test_a_version_1_export_still_gives_its_blocks(tmp_path):
    file = open_recording(thaw("export.bdf", tmp_path / "export.bdf"))
    check(file.export.header, list(file.blocks()))


def test_a_batch_takes_its_released_fields_in_their_released_order():
    assert Batch(1, None, 0, [], [], [], [], 9, True) == Batch(1, None, size_bytes=9, closed=True)
