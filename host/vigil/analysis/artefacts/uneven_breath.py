"""The slow wave that an uneven breath leaves, and how often it may be set aside.

One such wave looks like one of the brain's. Two things tell them apart over time. An uneven breath is mostly
slower than any EEG, and it moves the ECG lead's baseline too. So a wave uses up more of a ration the less it
has of either.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct

from vigil.analysis.artefacts.breath_cycle import PLAINLY_UNEVEN, BreathCycle
from vigil.analysis.artefacts.breath_witness import LEAD_OVER_SCALP, STEPS_A_SECOND
from vigil.analysis.cardiac.waveforms import trend_basis
from vigil.analysis.conditioning.filters import PASS_BAND_HZ
from vigil.analysis.criteria import UNJUDGED_UV
from vigil.analysis.ration import Ration
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

_UNEVEN_S = 3  # the high-pass rings for this long after an uneven breath
# Peak to peak. The amplitude rule sees a smaller wave where there is less noise, so this follows its rms.
_STANDS_OUT, _STANDS_OUT_UV = 5.5, (1.5, 2.1)
_LEFT_BY_ANY_BREATH_UV = 4.5
# What a breath may leave, as shares of its size: from the steadiest ventilator to one that is often uneven.
_LEFT_BY_A_BREATH, _LEFT_BY_UNEVEN_BREATH = (0.25, 0.45), (0.5, 1.7)
_HABITUALLY_UNEVEN, _UNEVENNESS_STEP = 0.06, 0.01
_LITTLE_DOUBT, _LARGER_IF_SO = 0.6, 1.5  # the first wave of an uneven breath comes before it is known as one
# Slow waves that go on for longer, or come more often, may be the brain's, however like a breath's they look.
_MOST_TRIMMED, _MOST_AT_ONCE_S = 0.33, 25.0
# A second costs 1 if its wave has this size and nothing speaks for or against it, and grows with its power.
_EARNED, _MOST_SAVED, _USUAL_WAVE_UV = 1 / 3, 24.0, 3.0
_DEAREST_WAVE_UV, _DEAREST = 5.5, 14.0  # or one very uneven breath would use up everything

_SWING_S, _LEAD_S, _LEAD_SHARE_S = 8, 4, 40
_UNDER_EEG_HZ, _DELTA_HZ = (0.2, PASS_BAND_HZ[0]), (PASS_BAND_HZ[0], 1.8)  # sweat is slower still
_LEAD_HZ, _BREATH_HZ = (0.3, 1.2), (0.1, 1.0)  # the first is between the lead's drift and its T waves
_EVEN_ODDS = 0.33  # slower power over delta's: real uneven breaths mostly have more, and delta waves less
_SWEAT = 4.0  # times the slow power in other fields, which may lie in the breath's too
_LEAD_WEIGHT = 1.5  # a power: the lead is a witness, so it counts for more than the wave's looks
_SLOW = np.linalg.qr(np.vander(np.linspace(-1, 1, RATE_HZ), 5))[0]  # a second of under about 1.7 Hz


class UnevenBreath:
    def __init__(self) -> None:
        self.refused = False
        """The last second had a wave that stood out, and that the breath could not account for."""
        self._uneven_s = self._foreign_s = 0
        self._unevenness, self._trimmed = 0.0, False
        self._time, self._power = Ration(_MOST_TRIMMED, _MOST_AT_ONCE_S), Ration(_EARNED, _MOST_SAVED)

    def follow(self, cycle: BreathCycle) -> None:
        """Call once for each second that the cycle has followed."""
        self._time.refill()
        self._power.refill()
        self._unevenness += _UNEVENNESS_STEP * (min(cycle.unevenness, 2 * PLAINLY_UNEVEN) - self._unevenness)
        self._uneven_s = _UNEVEN_S + 1 if cycle.unevenness > PLAINLY_UNEVEN else self._uneven_s - 1
        self._foreign_s = _UNEVEN_S + 1 if cycle.contradicted else self._foreign_s - 1

    def trim(
        self, cleaned_uv: Floats, cycle: BreathCycle, changes: Floats, subtracted: Floats
    ) -> NDArray[np.bool_] | None:
        """Take the wave from a high-passed second. Gives the unjudged samples.

        `changes` is of the scalp's rows and then the lead, and `subtracted` is the scalp's steady breath.
        """
        goes_on, self._trimmed = self._trimmed, False
        self.refused = self._foreign_s > 0
        if self.refused:
            return None
        seen_uv = cycle.reading @ cleaned_uv
        wave_uv = _SLOW @ (seen_uv @ _SLOW)
        # After a trimmed second, the wave would begin with a step.
        span_uv = np.ptp(np.append(wave_uv, 0) if goes_on else wave_uv) * np.ptp(np.append(cycle.field, 0))
        if span_uv <= np.clip(_STANDS_OUT * np.std(seen_uv - wave_uv), *_STANDS_OUT_UV):
            return None
        scalp, lead = changes[: len(subtracted)], changes[len(subtracted)]
        doubt = _doubt_by_swing(scalp - subtracted, cycle) * _doubt_by_lead(lead, scalp, subtracted, cycle)
        self._trimmed = self._accounts_for(span_uv, doubt, cycle)
        self.refused = not self._trimmed
        if self.refused:
            return None
        cleaned_uv -= np.outer(cycle.field, wave_uv)
        return np.asarray(np.abs(wave_uv) * np.abs(cycle.field).max() > UNJUDGED_UV / 2)

    def _accounts_for(self, span_uv: float, doubt: float, cycle: BreathCycle) -> bool:
        if span_uv >= self._most_left_uv(cycle) * (_LARGER_IF_SO if doubt < _LITTLE_DOUBT else 1):
            return False
        cost = min(doubt * (min(span_uv, _DEAREST_WAVE_UV) / _USUAL_WAVE_UV) ** 2, _DEAREST)
        return self._time.allows() and self._power.take(cost) and self._time.take()

    def _most_left_uv(self, cycle: BreathCycle) -> float:
        least, most = _LEFT_BY_UNEVEN_BREATH if self._uneven_s > 0 else _LEFT_BY_A_BREATH
        share = least + (most - least) * min(1, self._unevenness / _HABITUALLY_UNEVEN)
        return max(_LEFT_BY_ANY_BREATH_UV, share * cycle.size_uv)


def share_in_field(cleaned_uv: Floats, field: Floats) -> float:
    """Of the power of a second's slow waves."""
    slow_uv = cleaned_uv @ _SLOW
    return _power(field @ slow_uv) / _power(slow_uv)


