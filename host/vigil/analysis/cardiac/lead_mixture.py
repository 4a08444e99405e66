"""What a wave on the scalp would look like in the ECG lead, if it came from the heart.

The lead sees the same dipole as the scalp, so it is a fixed mixture of the scalp's rows. A wave may have the
heart's field by chance. If the lead stays flat where it ought to show that wave, the heart did not make it.
"""

from dataclasses import dataclass

import numpy as np

from vigil.analysis.cardiac.beat_window import FIT_LENGTH, LIGHTLY, LIGHTLY_SMOOTH, OUTSIDE_QRS, Expected
from vigil.analysis.cardiac.cycle import QRS_WITHOUT_DRIFT, WIDE_QRS
from vigil.analysis.cardiac.cycle_in_lead import has_same_qrs
from vigil.analysis.cardiac.field import MEMORY
from vigil.analysis.cardiac.waveforms import smoothed, trend_basis
from vigil.signals import Floats

_LEAST_EXPLAINED = 0.95  # of the lead's QRS energy; with less, the scalp does not see what the lead does
_SMALLEST_UV = 4.0  # at the scalp's scale; a real heart is not an exact dipole
_FLAT, _FLAT_IF_LARGE, _LARGE_UV = 0.2, 0.33, 16.0  # of what the lead ought to show, and when that is large
# Of the power that the lead ought to show. An unrelated wave misses it by 1 or more.
_ALIKE, _UNLIKE, _UNLIKE_NEW_SHAPE, _DROWNED = 0.25, 0.5, 1.0, 3.0
_UNCONFIRMED_UV = 5.0  # by which the lead and the scalp may differ over a confirmed change
_LARGE_WAVE_UV = 10.0
_PLAIN_CHANGE_UV, _SEEN_BY_LEAD = 3.0, 0.35  # the least that is due in the lead, and its share of the wave
_T_WAVE_OF_A_CHANGE = 2.0  # times the change of the QRS
_NOTHING_LACKING_UV = 3.5  # a changed beat in which the lead lacks more may hold a wave of the brain's too
_SMOOTHED_QRS = 0.8  # of its size
_OVER_RECENT = 1.3  # times the most by which a recent beat strayed from its template
_FORGETTING = 1 - 1 / 400  # at each beat, so over about five minutes

_BRISK = np.eye(FIT_LENGTH) - smoothed(np.eye(FIT_LENGTH), 81)  # from about 3 Hz


@dataclass(frozen=True, slots=True)
class _Tolerance:
    """How far the scalp may depart from the lead in one kind of beat. Real beats seldom go further."""

    lacking_uv: float
    lacking_share: float
    """Of the QRS, if that is more."""
    unlike_uv: tuple[float, float]
    """From a steady heart to one whose beats vary much."""


# What ectopic beats need is not granted to a beat that the lead shows to be as usual.
_UNCHANGED = _Tolerance(4.0, 0.15, (4.5, 4.5))
_CHANGED = _Tolerance(5.0, 0.2, (5.0, 8.0))
_ODD = _Tolerance(5.0, 0.33, (5.0, 10.0))


@dataclass(frozen=True, slots=True)
class _Comparison:
    """Of a part of a wave with the lead. Sizes are peak to peak, at the scalp's scale."""

    size_uv: float
    due_uv: float
    """In the lead, if the heart made the wave."""
    shown_uv: float
    missing: float
    """The power of the difference between those two, over that of what is due."""

    def unlike_uv(self, most_missing: float) -> float:
        """How much of the wave the lead ought to show, if it shows something else."""
        return min(self.size_uv, self.due_uv) if self.missing > most_missing else 0.0


