"""Runs of successive 30 s windows, which go on from each of a patient's files into the next."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from vigil.errors import VigilError
from vigil.model.inputs import Inputs
from vigil.model.sequence import STEP_S, WINDOW_S, summarise
from vigil.signals import Floats
from vigil_models.data.cohort import Entry
from vigil_models.data.dataset import Dataset, labelled_rows, spread
from vigil_models.data.extraction import Extract
from vigil_models.data.samples import Samples

_WINDOWS_A_PATIENT = 1440  # six hours, or one sequence if that is longer: it bounds the memory
_SEQUENCES_A_PATIENT = 20

_Files = Sequence[tuple[Entry, Extract]]


def sequences(dataset: Dataset, span_windows: int) -> Samples:
    """(sequences, windows, slots, FEATURES). Unusable windows are passed over, as they are on the box.

    A sequence that ends early is filled up with NaN. None is longer than the longest patient's recordings.
    """
    inputs, cases = dataset.inputs(WINDOW_S), dataset.cases()
    span_windows = min(span_windows, max(map(_count, cases.values()), default=0))
    if cases and span_windows < 2:
        raise VigilError(f"--hours needs recordings of {WINDOW_S + STEP_S} s or more; leave it out")
    parts = []
    for (patient, label), files in cases.items():
        if found := list(_of_patient(inputs, sorted(files, key=_in_time_order), span_windows)):
            runs, origins = zip(*found, strict=True)
            parts.append(Samples.of(runs, label == dataset.positive, patient, origins))
        else:
            dataset.skip(f"patient {patient}: no usable window of {WINDOW_S} s on the chosen channels")
    return dataset.joined(parts)


def _of_patient(inputs: Inputs, files: _Files, span_windows: int) -> Iterator[tuple[Floats, str]]:
    """Sequences that are spread over the whole stay, and do not overlap."""
    places = [(entry, extract, start) for entry, extract in files for start in _starts(entry, extract)]
    spare = len(places) % span_windows
    count = max(1, len(places) // span_windows)
    most = min(_SEQUENCES_A_PATIENT, max(1, _WINDOWS_A_PATIENT // span_windows))
    # Counted from the end, since the latest hours say most about the outcome.
    firsts = [spare * (len(places) > span_windows) + span_windows * each for each in spread(count, most)]
    for first, stop in zip(firsts, [*firsts[1:], len(places)], strict=True):
        run, filled, origin = np.full((span_windows, *inputs.shape[1:]), np.nan, np.float32), 0, ""
        for entry, extract, start in places[first:stop]:
            window = summarise(
                inputs, extract.seconds()[start : start + WINDOW_S].astype(float), extract.titles
            )
            if window is not None:
                run[filled], origin = window, origin or f"{entry.path.name} from {extract.time_s(start)} s"
                if (filled := filled + 1) == span_windows:
                    break
        if filled:
            yield np.asarray(run), origin


def _starts(entry: Entry, extract: Extract) -> range:
    labelled = labelled_rows(entry, extract)
    return range(labelled.start, labelled.stop - WINDOW_S + 1, STEP_S)


def _count(files: _Files) -> int:
    return sum(len(_starts(*file)) for file in files)


def _in_time_order(file: tuple[Entry, Extract]) -> list[tuple[str, int]]:
    """By name, with numbers compared as numbers, so that hour 10 follows hour 9."""
    return [(text, int(digits or 0)) for text, digits in re.findall(r"(\D*)(\d*)", str(file[0].path))]
