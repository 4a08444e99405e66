"""Which electrodes and bands drove a score, by occlusion on the model that gave it."""

from dataclasses import dataclass

import numpy as np

from vigil.analysis.results import FEATURES, MODE_BANDS
from vigil.model.activity import GuardedModel
from vigil.model.model import Model
from vigil.signals import Channel, Floats

_ENERGIES = [FEATURES.index(f"energy_{band}") for band in MODE_BANDS]
_ENTROPIES = [FEATURES.index(f"apen_{band}") for band in MODE_BANDS]
_POWERS = [FEATURES.index(name) for name in ("energy", "variance")]
_VOLTAGES = [FEATURES.index(name) for name in ("mean", "sd", "minimum", "maximum")]
_SHAPES = [FEATURES.index(name) for name in ("apen", "permutation_entropy")]


@dataclass(frozen=True, slots=True)
class Contribution:
    name: str
    without: float | None
    """The score with this electrode or band silenced."""
    alone: float | None
    """The score with every other one silenced. It tells more when several would each be enough."""


@dataclass(frozen=True, slots=True)
class Explanation:
    score: float
    electrodes: tuple[Contribution, ...]
    """The usable channels, in the layout's order."""
    bands: tuple[Contribution, ...]


def explain(
    model: Model | GuardedModel, features: Floats, channels: tuple[Channel, ...]
) -> Explanation | None:
    """To silence is to put in what the model's inactive class typically shows."""
    score = model.score(features, channels)
    if score is None:
        return None
    silence = np.where(np.isnan(features), np.nan, model.description.baseline)

    def with_rows(kept: np.ndarray) -> float | None:
        return model.score(np.where(kept[:, np.newaxis], features, silence), channels)

    def with_bands(kept: np.ndarray) -> float | None:
        return model.score(_keep_bands(features, silence, kept), channels)

    usable = [np.isfinite(features[:, row]).any() for row in range(len(channels))]
    rows = zip(channels, np.eye(len(channels), dtype=bool), usable, strict=True)
    bands = zip(MODE_BANDS, np.eye(len(MODE_BANDS), dtype=bool), strict=True)
    return Explanation(
        score,
        tuple(
            Contribution(channel.title, with_rows(~one), with_rows(one)) for channel, one, ok in rows if ok
        ),
        tuple(Contribution(band, with_bands(~one), with_bands(one)) for band, one in bands),
    )


def _keep_bands(features: Floats, silence: Floats, kept: np.ndarray) -> Floats:
    changed = features.copy()
    # A band that holds no more than silence is left alone: raising it would add a signal.
    kept = kept | (features[..., _ENERGIES] <= silence[..., _ENERGIES])
    for columns in (_ENERGIES, _ENTROPIES):
        changed[..., columns] = np.where(kept, features[..., columns], silence[..., columns])
    # The totals must follow, or the band would still reach the model through them.
    before, after = (values[..., _ENERGIES].sum(axis=2, keepdims=True) for values in (features, changed))
    share = after / np.maximum(before, 1e-9)
    changed[..., _POWERS] *= share
    changed[..., _VOLTAGES] *= np.sqrt(share)
    changed[..., _SHAPES] += np.maximum(1 - share, 0) * (silence - features)[..., _SHAPES]
    return changed