class LeadMixture:
    """A regression of the lead's QRS on the scalp's, over every shape of beat."""

    def __init__(self, scalp_rows: int) -> None:
        self._rows = scalp_rows
        self._products = np.zeros((scalp_rows + 1, scalp_rows + 1))
        self._shares: Floats | None = None
        self._strayed_uv = 0.0

    def include(self, qrs_uv: Floats, lead_row: int, error_uv2: Floats) -> None:
        """One more mean QRS (rows, samples), whose error on the scalp has these variances."""
        qrs_uv, scalp = qrs_uv[[*range(self._rows), lead_row]], slice(self._rows)
        # Counting the error again keeps the shares from resting on a pattern that is mostly noise.
        products = qrs_uv @ qrs_uv.T + np.diag(np.append(qrs_uv.shape[1] * error_uv2 + 1e-6, 0))
        self._products = MEMORY * self._products + products / (np.median(error_uv2) + 1e-9)
        shares = np.asarray(np.linalg.solve(self._products[scalp, scalp], self._products[scalp, -1]))
        explained = shares @ self._products[scalp, -1] > _LEAST_EXPLAINED * self._products[-1, -1]
        self._shares = shares if explained else None

    def follow(self, taken_uv: Floats | None, expected: Expected) -> None:
        """Takes every beat, with what was taken from it."""
        self._strayed_uv *= _FORGETTING
        if taken_uv is not None and expected.template_uv is not None:
            self._strayed_uv = max(self._strayed_uv, np.ptp(taken_uv, axis=1).max())

    def confirms(self, scalp_uv: Floats, lead_uv: Floats) -> bool:
        """Whether the lead shows what it ought to of one wide QRS on the scalp."""
        if self._shares is None:
            return False
        rows = np.vstack([scalp_uv, self._shares @ scalp_uv, lead_uv])
        return _compare(smoothed(rows, LIGHTLY) @ QRS_WITHOUT_DRIFT).missing < _ALIKE

    def confirms_change(self, left_uv: Floats, expected: Expected) -> bool:
        """Whether this beat's QRS plainly differs from its template, in the same way in the lead.

        Neither the brain nor handling can do that, so the beat is a different one, and has its own T wave.
        """
        if (
            self._shares is None
            or expected.lead_left_uv is None
            or not (expected.odd or expected.qrs_changed)
        ):
            return False
        rows = _beside_lead(self._shares, left_uv, 0 * left_uv, expected)
        in_qrs = rows[:, WIDE_QRS] @ QRS_WITHOUT_DRIFT
        qrs = _compare(in_qrs)
        return bool(
            qrs.due_uv > max(_PLAIN_CHANGE_UV, _SEEN_BY_LEAD * qrs.size_uv)
            and qrs.missing < _ALIKE
            and np.ptp(in_qrs[-2] - in_qrs[-1]) < _UNCONFIRMED_UV
            and _lacking_uv(rows, slice(max(expected.own_length, WIDE_QRS.stop))) < _NOTHING_LACKING_UV
        )

    def denies(self, wave_uv: Floats, resized_uv: Floats, expected: Expected) -> bool:
        """Of a wave on the scalp, (rows, samples from the start of the cycle), beside a change of size."""
        if self._shares is None or expected.lead_left_uv is None:
            return False
        if (size_uv := np.ptp(wave_uv + resized_uv[:, : wave_uv.shape[1]], axis=1).max()) < _SMALLEST_UV:
            return False
        rows = _beside_lead(self._shares, wave_uv, resized_uv, expected)
        first = WIDE_QRS.start if wave_uv.shape[1] == WIDE_QRS.stop else 0
        own = slice(first, min(wave_uv.shape[1], max(expected.own_length, WIDE_QRS.stop)))
        whole = _compare(_level(rows[:, own]))
        tolerance = _ODD if expected.odd else _CHANGED if expected.qrs_changed else _UNCHANGED
        if _lacking_uv(rows, own) > max(tolerance.lacking_uv, tolerance.lacking_share * expected.size_uv):
            return True
        if expected.change_confirmed and _late_over_qrs(rows, own) < _T_WAVE_OF_A_CHANGE:
            return False
        least_uv, most_uv = tolerance.unlike_uv
        allowed_uv = min(max(least_uv, _OVER_RECENT * self._strayed_uv), most_uv)
        return bool(
            _stays_flat(whole, expected)
            or _unlike_part_uv(rows, own, whole, expected) > allowed_uv
            or _is_large_and_unlike(size_uv, whole, expected)
        )


