"""A wave that may be a beat, and whether it is only the T wave of the beat before."""

import math
from dataclasses import dataclass

import numpy as np

from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

PLAIN_ON_SCALP = 8.0  # times the background's energy

_SLOWEST_QRS_HZ = 7.0  # the mean frequency of its slope; that of a T wave is about 5 Hz
_SLOWER_THAN_ITS_QRS = 0.75  # the beats of a run are slow too, but no slower than each other
_T_WAVE_STEEPNESS, _T_WAVE_ENERGY = 0.45, 0.3  # of its QRS at most: in the lead, and on the scalp
_BEND = 3  # samples
_BENDS_LIKE_QRS = 2.8  # times the background's energy; noise alone gives about 1.5, and a T wave adds little
_SHARED = 0.5  # of the lead's energy, in the scalp's two main waveforms


@dataclass(frozen=True, slots=True)
class Candidate:
    """About as long as a wide QRS, as `sharpen` gives it."""

    lead: Floats
    scalp: Floats
    weights: Floats
    """Of each scalp row: one over its background's power, or 0 if it is absent."""

    @property
    def energy_on_scalp(self) -> float:
        return scalp_energy(self.weights, self.scalp)

    @property
    def steepness(self) -> float:
        return float(np.abs(self.lead).max())

    @property
    def is_one_wave(self) -> bool:
        """The lead shows, however faintly, what the scalp does."""
        lead, scalp = _bends(self.lead), np.sqrt(self.weights)[:, None] * _bends(self.scalp)
        shared = np.linalg.svd(scalp, full_matrices=False)[2][:2] @ lead
        return bool(shared @ shared > _SHARED * (lead @ lead))

    def is_slow_t_wave_of(self, beat: "Candidate") -> bool:
        """Its size does not tell, since a paced beat's T wave can be as steep as its QRS."""
        hz = _mean_hz(self.lead)
        slow = hz < _SLOWEST_QRS_HZ and hz < _SLOWER_THAN_ITS_QRS * _mean_hz(beat.lead)
        return slow and not self._bends_like_qrs

    def is_small_beside(self, beat: "Candidate", steepness: float) -> bool:
        return steepness < _T_WAVE_STEEPNESS * beat.steepness

    def is_ectopic_after(self, beat: "Candidate", *, clear_in_lead: bool) -> bool:
        """Of a wave as small in the lead as a T wave. A QRS is then large or sharp on the scalp."""
        large = self.energy_on_scalp > max(PLAIN_ON_SCALP, _T_WAVE_ENERGY * beat.energy_on_scalp)
        return large or (clear_in_lead and _mean_hz(self.lead) > _SLOWEST_QRS_HZ and self._bends_like_qrs)

    @property
    def _bends_like_qrs(self) -> bool:
        return scalp_energy(self.weights, _bends(self.scalp)) > _BENDS_LIKE_QRS


def scalp_energy(weights: Floats, sharp: Floats) -> float:
    """As a multiple of the background's."""
    count = np.count_nonzero(weights) * sharp.shape[1]
    return float(weights @ np.einsum("rn,rn->r", sharp, sharp)) / max(count, 1)


def _bends(sharp: Floats) -> Floats:
    return np.asarray(sharp[..., _BEND:] - sharp[..., :-_BEND])


def _mean_hz(sharp: Floats) -> float:
    bends = _bends(sharp)
    return RATE_HZ / (2 * math.pi * _BEND) * math.sqrt(bends @ bends / (sharp @ sharp + 1e-12))
