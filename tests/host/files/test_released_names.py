"""What the first release offered to programs, called as they call it."""

import numpy as np

from vigil.files.columns import Columns
from vigil.files.montage import understand
from vigil.files.rows import chunked, from_rows, measure
from vigil.files.source import CHUNK_VALUES, Signal, gap

ROWS = [(0, [1.0, 2.0]), (CHUNK_VALUES, [3.0, 4.0])]


def test_rows_are_measured():
    warnings = []
    assert measure(ROWS, 250, warnings) == (CHUNK_VALUES + 2) / 250
    assert warnings == [f"{CHUNK_VALUES} sample(s) are missing, in 1 gap(s)"]


def test_a_gap_comes_as_chunks_of_missing_samples():
    source = from_rows("CSV", [Signal("Fp1", 250, "uV")] * 2, lambda: ROWS, [])
    for chunks in (list(chunked(ROWS)), list(source.chunks())):
        assert max(np.size(chunk) for chunk in chunks) <= CHUNK_VALUES
        np.testing.assert_array_equal(np.hstack(chunks)[0], [1, *[np.nan] * CHUNK_VALUES, 3])
    ((fast, slow),) = gap([250, 10], 1, 3)
    assert (np.isnan(fast).sum(), np.isnan(slow).sum()) == (500, 20)


def test_labels_alone_are_understood():
    assert [channel.name for channel in understand(["EEG FP1-REF", "X1"], ["X1=ECG"], [])] == ["Fp1", "ECG"]


def test_columns_need_only_their_released_fields():
    columns = Columns(
        first_line=0, width=1, header=[], signals=[], time=None, time_is_written=False, rate_hz=1
    )
    assert (columns.is_ragged, columns.time_may_wrap) == (False, False)
