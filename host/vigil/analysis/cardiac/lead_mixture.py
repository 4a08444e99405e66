"""What a wave on the scalp would look like in the ECG lead, if it came from the heart.

The lead sees the same dipole as the scalp, so it is a fixed mixture of the scalp's rows. A wave may have the
heart's field by chance. If the lead stays flat where it ought to show that wave, the heart did not make it.
"""

import numpy as np

from vigil.analysis.cardiac.beat_window import LIGHTLY_SMOOTH, Expected
from vigil.analysis.cardiac.cycle import WIDE_QRS
from vigil.analysis.cardiac.field import MEMORY
from vigil.analysis.cardiac.waveforms import trend_basis
from vigil.signals import Floats

_LEAST_EXPLAINED = 0.95  # of the lead's QRS energy; with less, the scalp does not see what the lead does
_SMALLEST_UV = 4.0  # at the scalp's scale; a real heart is not an exact dipole
_SMALLEST_UNDER_JOLT_UV = 10.0
# Of the power that the lead ought to show. An unrelated wave misses it by 1, and a new shape of beat by less.
_UNLIKE, _UNLIKE_NEW_SHAPE = 0.5, 1.0
_FLAT = 0.2  # of what the lead ought to show


class LeadMixture:
    """A regression of the lead's QRS on the scalp's, over every shape of beat."""

    def __init__(self, scalp_rows: int) -> None:
        self._rows = scalp_rows
        self._products = np.zeros((scalp_rows + 1, scalp_rows + 1))
        self._shares: Floats | None = None

    def include(self, qrs_uv: Floats, lead_row: int, error_uv2: Floats) -> None:
        """One more mean QRS (rows, samples), whose error on the scalp has these variances."""
        qrs_uv, scalp = qrs_uv[[*range(self._rows), lead_row]], slice(self._rows)
        # Counting the error again keeps the shares from resting on a pattern that is mostly noise.
        products = qrs_uv @ qrs_uv.T + np.diag(np.append(qrs_uv.shape[1] * error_uv2 + 1e-6, 0))
        self._products = MEMORY * self._products + products / (np.median(error_uv2) + 1e-9)
        shares = np.asarray(np.linalg.solve(self._products[scalp, scalp], self._products[scalp, -1]))
        explained = shares @ self._products[scalp, -1] > _LEAST_EXPLAINED * self._products[-1, -1]
        self._shares = shares if explained else None

    def denies(self, wave_uv: Floats, expected: Expected) -> bool:
        """Of a wave on the scalp, (rows, samples from the start of the cycle)."""
        if self._shares is None or expected.lead_left_uv is None:
            return False
        first = WIDE_QRS.start if wave_uv.shape[1] == WIDE_QRS.stop else 0
        own = slice(first, min(wave_uv.shape[1], max(expected.own_length, WIDE_QRS.stop)))
        if (size_uv := np.ptp(wave_uv[:, own], axis=1).max()) < _SMALLEST_UV:
            return False
        both = np.array([self._shares @ wave_uv[:, own], expected.lead_left_uv @ LIGHTLY_SMOOTH[:, own]])
        trend = trend_basis(both.shape[1])
        due_uv, shown_uv = (both - both @ trend @ trend.T) * expected.scalp_over_lead
        if expected.template_uv is not None and np.ptp(shown_uv) < _FLAT * np.ptp(due_uv):
            return bool(np.ptp(due_uv) > _SMALLEST_UV)
        # Handling jolts the lead as it evokes a burst. The two then differ in shape, and the rhythm goes on.
        missing_uv = due_uv - shown_uv
        most = _UNLIKE if expected.template_uv is not None or expected.over_usual_qrs else _UNLIKE_NEW_SHAPE
        unlike = missing_uv @ missing_uv > most * (due_uv @ due_uv)
        large = min(size_uv, np.ptp(due_uv)) > max(_SMALLEST_UNDER_JOLT_UV, expected.size_uv)
        return bool(unlike and large and not expected.off_beat)
