"""Beats that differ on the scalp in the same way, again and again.

A fusion beat can look almost usual in the lead, and so get the usual template. What that leaves is then the
same wave at the same point of the beat, each time that the lead's QRS changes. A brain's waves come at any
point, and with any QRS.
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

    def repeats(self, wave_uv: Floats, expected: Expected) -> bool:
        """Takes what stands out of a beat, (rows, samples from the start of the cycle), and remembers it."""
        changed_in_lead = expected.lead_left_uv is not None and (expected.qrs_changed or expected.odd)
        if expected.template_uv is None or not changed_in_lead or np.ptp(wave_uv) < _SMALLEST_UV:
            return False
        wave = (wave_uv @ _THINNED[: wave_uv.shape[1]]).ravel()
        earlier = np.reshape(self._waves, (-1, len(wave)))
        self._waves.append(wave)
        sizes = np.linalg.norm(wave) / np.linalg.norm(earlier, axis=1)
        cosines = np.sort((earlier @ wave * sizes / (wave @ wave))[(_SIZES[0] < sizes) & (sizes < _SIZES[1])])
        return len(cosines) > 1 and bool(cosines[-1] > _NEAREST and cosines[-2] > _NEXT_NEAREST)
