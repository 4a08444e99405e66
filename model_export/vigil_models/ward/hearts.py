"""A real two-lead ECG, as the scalp and the ECG lead would see it.

The chest electrodes' own drift and noise belong in the lead alone. So the scalp gets each beat's own time and
QRS, and between them the median of its like neighbours. The beats are those that the database's cardiologists
labelled; the analysis never sees the labels.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from scipy import ndimage, signal

from vigil.analysis import RATE_HZ
from vigil.analysis.conditioning.filters import butterworth
from vigil.signals import Floats
from vigil_models.validation.material import resampled

_BEATS = "NLRBAaJSVrFejnE/fQ"
_WIDE = "LRBVrFE/fQa"
_BEFORE, _AFTER = 75, 175
_QRS_NARROW, _QRS_WIDE = (15, 20), (25, 33)  # samples before and after the label
_NEIGHBOURS = 7  # on either side
_T_WAVE_SHARE = 0.7  # of an interval, which belongs to the beat before it if the two would overlap
_BLEND = 10
_THIRD_AXIS = 0.4  # two leads give two of the heart's three dimensions; the first, a little later, stands in
_THIRD_AXIS_DELAY = 3


@dataclass(frozen=True, slots=True)
class Heart:
    """Whole cycles, to be played in a loop, with a QRS of about 1."""

    dipole: Floats
    lead: Floats


def read_heart(path: Path, lead: int = 0) -> Heart:
    record, labels = wfdb.rdrecord(str(path)), wfdb.rdann(str(path), "atr")
    recorded = resampled(record.p_signal.T[[lead, 1 - lead]], record.fs)
    at, kinds = np.rint(labels.sample * RATE_HZ / record.fs).astype(int), np.array(labels.symbol)
    whole = np.isin(kinds, list(_BEATS)) & (at > _BEFORE) & (at < recorded.shape[1] - _AFTER)
    at, kinds = at[whole], kinds[whole]
    level = signal.sosfiltfilt(butterworth(2, 0.5, "highpass"), recorded)
    sizes = np.median([np.ptp(level[:, beat - 25 : beat + 25], axis=1) for beat in at], axis=0)
    scalp = _without_chest_noise(level, at, kinds) / sizes.max()
    third = np.roll(scalp[0], _THIRD_AXIS_DELAY) - scalp[0]
    loop = slice(*(at[[2, -2]] - np.minimum(_BEFORE, (1 - _T_WAVE_SHARE) * np.diff(at)[[1, -2]]).astype(int)))
    rows = np.vstack([scalp, _THIRD_AXIS * third, recorded[0] / sizes[0]])[:, loop]
    rows -= np.linspace(0, 1, rows.shape[1]) * (rows[:, -1:] - rows[:, :1])
    return Heart(rows[:-1], rows[-1])


def _without_chest_noise(level: Floats, at: np.ndarray, kinds: np.ndarray) -> Floats:
    time = np.arange(-_BEFORE, _AFTER)
    intervals = np.diff(at, prepend=-(10**6), append=10**9)
    first = -np.minimum(_BEFORE - _BLEND, (1 - _T_WAVE_SHARE) * intervals[:-1])
    last = np.minimum(_AFTER - _BLEND, intervals[1:] + np.append(first[1:], 0))
    owned = np.clip(0.5 + np.minimum(time - first[:, None], last[:, None] - time) / (2 * _BLEND), 0, 1)
    cycles = level[:, at[:, None] + time].transpose(1, 0, 2)
    # An unclassifiable beat is mostly one under noise, so it is replaced by the commonest kind.
    readable, commonest = kinds != "Q", max(set(kinds), key=list(kinds).count)
    kinds, scalp = np.where(readable, kinds, commonest), np.zeros_like(level)
    for kind in np.unique(kinds):
        alike = np.flatnonzero(kinds == kind)
        before, after = _QRS_WIDE if kind in _WIDE else _QRS_NARROW
        qrs = slice(_BEFORE - before, _BEFORE + after)
        waves = cycles[alike] - cycles[alike, :, qrs.start - 4 : qrs.start].mean(axis=2, keepdims=True)
        known = np.ma.array(waves, mask=np.broadcast_to(owned[alike, None] == 0, waves.shape))
        # Where a neighbour's cycle is cut short by the next beat, the record's mean stands in.
        filled = np.where(known.mask, known.mean(axis=0).filled(0), waves)
        medians = ndimage.median_filter(filled, size=(2 * _NEIGHBOURS + 1, 1, 1), mode="reflect")
        for beat, wave, median in zip(alike, waves, medians, strict=True):
            own = readable[beat] * (wave - median)[:, qrs]
            median[:, qrs] += own - np.linspace(own[:, 0], own[:, -1], before + after, axis=1)
            scalp[:, at[beat] + time] += owned[beat] * median
    return scalp
