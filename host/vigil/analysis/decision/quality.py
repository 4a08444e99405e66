"""What each channel shows in one window: a fault, cerebral activity, something doubtful, or nothing."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vigil.analysis.cardiac.cleaning import Window
from vigil.analysis.criteria import SUPPRESSED_UV, impedance_in_range
from vigil.analysis.decision.finding import Sign
from vigil.analysis.measures.amplitude import (
    BAND_NOISE_SHARE,
    BRISK,
    BROAD,
    CORE,
    NOISIEST_UV,
    AmplitudeRule,
    Amplitudes,
)
from vigil.analysis.results import RATE_HZ, SPECTRUM_HZ
from vigil.findings import Cause
from vigil.signals import Floats

_CLEAR = 1.4  # times the allowed amplitude; less needs the model's agreement to be called activity
_QUIETEST_UV = 0.06  # rms; the ADS1299, one of the quietest amplifiers, has 0.11 in this band
_SHARE_OF_SELF_TEST = 0.4
_OPEN_OHM = 200_000.0
_LOUD_FLOOR_UV = 1.1  # in a single window, whose estimate is rough
# Muscle is no stronger under 14 Hz than above it. These ratios of power leave room for chance.
_CORE_OVER_MUSCLE_ONCE, _CORE_OVER_MUSCLE_LASTING = 4.0, 2.0
_LARGEST_WAVE_UV = 2500.0
_LARGEST_MUSCLE_UV = 300.0  # anything larger may be a seizure
_LARGEST_HEARTBEAT_UV = 100.0
_BRIDGE_SHARE = 0.002  # of the power, left in the difference between two channels
_POP_CREST = 6.0
_POP_SHARE = 0.11  # of the wave, above the pass band; a spike takes 20 ms or more, and has less there
_DRIFT_S = 3  # for the high-pass to settle on a drifting baseline
_SETTLING_S = 10
_UNSETTLING = (Cause.MOVEMENT, Cause.RAILED, Cause.UNATTACHED)

_FAST_BANDS = np.stack([np.abs(SPECTRUM_HZ - hz) <= 3 for hz in (17, 25, 33)], axis=1) / 7


@dataclass(frozen=True, slots=True)
class Equipment:
    """What the last self-test found, for each EEG channel."""

    impedances_ohm: list[float | None]
    amplifier_noise_uv: list[float | None]

    @property
    def proves_patient(self) -> bool:
        good = sum(map(impedance_in_range, self.impedances_ohm))
        return 2 * good >= len(self.impedances_ohm)


@dataclass(frozen=True, slots=True)
class Assessment:
    quality: list[Cause | None]
    sign: Sign
    """The strongest on any channel or pair."""
    noise_uv: Floats
    pair_amplitude_uv: float | None


class _Figures(NamedTuple):
    """One channel in one window. Excesses are over the allowed amplitude."""

    span_uv: float
    excess: float
    """In the whole pass band."""
    brisk_excess: float
    """In the bands that hold no drift."""
    core_uv2: float
    floor_uv: float
    noise_uv: float
    above_peak_uv: float
    above_uv2: float
    qrs_uv: float
    low_beta: float
    high_beta: float
    gamma: float

    @property
    def goes_above(self) -> bool:
        """Muscle and noise go on above the pass band. Fast activity and polyspikes do not."""
        return self.above_uv2 / RATE_HZ > 0.3 * min(self.floor_uv, self.noise_uv) ** 2


class Assessor:
    def __init__(self, rule: AmplitudeRule, channels: int) -> None:
        self._rule = rule
        self._judges = [_Judge(row) for row in range(channels)]
        self._products = np.zeros((channels, channels))

    def assess(self, window: Window, amplitudes: Amplitudes, equipment: Equipment) -> Assessment:
        count = len(self._judges)
        excess, noise_uv = self._rule.excess(amplitudes, window.heart_error_uv)
        brisk = np.maximum(excess[BRISK], excess[CORE])
        table = np.array([
            amplitudes.span_uv[BROAD, :count], excess[BROAD, :count], brisk[:count],
            amplitudes.power_uv2[CORE, :count], amplitudes.floor_uv, noise_uv,
            np.abs(window.above_uv).max(axis=1), np.einsum("cn,cn->c", window.above_uv, window.above_uv),
            window.qrs_uv, *(amplitudes.spectrum @ _FAST_BANDS).T,
        ])  # fmt: skip
        quality, signs = [], []
        for judge, figures in zip(self._judges, table.T.tolist(), strict=True):
            cause, sign = judge(window, _Figures(*figures), equipment)
            quality.append(cause)
            signs.append(sign)
        self._mark_bridges(window, quality)

        pair_amplitudes_uv = []
        for row, (a, b) in enumerate(self._rule.pairs, count):
            if not (quality[a] or quality[b]):
                span_uv = float(amplitudes.span_uv[BROAD, row])
                pair_amplitudes_uv.append(span_uv)
                drifting = self._judges[a].drifting or self._judges[b].drifting
                signs.append(_sign(window, span_uv, excess[BROAD, row], brisk[row], drifting=drifting))
        if not any(quality):
            span_uv, drifting = float(amplitudes.span_uv[BROAD, -1]), any(j.drifting for j in self._judges)
            signs.append(_sign(window, span_uv, excess[BROAD, -1], brisk[-1], drifting=drifting))
        return Assessment(quality, max(signs), noise_uv, max(pair_amplitudes_uv, default=None))

    def _mark_bridges(self, window: Window, quality: list[Cause | None]) -> None:
        """Bridged electrodes are one electrode: the first stays in use."""
        self._products = 0.6 * self._products + window.cleaned_uv @ window.cleaned_uv.T
        power = self._products.diagonal()
        same = power + power[:, None] - 2 * self._products <= _BRIDGE_SHARE * power
        if same.sum() > len(same):
            for first, second in np.argwhere(np.triu(same, 1)).tolist():
                if not (quality[first] or quality[second]):
                    quality[second] = Cause.BRIDGED


class _Judge:
    """Follows one channel from second to second."""

    def __init__(self, row: int) -> None:
        self._row = row
        self._settling_s = 0
        self._present_s = 0
        self._masked = self._popped = False
        self._fast = [0.0, 0.0, 0.0]
        self._core = 1.0

    @property
    def drifting(self) -> bool:
        return self._present_s <= _DRIFT_S

    def __call__(self, window: Window, figures: _Figures, equipment: Equipment) -> tuple[Cause | None, Sign]:
        was_masked, self._masked = self._masked, False
        self._settling_s -= 1
        self._present_s = self._present_s + 1 if window.present[self._row] else 0
        cause, sign = self._judge(window, figures, equipment)
        if cause in (Cause.MUSCLE, Cause.NOISY):
            # Where it begins it may be a burst of fast activity. Once it lasts, the channel is only left out.
            self._masked = True
            if was_masked and figures.goes_above and figures.span_uv < _LARGEST_MUSCLE_UV:
                sign = Sign.NONE
        if cause in _UNSETTLING:
            # The high-pass rings down by a factor of e a second, so a small pop is over sooner.
            ringing_s = 1 + math.log1p(figures.span_uv) if window.present[self._row] else _SETTLING_S
            self._settling_s = max(self._settling_s, round(ringing_s) + 1)
        return cause, sign

    def _judge(self, window: Window, figures: _Figures, equipment: Equipment) -> tuple[Cause | None, Sign]:
        row = self._row
        fault, ohm = window.faults[row], equipment.impedances_ohm[row]
        if not window.present[row]:
            return fault, Sign.DOUBT if window.unexplained[row] else Sign.NONE
        if ohm is not None and ohm > _OPEN_OHM:
            return Cause.UNATTACHED, Sign.NONE
        sign = _sign(window, figures.span_uv, figures.excess, figures.brisk_excess, drifting=self.drifting)
        quietest_uv = max(_QUIETEST_UV, _SHARE_OF_SELF_TEST * (equipment.amplifier_noise_uv[row] or 0))
        if fault is None and figures.span_uv < SUPPRESSED_UV:
            fault = Cause.BELOW_NOISE if min(figures.noise_uv, 2 * figures.floor_uv) < quietest_uv else None
        fault = fault or self._artefact(figures, sign)
        if fault is None and ohm is not None and not impedance_in_range(ohm) and sign is not Sign.ACTIVE:
            fault = Cause.IMPEDANCE
        return fault, min(sign, Sign.DOUBT) if fault else sign

    def _artefact(self, figures: _Figures, sign: Sign) -> Cause | None:
        peak_uv = figures.above_peak_uv
        popped_before = self._popped  # a step at the very end of a second shows its size only in the next
        self._popped = peak_uv > _POP_SHARE * (figures.span_uv + figures.qrs_uv) and (
            peak_uv**2 > _POP_CREST**2 * figures.above_uv2 / RATE_HZ
        )
        if figures.span_uv > _LARGEST_WAVE_UV or (sign and (self._popped or popped_before)):
            return Cause.MOVEMENT
        if sign and self._settling_s > 0:
            return Cause.SETTLING
        now = (figures.low_beta, figures.high_beta, figures.gamma)
        self._fast = [0.5 * before + power for before, power in zip(self._fast, now, strict=True)]
        if figures.floor_uv < _LOUD_FLOOR_UV and min(figures.noise_uv, 1.5 * figures.floor_uv) < NOISIEST_UV:
            return None
        # Muscle and noise are broad. A rhythm in the beta band is not, and may be all that sedation leaves.
        broad = min(self._fast[1:]) > 0.12 * max(self._fast)
        broad &= figures.span_uv < _LARGEST_MUSCLE_UV or figures.goes_above
        core = figures.core_uv2 / (BAND_NOISE_SHARE[CORE, 0] * max(figures.floor_uv, figures.noise_uv) ** 2)
        self._core += 0.2 * (min(core, _CORE_OVER_MUSCLE_ONCE) - self._core)
        if sign and (
            not broad or core > _CORE_OVER_MUSCLE_ONCE or min(core, self._core) > _CORE_OVER_MUSCLE_LASTING
        ):
            return None
        return Cause.MUSCLE if figures.floor_uv > 1.5 * _LOUD_FLOOR_UV else Cause.NOISY


def _sign(window: Window, span_uv: float, excess: float, brisk_excess: float, *, drifting: bool) -> Sign:
    if max(excess, brisk_excess) > 1 and not window.heart_settled and span_uv < _LARGEST_HEARTBEAT_UV:
        return Sign.DOUBT
    leaked = brisk_excess < min(excess / 2, 2 * _CLEAR)
    if brisk_excess > 1 and not leaked:
        return Sign.ACTIVE if brisk_excess > _CLEAR else Sign.FAINT
    return Sign.SLOW if excess > 1 and not (drifting and span_uv < SUPPRESSED_UV) else Sign.NONE
