"""The newest signal, in which the tracker has not yet found the beats.

A beat is fitted before the signal after it is searched. The next beat may then still be in that signal.
"""

import numpy as np

from vigil.analysis.cardiac.beats import Beat, compare
from vigil.analysis.cardiac.buffers import Buffers
from vigil.analysis.cardiac.rhythm import Tracker
from vigil.analysis.cardiac.scalp import HALF_QRS
from vigil.analysis.cardiac.template import Template

_UPSTROKE, _STEEP = 6, 0.25  # samples in which a QRS covers this share of its height, and a T wave does not
P_BEFORE_UPSTROKE = 50  # samples: a PR interval of 200 ms
QRS_BEFORE_UPSTROKE = 20  # a wide one begins slowly, and the tracker may place it that much earlier
_PLAINLY_USUAL = 0.9  # a correlation


def next_upstroke(buffers: Buffers, tracker: Tracker, usual: Template) -> int:
    """The sample from which the signal may hold a QRS that is not yet found."""
    first, row = tracker.searched - _UPSTROKE, tracker.lead_row or int(usual.qrs_uv[buffers.scalp].argmax())
    level_uv = buffers.left[first : buffers.slope.end][row].cumsum()
    steep = np.abs(level_uv[_UPSTROKE:] - level_uv[:-_UPSTROKE]) > _STEEP * usual.qrs_uv[row]
    return tracker.searched + int(np.append(steep, True).argmax())


def usual_beat(buffers: Buffers, tracker: Tracker, usual: Template) -> Beat | None:
    """One that is plain in the ECG lead."""
    if tracker.lead_row is None or not usual.ready:
        return None
    first, lead = tracker.searched - HALF_QRS, slice(tracker.lead_row, tracker.lead_row + 1)
    match = compare(buffers.left[first : buffers.slope.end][lead], first, usual.qrs_slope[lead], np.ones(1))
    top = int(match.gain.argmax())
    return Beat(match.time(top), tracker.commonest) if match.likeness(top) > _PLAINLY_USUAL else None
