"""The channels that a ward is recorded on."""

from collections.abc import Sequence

import numpy as np

from vigil.signals import ARTEFACT_LEAD, Floats

_HAND_OVER_SCALP = 2.5  # the hand's electrodes have unprepared skin and loose leads, and pick up more


class Site:
    def __init__(self, channels: Sequence[str], seed: int) -> None:
        self.seed, self.rows = seed, len(channels)
        self.ecg = np.array([name == "ECG" for name in channels])
        self.hand = np.array([name == ARTEFACT_LEAD for name in channels])
        self.scalp = ~(self.ecg | self.hand)

    def spread(self, rng: np.random.Generator, chance: float = 1.0) -> Floats:
        """(channels, 1): how much each scalp channel shows of a source, with 1 on the one that shows most."""
        shares = rng.uniform(0.2, 1, self.rows) * (rng.random(self.rows) < chance) * self.scalp
        if self.scalp.any():
            shares[rng.choice(np.flatnonzero(self.scalp))] = 1
        return np.asarray(shares[:, None])

    def spread_in_room(self, rng: np.random.Generator, chance: float = 1.0) -> Floats:
        """The same for a source that reaches the artefact lead too."""
        return np.asarray(self.spread(rng, chance) + _HAND_OVER_SCALP * self.hand[:, None])
