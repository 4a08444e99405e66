"""Beats that differ on the scalp in the same way, again and again.

A fusion beat can look almost usual in the lead, and so get the usual template. What that leaves is then the
same wave at the same point of the beat, each time that the lead's QRS changes. A brain's waves come at any
point, and with any QRS. Only waves that the lead did not deny are remembered.
"""

from collections import deque

import numpy as np

from vigil.analysis.cardiac.beat_window import LIGHTLY_SMOOTH, Expected
from vigil.signals import Floats

_SMALLEST_UV = 4.0  # peak to peak; the shape of a smaller wave is mostly noise
_REMEMBERED = 128
# Cosines with the two nearest earlier waves, over all rows at once and with no shift in time.
_NEAREST, _NEXT_NEAREST = 0.9, 0.8
_SIZES = (0.6, 1.7)  # of the earlier wave

_THINNED = np.ascontiguousarray(LIGHTLY_SMOOTH[:, ::3])


class Variants:
    def __init__(self) -> None:
        self._waves: deque[Floats] = deque(maxlen=_REMEMBERED)

    def remember(self, wave_uv: Floats, expected: Expected) -> None:
        """Takes what was put down to the heart, (rows, samples from the start of the cycle)."""
        if (wave := _thinned(wave_uv, expected)) is not None:
            self._waves.append(wave)

    def forget(self) -> None:
        """A wave was not the heart's, so some that passed for the heart's may not have been either."""
        self._waves.clear()

    def repeats(self, wave_uv: Floats, expected: Expected) -> bool:
        if len(self._waves) < 2 or (wave := _thinned(wave_uv, expected)) is None:
            return False
        earlier = np.array(self._waves)
        sizes = np.linalg.norm(wave) / np.linalg.norm(earlier, axis=1)
        cosines = np.sort((earlier @ wave * sizes / (wave @ wave))[(_SIZES[0] < sizes) & (sizes < _SIZES[1])])
        return len(cosines) > 1 and bool(cosines[-1] > _NEAREST and cosines[-2] > _NEXT_NEAREST)


def _thinned(wave_uv: Floats, expected: Expected) -> Floats | None:
    """None unless the beat has changed in the lead, and the wave is large enough to have a shape."""
    changed_in_lead = expected.lead_left_uv is not None and (expected.qrs_changed or expected.odd)
    if expected.template_uv is None or not changed_in_lead or np.ptp(wave_uv) < _SMALLEST_UV:
        return None
    return np.asarray((wave_uv @ _THINNED[: wave_uv.shape[1]]).ravel())
