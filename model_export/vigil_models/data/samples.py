"""Windows with their patients and classes, and splits that keep each patient on one side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from vigil.model.inputs import Scaling
from vigil.signals import Floats

Flags = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Samples:
    values: Floats
    positive: Flags
    patients: NDArray[np.str_]
    origins: NDArray[np.object_]
    """Where each window came from, in words."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Flags) -> "Samples":
        return Samples(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def of(cls, windows: Sequence[Floats], positive: bool, patient: str, origins: Sequence[str]) -> "Samples":
        count = len(windows)
        return cls(
            np.array(windows, np.float32),
            np.full(count, positive),
            np.full(count, patient),
            np.array(origins, object),
        )

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        parts = [part for part in parts if len(part)]
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @property
    def fewest_patients(self) -> int:
        """The number of patients in the smaller class."""
        return min(len(set(self.patients[self.positive == side])) for side in (False, True))

    def weights(self) -> Floats:
        """Equal in total for the two classes, and within a class for each patient. Their mean is 1."""
        weights = np.empty(len(self))
        for side in (self.positive, ~self.positive):
            _, patients, counts = np.unique(self.patients[side], return_inverse=True, return_counts=True)
            weights[side] = len(self) / (2 * len(counts) * counts[patients])
        return weights

    def scaling(self) -> Scaling:
        rows = self.values.reshape(-1, self.values.shape[-1])
        if (padding := np.isnan(rows[:, 0])).any():  # of sequences that end early
            rows = rows[~padding]
        mean, sd = rows.mean(axis=0, dtype=float), np.maximum(rows.std(axis=0, dtype=float), 1e-3)
        return Scaling(tuple(mean.tolist()), tuple(sd.tolist()))

    def folds(self, count: int, seed: int) -> list[Flags]:
        """The rows of each fold. Patients are dealt out class by class, so that the folds are alike."""
        names = np.random.default_rng(seed).permutation(np.unique(self.patients))
        positive, negative = set(self.patients[self.positive]), set(self.patients[~self.positive])
        dealt = sorted(names, key=lambda name: (name in positive) - (name in negative))
        return [np.isin(self.patients, dealt[fold::count]) for fold in range(min(count, len(dealt)))]

    def inner_folds(self, count: int, seed: int) -> Iterator[tuple["Samples", "Samples"]]:
        """Pairs to fit and to check on, each with both classes. With too few patients, both are all."""
        folds = self.folds(min(count, self.fewest_patients), seed)
        sound = [fold for fold in folds if all(len(set(self.positive[rows])) == 2 for rows in (fold, ~fold))]
        return ((self[~fold], self[fold]) for fold in sound) if sound else iter([(self, self)])

    def split(self, seed: int) -> tuple["Samples", "Samples"]:
        """Training patients, and about a quarter for validation."""
        return next(self.inner_folds(4, seed))
