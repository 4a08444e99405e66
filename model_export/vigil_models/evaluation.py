"""Cross-validation by patient."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from vigil.errors import VigilError
from vigil.signals import Floats
from vigil_models.data.dataset import Dataset
from vigil_models.data.samples import Flags, Samples
from vigil_models.methods import Losses, Recipe, Variant
from vigil_models.metrics import Estimate, challenge_figures, estimates, figures

METHODS = ("threshold", "svm", "cca", "network")
MOST_LEFT_OUT_SINGLY = 24
GROUPED_FOLDS = 5


@dataclass(frozen=True, slots=True)
class Predictions:
    """For windows or for patients, each by a model that had never seen the patient."""

    positive: Flags
    scores: Floats
    thresholds: Floats
    patients: NDArray[np.str_]
    origins: NDArray[np.object_]

    @property
    def called(self) -> Flags:
        return self.scores >= self.thresholds

    def by_patient(self) -> "Predictions":
        """The mean score of each patient under each of their labels."""
        cases = sorted(set(zip(self.patients, self.positive, strict=True)))
        groups = [np.flatnonzero((self.patients == name) & (self.positive == side)) for name, side in cases]
        first = [rows[0] for rows in groups]
        # Rounded, so that equal scores stay tied however many windows are averaged.
        scores = np.round([self.scores[rows].mean() for rows in groups], 9)
        patients = self.patients[first]
        return Predictions(
            self.positive[first], scores, self.thresholds[first], patients, patients.astype(object)
        )

    def with_unscored(self, outcomes: Mapping[str, bool]) -> "Predictions":
        """With those of these patients who are missing. No EEG is no ground to predict the positive class."""
        names = sorted(outcomes.keys() - set(self.patients))
        return Predictions(
            np.append(self.positive, np.array([outcomes[name] for name in names], bool)),
            np.append(self.scores, np.zeros(len(names))),
            np.append(self.thresholds, np.ones(len(names))),
            np.append(self.patients, np.array(names, str)),
            np.append(self.origins, np.array(names, object)),
        )

    def estimates(self, hospitals: Mapping[str, str] | None = None) -> dict[str, Estimate]:
        """With `hospitals`, the 2023 Challenge's figures too."""
        called, places = self.called, np.array([(hospitals or {}).get(name, "") for name in self.patients])

        def measure(rows: NDArray[np.intp]) -> dict[str, float]:
            found = figures(self.positive[rows], self.scores[rows], called[rows])
            if hospitals:
                found |= challenge_figures(self.positive[rows], self.scores[rows], places[rows])
            return found

        return estimates(measure, self.positive, self.patients)


@dataclass(frozen=True, slots=True)
class Evaluation:
    windows: Predictions
    patients: Predictions
    by_window: dict[str, Estimate]
    by_patient: dict[str, Estimate]
    folds: int
    losses: list[Losses]
    context: str = ""

    @property
    def unscored(self) -> int:
        """How many patients count in the figures though they gave no usable signal."""
        return len(set(self.patients.patients) - set(self.windows.patients))

    @property
    def scheme(self) -> str:
        count = len(set(self.windows.patients))
        how = "each left out in turn" if self.folds == count else f"in {self.folds} grouped folds"
        text = f"{count} patients, {how}; {len(self.windows.scores)} samples of {self.context}"
        return text + f"; {self.unscored} more with no usable EEG, who score 0" * bool(self.unscored)


def evaluate(
    dataset: Dataset, method: str, recipe: Recipe, *, folds: int | None = None, challenge: bool = False
) -> dict[str, Evaluation]:
    """Each variant of a method, the headline one first."""
    variants: dict[str, Variant] = importlib.import_module(f"vigil_models.methods.{method}").variants(
        dataset, recipe
    )
    everyone = [*(entry for entry, _ in dataset.files), *dataset.unrecorded]
    hospitals = {entry.patient: entry.hospital for entry in everyone} if challenge else None
    results = {}
    for name, variant in variants.items():
        held_out = _folds(variant.samples, folds, recipe.seed)
        windows, losses = cross_validate(variant, held_out, name)
        patients = windows.by_patient()
        if challenge:
            patients = patients.with_unscored(
                {each.patient: each.label == dataset.positive for each in everyone}
            )
        results[name] = Evaluation(
            windows,
            patients,
            windows.estimates(),
            patients.estimates(hospitals),
            len(held_out),
            losses,
            variant.context,
        )
    return results


def cross_validate(variant: Variant, held_out: list[Flags], name: str) -> tuple[Predictions, list[Losses]]:
    samples, losses = variant.samples, []
    scores, thresholds = np.empty((2, len(samples)))
    for rows in tqdm(held_out, name, unit="fold", leave=False, disable=None):
        fitted = variant.fit(samples[~rows])
        scores[rows], thresholds[rows] = fitted.score(samples.values[rows]), fitted.threshold
        losses += [fitted.losses] if fitted.losses else []
    return Predictions(samples.positive, scores, thresholds, samples.patients, samples.origins), losses


def _folds(samples: Samples, count: int | None, seed: int) -> list[Flags]:
    patients = len(set(samples.patients))
    folds = samples.folds(count or (patients if patients <= MOST_LEFT_OUT_SINGLY else GROUPED_FOLDS), seed)
    if not all(samples[~rows].fewest_patients for rows in folds):
        raise VigilError("one fold holds every patient of a class; give more --folds, or more patients")
    return folds
