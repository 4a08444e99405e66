"""What each channel shows in one second: a fault, cerebral activity, something doubtful, or nothing.

The figures come from `measures`, and the tests of them from `rules`. Here are their order and their memory.
"""

import math
from dataclasses import dataclass

import numpy as np

from vigil.analysis.cardiac.cleaning import Window
from vigil.analysis.criteria import impedance_in_range
from vigil.analysis.decision import rules
from vigil.analysis.decision.finding import Sign
from vigil.analysis.measures.amplitude import BRISK, BROAD, CORE, AmplitudeRule, Amplitudes
from vigil.analysis.measures.channels import ChannelFigures, Differences, channel_figures
from vigil.findings import Cause
from vigil.signals import Floats

_DRIFT_S = 3  # for the high-pass to settle on a drifting baseline
_SETTLING_S = 10
_UNSETTLING = (Cause.MOVEMENT, Cause.RAILED, Cause.UNATTACHED)
_FAST_MEMORY = 0.5  # of the last second's fast powers, in this second's
_CORE_STEP = 0.2  # so the usual share of slow waves in muscle is that of about five seconds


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


class Assessor:
    def __init__(self, rule: AmplitudeRule, channels: int) -> None:
        self._rule = rule
        self._channels = [_ChannelQuality(row) for row in range(channels)]
        self._differences = Differences(channels)

    def assess(self, window: Window, amplitudes: Amplitudes, equipment: Equipment) -> Assessment:
        excess, noise_uv = self._rule.excess(amplitudes, window.heart_error_uv)
        span_uv, brisk = amplitudes.span_uv[BROAD], np.maximum(excess[BRISK], excess[CORE])
        figures = channel_figures(window, amplitudes, excess[BROAD], brisk, noise_uv)
        quality, signs = [], []
        for channel, own in zip(self._channels, figures, strict=True):
            cause, sign = channel.judge(window, own, equipment)
            quality.append(cause)
            signs.append(sign)
        self._mark_bridges(window, quality)

        pair_amplitudes_uv = []
        everything = [] if any(quality) else [tuple(range(len(quality)))]
        for row, members in enumerate([*self._rule.pairs, *everything], len(quality)):
            if not any(quality[member] for member in members):
                if row < len(span_uv) - 1:
                    pair_amplitudes_uv.append(float(span_uv[row]))
                drifting = any(self._channels[member].drifting for member in members)
                signs.append(
                    rules.sign_of(
                        span_uv[row], excess[BROAD, row], brisk[row],
                        heart_known=window.heart_settled, drifting=drifting,
                    )
                )  # fmt: skip
        return Assessment(quality, max(signs), noise_uv, max(pair_amplitudes_uv, default=None))

    def _mark_bridges(self, window: Window, quality: list[Cause | None]) -> None:
        """Bridged electrodes are one electrode: the first stays in use."""
        difference, energy = self._differences.add(window.cleaned_uv)
        same = difference <= rules.BRIDGE_SHARE * energy
        if same.sum() > len(same):
            for first, second in np.argwhere(np.triu(same, 1)).tolist():
                if not (quality[first] or quality[second]):
                    quality[second] = Cause.BRIDGED


class _ChannelQuality:
    """Follows one channel from second to second."""

    def __init__(self, row: int) -> None:
        self._row = row
        self._settling_s = 0
        self._present_s = 0
        self._masked = self._popped = False
        self._fast_powers = [0.0, 0.0, 0.0]
        self._usual_core = 1.0

    @property
    def drifting(self) -> bool:
        return self._present_s <= _DRIFT_S

    def judge(
        self, window: Window, figures: ChannelFigures, equipment: Equipment
    ) -> tuple[Cause | None, Sign]:
        present = window.present[self._row]
        self._settling_s -= 1
        self._present_s = self._present_s + 1 if present else 0
        cause, sign = self._cause_and_sign(window, figures, equipment)
        was_masked, self._masked = self._masked, cause in (Cause.MUSCLE, Cause.NOISY)
        # Where muscle begins it may be a burst of fast activity.
        if self._masked and was_masked and rules.is_only_muscle(figures):
            sign = Sign.NONE
        if cause in _UNSETTLING:
            # The high-pass rings down by a factor of e a second, so a small pop is over sooner.
            ringing_s = 1 + math.log1p(figures.span_uv) if present else _SETTLING_S
            self._settling_s = max(self._settling_s, round(ringing_s) + 1)
        return cause, sign

    def _cause_and_sign(
        self, window: Window, figures: ChannelFigures, equipment: Equipment
    ) -> tuple[Cause | None, Sign]:
        row = self._row
        fault, ohm = window.faults[row], equipment.impedances_ohm[row]
        if not window.present[row]:
            return fault, Sign.DOUBT if window.unexplained[row] else Sign.NONE
        if ohm is not None and ohm > rules.OPEN_OHM:
            return Cause.UNATTACHED, Sign.NONE
        sign = rules.sign_of(
            figures.span_uv, figures.excess, figures.brisk_excess,
            heart_known=window.heart_settled, drifting=self.drifting,
        )  # fmt: skip
        if fault is None and rules.is_below_noise(figures, equipment.amplifier_noise_uv[row]):
            fault = Cause.BELOW_NOISE
        fault = fault or self._movement(figures, sign) or self._muscle(figures, sign)
        if fault is None and ohm is not None and not impedance_in_range(ohm) and sign is not Sign.ACTIVE:
            fault = Cause.IMPEDANCE
        return fault, min(sign, Sign.DOUBT) if fault else sign

    def _movement(self, figures: ChannelFigures, sign: Sign) -> Cause | None:
        # A step at the very end of a second shows its size only in the next.
        popped_before, self._popped = self._popped, rules.is_pop(figures)
        if figures.span_uv > rules.LARGEST_WAVE_UV or (sign and (self._popped or popped_before)):
            return Cause.MOVEMENT
        return Cause.SETTLING if sign and self._settling_s > 0 else None

    def _muscle(self, figures: ChannelFigures, sign: Sign) -> Cause | None:
        now = (figures.low_beta, figures.high_beta, figures.gamma)
        self._fast_powers = [
            _FAST_MEMORY * before + power for before, power in zip(self._fast_powers, now, strict=True)
        ]
        if not rules.has_high_floor(figures):
            return None
        core = figures.core_over_floor
        self._usual_core += _CORE_STEP * (min(core, rules.CORE_OVER_MUSCLE_ONCE) - self._usual_core)
        broadband = rules.is_broadband(figures, self._fast_powers)
        if sign and (not broadband or rules.stands_out_of_muscle(core, self._usual_core)):
            return None
        return Cause.MUSCLE if rules.is_muscle_sized(figures) else Cause.NOISY
