"""A bounded number of windows from each patient, so that memory follows patients and not hours."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from vigil.errors import VigilError
from vigil.model.inputs import Inputs
from vigil.signals import Floats
from vigil_models.data.cohort import Entry
from vigil_models.data.epochs import EPOCH_S, MEASURES
from vigil_models.data.extraction import Extract, Reading
from vigil_models.data.samples import Samples

ANY_SLOTS = 6
EPOCHS_A_PATIENT = 5  # as in Zhu et al. 2019
_TRIED_FOR_EACH = 4  # some of the evenly spread places will be unusable


class TooFewPatientsError(VigilError):
    """One class has usable signal from fewer than two patients."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Dataset:
    files: Sequence[tuple[Entry, Extract]]
    negative: str
    positive: str
    channels: tuple[str, ...] = ()
    windows_a_patient: int = 100
    skip: Callable[[str], None] = lambda line: None
    """Told of each patient who gives nothing usable."""
    reading: Reading = field(default_factory=Reading)
    """How the files were read."""
    unrecorded: Sequence[Entry] = ()
    """Patients who count in the Challenge's figures though none of their files is here."""

    @property
    def channel_names(self) -> str:
        return ", ".join(self.channels) or f"the {ANY_SLOTS} strongest usable channels"

    def inputs(self, context_s: int) -> Inputs:
        return Inputs(context_s=context_s, slots=len(self.channels) or ANY_SLOTS, channels=self.channels)

    def windows(self, context_s: int) -> Samples:
        """(windows, seconds, slots, FEATURES), arranged as on the box."""
        inputs = self.inputs(context_s)

        def window(entry: Entry, extract: Extract, start: int) -> Floats | None:
            stop = min(start + context_s, labelled_rows(entry, extract).stop)
            return inputs.arrange(extract.seconds()[start:stop].astype(float), extract.titles)

        def starts(entry: Entry, extract: Extract) -> range:
            labelled = labelled_rows(entry, extract)
            return labelled[: max(1, len(labelled) - context_s + 1)]

        return self._gather(window, starts)

    def epochs(self) -> Samples:
        """(epochs, slots, MEASURES)."""
        inputs = self.inputs(EPOCH_S)

        def epoch(_: Entry, extract: Extract, start: int) -> Floats | None:
            measures = extract.epochs()[start // EPOCH_S].astype(float)
            strength = np.where(
                np.isfinite(measures).all(axis=1), measures[:, MEASURES.index("energy")], np.nan
            )
            filled = inputs.fill(measures[np.newaxis], strength, extract.titles)
            return None if filled is None else filled[0]

        return self._gather(epoch, epoch_starts, EPOCHS_A_PATIENT)

    def cases(self) -> dict[tuple[str, str], list[tuple[Entry, Extract]]]:
        """The files of each patient and label. A patient whose state changed has two cases."""
        cases = defaultdict(list)
        for entry, extract in self.files:
            cases[entry.patient, entry.label].append((entry, extract))
        return dict(sorted(cases.items()))

    def joined(self, parts: Sequence[Samples]) -> Samples:
        """The samples of each case as one set, if both classes have enough patients."""
        for label in (self.negative, self.positive):
            if (count := sum(part.positive[0] == (label == self.positive) for part in parts)) < 2:
                raise TooFewPatientsError(
                    f"{label!r} has usable signal from {count} patients and needs 2;"
                    " add files, or check --channels, --unit and --keep-artefacts"
                )
        return Samples.joined(parts)

    def _gather(
        self,
        read: Callable[[Entry, Extract, int], Floats | None],
        starts: Callable[[Entry, Extract], range],
        most: int = 0,
    ) -> Samples:
        most = most or self.windows_a_patient
        parts = []
        for (patient, label), files in self.cases().items():
            ranges = [starts(*file) for file in files]
            ends = np.cumsum([len(each) for each in ranges])
            found = []
            for place in spread(ends[-1], _TRIED_FOR_EACH * most):
                index = int(np.searchsorted(ends, place, side="right"))
                (entry, extract), start = files[index], ranges[index][place - ends[index]]
                if (values := read(entry, extract, start)) is not None:
                    found.append((values, f"{entry.path.name} at {extract.time_s(start)} s"))
            if not found:
                self.skip(f"patient {patient}: no usable signal on the chosen channels")
                continue
            windows, origins = zip(*(found[index] for index in spread(len(found), most)), strict=True)
            parts.append(Samples.of(windows, label == self.positive, patient, origins))
        return self.joined(parts)


def labelled_rows(entry: Entry, extract: Extract) -> range:
    """The rows of `Extract.seconds` that the label speaks of."""
    seconds = entry.seconds(extract.time_s(extract.duration_s))
    return range(extract.row(seconds.start), extract.row(seconds.stop))


def epoch_starts(entry: Entry, extract: Extract) -> range:
    """Of the epochs that lie wholly within what the label speaks of. A file's last one may be short."""
    labelled = labelled_rows(entry, extract)
    stop = labelled.stop if labelled.stop == extract.duration_s else labelled.stop - EPOCH_S + 1
    return range(-(-labelled.start // EPOCH_S) * EPOCH_S, stop, EPOCH_S)


def spread(count: int, most: int) -> list[int]:
    """At most so many of `count` places, evenly apart."""
    taken = min(count, most)
    return [(2 * index + 1) * count // (2 * taken) for index in range(taken)]
