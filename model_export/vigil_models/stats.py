"""The group comparison of Zhu et al. 2019: ANOVA by band and electrode, with Bonferroni's correction."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.stats import f_oneway

from vigil.errors import VigilError
from vigil.signals import Floats
from vigil_models.data.dataset import Dataset, epoch_starts
from vigil_models.data.epochs import EPOCH_S, MEASURES

ALL = "all"
"""Stands for the mean over the electrodes, or for the whole pass band."""

_MEASURES = {
    (kind, name.removeprefix(prefix)): column
    for kind, prefix in (("relative_power", "power_"), ("permutation_entropy", "entropy_"))
    for column, name in enumerate(MEASURES)
    if name.startswith(prefix)
} | {(name, ALL): MEASURES.index(name) for name in ("permutation_entropy", "energy", "apen")}
_LEAST_UV2S = 1e-6  # keeps the logarithm of an energy finite


@dataclass(frozen=True, slots=True)
class Group:
    label: str
    patients: int
    mean: float
    sd: float


@dataclass(frozen=True, slots=True)
class Comparison:
    measure: str
    band: str
    electrode: str
    groups: tuple[Group, ...]
    f: float
    p: float
    p_bonferroni: float
    """Corrected for every comparison of the run."""

    @property
    def n(self) -> int:
        """The number of values in this test. A patient in whom the electrode is unusable gives none."""
        return sum(group.patients for group in self.groups)


def compare_groups(dataset: Dataset) -> list[Comparison]:
    """Each patient gives one value: epochs of one patient are not independent."""
    labels = dataset.positive, dataset.negative
    means = _patient_means(dataset)
    tested = []
    for (measure, band), column in _MEASURES.items():
        for electrode, by_label in means.items():
            sides = [np.array([values[column] for values in by_label[label]]) for label in labels]
            if min(map(len, sides)) >= 2 and any(np.ptp(side) for side in sides):
                # Energies span several powers of ten, so one loud patient would swamp the test.
                values = [np.log(side + _LEAST_UV2S) for side in sides] if measure == "energy" else sides
                tested.append((measure, band, electrode, sides, f_oneway(*values)))
    if not tested:
        raise VigilError(
            "no electrode is usable in two patients of each group; add files, or check --channels"
        )
    return [
        Comparison(
            measure,
            band,
            electrode,
            tuple(
                Group(label, len(side), float(side.mean()), float(side.std(ddof=1)))
                for label, side in zip(labels, sides, strict=True)
            ),
            float(anova.statistic),
            float(anova.pvalue),
            min(1.0, float(anova.pvalue) * len(tested)),
        )
        for measure, band, electrode, sides, anova in tested
    ]


def _patient_means(dataset: Dataset) -> dict[str, dict[str, list[Floats]]]:
    """By electrode and label, each patient's mean of MEASURES."""
    means: dict[str, dict[str, list[Floats]]] = {name: defaultdict(list) for name in (ALL, *dataset.channels)}
    for (_, label), files in dataset.cases().items():
        epochs: dict[str, list[Floats]] = defaultdict(list)
        for entry, extract in files:
            labelled = extract.epochs()[[start // EPOCH_S for start in epoch_starts(entry, extract)]]
            for title, values in zip(extract.titles, labelled.swapaxes(0, 1), strict=True):
                if title in dataset.channels or not dataset.channels:
                    epochs[title] += list(values[np.isfinite(values).all(axis=1)])
        own = {title: np.mean(values, axis=0, dtype=float) for title, values in epochs.items() if values}
        if own:
            own[ALL] = np.mean(list(own.values()), axis=0)
        for title, mean in own.items():
            means.setdefault(title, defaultdict(list))[label].append(mean)
    return means