def _doubt_by_swing(left: Floats, cycle: BreathCycle) -> float:
    """Under 1 if the wave is only the edge of a slower swing, and over 1 if it is mostly delta."""
    slow = _in_band(left, _SWING_S, _UNDER_EEG_HZ)
    swing = cycle.reading @ slow
    elsewhere = _power(slow - np.outer(cycle.field, swing)) / max(1, len(left) - 1)
    even = _EVEN_ODDS * _power(_in_band(cycle.reading @ left, _SWING_S, _DELTA_HZ))
    # Sweat makes the swing say nothing either way.
    return even / max(_power(swing) - _SWEAT * elsewhere, min(_power(swing), even))


def _doubt_by_lead(lead: Floats, scalp: Floats, subtracted: Floats, cycle: BreathCycle) -> float:
    """Under 1 if the lead's baseline follows the scalp, and over 1 if it follows the steady breath."""
    seen, steady = cycle.reading @ scalp, cycle.reading @ subtracted
    on_scalp, in_lead = _in_band(np.array([seen, lead]), _LEAD_SHARE_S, _BREATH_HZ)
    share = on_scalp @ in_lead / _power(on_scalp)
    if abs(share) < LEAD_OVER_SCALP * np.abs(cycle.field).max():
        return 1.0
    if_breath, if_brain = _in_band(lead - share * np.array([seen, steady]), _LEAD_S, _LEAD_HZ)
    return float((_power(if_breath) / _power(if_brain)) ** _LEAD_WEIGHT)


def _in_band(changes: Floats, seconds: int, band_hz: tuple[float, float]) -> Floats:
    """The cosine components of the last seconds' level, less its drift."""
    changes = changes[..., -seconds * STEPS_A_SECOND :]
    return np.asarray(changes.cumsum(axis=-1) @ _cosines(changes.shape[-1], band_hz))


@cache
def _cosines(steps: int, band_hz: tuple[float, float]) -> Floats:
    hz, line = np.arange(steps) * STEPS_A_SECOND / (2 * steps), trend_basis(steps)
    cosines = dct(np.eye(steps), norm="ortho")[:, (band_hz[0] <= hz) & (hz < band_hz[1])]
    return np.asarray(cosines - line @ (line.T @ cosines))


def _power(components: Floats) -> float:
    return float(np.vdot(components, components)) + 1e-12