def _beside_lead(shares: Floats, wave_uv: Floats, resized_uv: Floats, expected: Expected) -> Floats:
    """The rows that `_compare` takes, over the whole stretch."""
    rows = np.zeros((len(shares) + 2, FIT_LENGTH))
    rows[:-2, : wave_uv.shape[1]] = wave_uv
    rows[-2], rows[-1] = shares @ (rows[:-2] + resized_uv), expected.lead_left_uv
    rows[-2:] *= expected.scalp_over_lead
    return np.asarray(rows @ LIGHTLY_SMOOTH)


def _lacking_uv(rows: Floats, own: slice) -> float:
    """Of the wave's brisk swings, where the lead shows under half. Drift is slower than these."""
    brisk = (rows @ _BRISK)[:, own]
    due, shown = brisk[-2:]
    lacking = due - np.sign(due) * np.clip(2 * shown * np.sign(due), 0, np.abs(due))
    return float(np.ptp(lacking) * min(1, np.ptp(brisk[:-2], axis=1).max() / (np.ptp(due) + 1e-9)))


def _late_over_qrs(rows: Floats, own: slice) -> float:
    late_uv = np.ptp(rows[:-2, OUTSIDE_QRS[own.stop > OUTSIDE_QRS]], axis=1).max()
    return float(late_uv / (np.ptp(rows[:-2, WIDE_QRS], axis=1).max() + 1e-9))


def _stays_flat(whole: _Comparison, expected: Expected) -> bool:
    """A new shape of beat is spared, since it may lie across the lead's axis."""
    flat = _FLAT_IF_LARGE if whole.due_uv > _LARGE_UV else _FLAT
    known = expected.template_uv is not None
    return known and whole.due_uv > _SMALLEST_UV and whole.shown_uv < flat * whole.due_uv


def _unlike_part_uv(rows: Floats, own: slice, whole: _Comparison, expected: Expected) -> float:
    """Handling jolts the lead as it evokes a burst. The two then differ in shape, in the QRS or around it."""
    known = expected.template_uv is not None
    # A new shape of beat may show a side of the heart that the known mixture gets wrong.
    if not (known or expected.over_usual_qrs) and has_same_qrs(np.delete(rows[:, WIDE_QRS], -2, axis=0)):
        return 0.0
    qrs = _compare(rows[:, WIDE_QRS] @ QRS_WITHOUT_DRIFT)
    unlike_uv = max(qrs.unlike_uv(_UNLIKE), known * whole.unlike_uv(_DROWNED))
    if own.start or expected.odd or expected.odd_next:
        return unlike_uv
    late = _level(rows[:, OUTSIDE_QRS[own.stop > OUTSIDE_QRS]])
    # A chest lead can show the same change of a T wave at half the size.
    late[-1] *= np.clip(late[-2] @ late[-1] / (late[-1] @ late[-1] + 1e-9), 1, 2)
    late_uv = _compare(late).unlike_uv(_UNLIKE)
    # A QRS that changes brings a T wave that changes as much, which a lead may show otherwise.
    return max(unlike_uv, late_uv) if late_uv > qrs.size_uv else unlike_uv


def _is_large_and_unlike(size_uv: float, whole: _Comparison, expected: Expected) -> bool:
    """It is about as large as a QRS, and the rhythm went on."""
    most = _UNLIKE if expected.template_uv is not None or expected.over_usual_qrs else _UNLIKE_NEW_SHAPE
    large = min(size_uv, whole.due_uv) > max(_LARGE_WAVE_UV, _SMOOTHED_QRS * expected.size_uv)
    return large and whole.missing > most and not expected.off_beat


def _level(rows: Floats) -> Floats:
    trend = trend_basis(rows.shape[1])
    return np.asarray(rows - rows @ trend @ trend.T)


def _compare(rows: Floats) -> _Comparison:
    """Rows are the wave on the scalp, then what is due in the lead, then what the lead shows."""
    *sizes_uv, due_uv, shown_uv = np.ptp(rows, axis=1).tolist()
    due, missing = rows[-2], rows[-2] - rows[-1]
    return _Comparison(max(sizes_uv), due_uv, shown_uv, float(missing @ missing / (due @ due + 1e-9)))
