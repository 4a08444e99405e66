"""What the ECG lead and the rhythm say of each beat, before the scalp is looked at."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from vigil.analysis.cardiac.beat_window import FIT_LENGTH, QRS_BUMP, Expected, around_qrs
from vigil.analysis.cardiac.beats import Beat, Intervals, compare
from vigil.analysis.cardiac.cycle import BEFORE, WIDE_QRS
from vigil.analysis.cardiac.template import Template
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

_NEW_SHAPE_BEATS = 6
_QRS_CHANGED, _QRS_GROWN = 0.12, 0.15  # in rms: its shape, and its size
_OFF_BEAT = 0.15  # of the usual interval
_INTERPOLATED = 1.2  # times the usual interval, between the beats on either side
_NEAR_QRS, _LIKE_USUAL = slice(BEFORE - 45, BEFORE + 45), 0.8  # and the correlation of their slopes
_RUN_LENGTH = WIDE_QRS.start + 130  # the next odd beat then begins before this one is over


@dataclass(frozen=True, slots=True)
class Cycle:
    beat: Beat
    start: int
    template: Template | None
    subtracted: Floats | None
    """The template as it was placed, unless it was not ready."""


class Witness:
    """Takes the beats in order."""

    def __init__(self, scalp: slice, intervals: Intervals) -> None:
        self.qrs_sizes: deque[tuple[float, float]] = deque(maxlen=64)
        """The time of each recent usual beat, and the size of its QRS in the lead over the template's."""
        self._scalp, self._intervals = scalp, intervals
        self._last = Beat(-math.inf)

    def leaves_rhythm_alone(self, cycle: Cycle, following: Beat | None) -> bool:
        """A new kind of wave that does is an interpolated beat, or a jolt of the lead, as in handling."""
        typical = self._intervals.typical
        if cycle.subtracted is not None or (cycle.template and cycle.template.beats):
            return False
        if not (typical and self._intervals.regular and following and following.usual and self._last.usual):
            return False
        return following.at - self._last.at < _INTERPOLATED * typical

    def expect(
        self,
        cycle: Cycle,
        following: Beat | None,
        own_length: int,
        left_uv: Floats,
        usual: Template,
        lead: int | None,
    ) -> Expected:
        """`left_uv` is what the template left on every row."""
        beat, template, last, typical = cycle.beat, cycle.template, self._last, self._intervals.typical
        own = template if template and template.ready else usual
        template_uv = None if cycle.subtracted is None else cycle.subtracted[:, :FIT_LENGTH].cumsum(axis=1)
        interval = following.at - beat.at if following else math.inf
        odd_next = following is not None and not following.usual
        lead_change, qrs_changed, usual_uv = 0.0, False, usual.qrs_uv[self._scalp].max()
        if lead is not None and template_uv is not None:
            lead_change = float(peak_to_peak(around_qrs(left_uv[lead], own_length)) / (own.qrs_uv[lead] + 1))
            qrs_changed = self._qrs_changed(beat, left_uv[lead], template_uv[lead])
        self._last = beat
        return Expected(
            template_uv=None if template_uv is None else template_uv[self._scalp],
            size_uv=max(usual_uv, own.qrs_uv[self._scalp].max()),
            odd=template_uv is None or not beat.usual,
            new_shape=template is None or (template.beats < _NEW_SHAPE_BEATS and template is not usual),
            over_usual_qrs=lead is not None and template_uv is None and self._shows_usual_qrs(left_uv, usual),
            among_usual=beat.usual and last.usual and not odd_next,
            own_length=own_length,
            odd_next=odd_next,
            run_goes_on=odd_next and own_length < _RUN_LENGTH,
            off_beat=typical is not None
            and max(abs(beat.at - last.at - typical), typical - interval) > _OFF_BEAT * typical,
            lead_change=lead_change,
            lead_left_uv=None if lead is None else left_uv[lead],
            scalp_over_lead=0.0 if lead is None else usual_uv / (usual.qrs_uv[lead] + 1),
            newly_learned=usual.newly_learned,
            qrs_changed=qrs_changed,
        )

    def _shows_usual_qrs(self, left_uv: Floats, usual: Template) -> bool:
        slope = np.diff(left_uv[self._scalp, _NEAR_QRS])
        match = compare(slope, 0, usual.qrs_slope[self._scalp], np.ones(len(slope)))
        return match.likeness(int(match.gain.argmax())) > _LIKE_USUAL

    def _qrs_changed(self, beat: Beat, left_uv: Floats, template_uv: Floats) -> bool:
        left, usual = left_uv[WIDE_QRS] @ QRS_BUMP, template_uv[WIDE_QRS] @ QRS_BUMP
        growth = float(left @ usual / (usual @ usual + 1e-9))
        if beat.usual:
            self.qrs_sizes.append((beat.at, 1 + growth))
        return bool(left @ left > (min(growth**2, _QRS_GROWN**2) + _QRS_CHANGED**2) * (usual @ usual))
