"""Waves that no witness explains: whether they are unlike a brain's, and how to name them."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from vigil.analysis.artefacts.cleaning import Window
from vigil.analysis.artefacts.machines import MachineFinder
from vigil.analysis.artefacts.uneven_breath import share_in_field
from vigil.analysis.criteria import ACTIVITY_HOLD_S
from vigil.analysis.decision import rules
from vigil.analysis.decision.finding import Sign
from vigil.analysis.decision.quality import Assessment
from vigil.analysis.measures.amplitude import BROAD, Amplitudes
from vigil.analysis.measures.channels import Regression
from vigil.analysis.ration import Ration
from vigil.analysis.results import RATE_HZ, SPECTRUM_HZ, Excursion
from vigil.findings import Cause

# Two seconds a minute may be put down to a beat or a breath, and only after clean signal.
_MOST_TRACES, _MOST_TRACES_IN_A_ROW = 1 / 30, 3.0
_LONGEST_BEAT_S = 3  # with the ringing of the high-pass
_A_MACHINE_CAN_MIMIC = (Cause.MOVEMENT, Cause.SETTLING)


@dataclass(frozen=True, slots=True)
class Waves:
    """All that one second shows over the limit."""

    sign: Sign = Sign.NONE
    suspect: Cause | None = None
    """MACHINE or ONE_ELECTRODE, if they are unlike a brain's."""
    detail: str = ""
    excursion: Excursion | None = None
    trace_of: Cause | None = None
    """ODD_BEATS or UNEVEN_BREATH, if all that it shows is the last trace of one."""

    def usable_despite(self, cause: Cause | None) -> bool:
        return cause is None or (self.suspect is Cause.MACHINE and cause in _A_MACHINE_CAN_MIMIC)


class Suspects:
    def __init__(self, titles: list[str]) -> None:
        self._titles = titles
        self._machines, self._regression = MachineFinder(), Regression(len(titles))
        self._had_waves: deque[bool] = deque(maxlen=ACTIVITY_HOLD_S)
        self._traces = Ration(_MOST_TRACES, _MOST_TRACES_IN_A_ROW)

    def examine(self, index: int, window: Window, amplitudes: Amplitudes, assessment: Assessment) -> Waves:
        self._machines.add(window.undistorted_uv, window.odd_beats)
        self._regression.add(window.cleaned_uv)
        self._traces.refill()
        self._had_waves.append(bool(assessment.signs))
        if not assessment.signs:
            return Waves()
        if (source := _trace_of(window, assessment)) and self._traces.take():
            return Waves(trace_of=source)
        self._traces.empty()
        sign = max(assessment.signs.values())
        own = [members[0] for members in assessment.signs if len(members) == 1]
        rows = sorted(
            own or {row for members in assessment.signs for row in members},
            key=lambda row: -assessment.excess[row],
        )
        row, suspect, detail = rows[0], None, ""
        hz = float(SPECTRUM_HZ[amplitudes.spectrum[row].argmax()]) if window.present[row] else None
        if machine := self._machines.explains(float(window.qrs_uv.max()), whole=window.whole):
            suspect, hz = Cause.MACHINE, machine.bursts_hz or machine.frequency_hz
            every = f", every {1 / machine.frequency_hz:.1f} s" if machine.bursts_hz else ""
            detail = f"{hz:.2g} Hz{every}" if hz < 10 else f"{hz:.0f} Hz{every}"
        elif sign > Sign.DOUBT and (lone := self._lone_electrode(window, assessment)) is not None:
            suspect, detail = Cause.ONE_ELECTRODE, self._titles[lone]
        elif sign > Sign.SLOW and self._may_be_the_heart(
            window, assessment, float(amplitudes.span_uv[BROAD, row])
        ):
            sign = Sign.SLOW
        excursion = Excursion(
            at_s=index + int(np.abs(window.cleaned_uv[row]).argmax()) / RATE_HZ,
            channels=tuple(self._titles[each] for each in rows),
            amplitude_uv=float(amplitudes.span_uv[BROAD, row]),
            frequency_hz=hz,
            likely=suspect or assessment.quality[row],
        )
        return Waves(Sign.SLOW if suspect else sign, suspect, detail, excursion)

    def _may_be_the_heart(self, window: Window, assessment: Assessment, span_uv: float) -> bool:
        """Such a wave restarts the clock, but is not called activity."""
        if window.altered is not None and rules.may_be_left_by_a_beat(assessment.largest_excess):
            return True
        isolated = sum(self._had_waves) <= _LONGEST_BEAT_S
        sized = rules.is_the_size_of_a_beat(
            span_uv, float(window.qrs_uv.max()), odd=bool(window.odd_beats.any())
        )
        return isolated and sized and _has_the_hearts_field(window)

    def _lone_electrode(self, window: Window, assessment: Assessment) -> int | None:
        """The one channel with waves, if the rest of the head is flat but for what heart and breath leave."""
        row = int(assessment.excess.argmax())
        flat = [each for each, cause in enumerate(assessment.quality) if cause is None and each != row]
        if len(flat) < rules.FEWEST_FLAT_CHANNELS:
            return None
        elsewhere = [
            sign for members, sign in assessment.signs.items() if row not in members and sign > Sign.DOUBT
        ]
        if elsewhere and not rules.stands_alone(
            assessment.excess[row],
            assessment.excess[flat].max(),
            max(elsewhere),
            odd_beat=bool(window.odd_beats.any()),
        ):
            return None
        slopes, errors = self._regression.on(row)
        return None if rules.has_field(slopes[flat], errors[flat]) else row


def _trace_of(window: Window, assessment: Assessment) -> Cause | None:
    """It is only just over the limit, on usable channels, and has the field of the heart or the breath."""
    if window.foreign_wave or any(assessment.quality[row] for members in assessment.signs for row in members):
        return None
    excess = assessment.largest_excess
    if rules.may_be_left_by_a_beat(excess) and _has_the_hearts_field(window):
        return Cause.ODD_BEATS
    if window.breath_field is None or max(assessment.signs.values()) > Sign.SLOW:
        return None
    share = share_in_field(window.cleaned_uv, window.breath_field)
    return Cause.UNEVEN_BREATH if rules.may_be_left_by_a_breath(excess, share) else None


def _has_the_hearts_field(window: Window) -> bool:
    """On every channel, and within a beat."""
    field, peak = window.heart_field, np.ptp(window.cleaned_uv, axis=0).argmax()
    if field is None or not field.projection.any() or not (window.beats[peak] or window.altered is not None):
        return False
    return field.matching(window.cleaned_uv) is field.projection
