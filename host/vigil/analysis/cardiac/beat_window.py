"""The stretch in which one beat is fitted, from before its P wave to the end of the latest T wave.

Signals here, and in the modules that use this one, are levels in µV and not differences.
"""

from dataclasses import dataclass

import numpy as np

from vigil.analysis.cardiac.cycle import BEFORE, WIDE_QRS
from vigil.analysis.cardiac.waveforms import bump_matrix, smoothed
from vigil.signals import Floats

FIT_LENGTH = BEFORE + 180
ANCHOR = 8
"""The baseline at either end is the mean of this many samples."""
TIME = np.arange(FIT_LENGTH)
OUTSIDE_QRS = np.r_[: WIDE_QRS.start, WIDE_QRS.stop : FIT_LENGTH]
LIGHTLY = 7  # samples of smoothing, which leave a burst of 20 Hz nearly whole

# Matrices that multiply the stretch, or its QRS.
QRS_BUMP = bump_matrix(WIDE_QRS.stop - WIDE_QRS.start)
SMOOTH = smoothed(np.eye(FIT_LENGTH), 15)
LIGHTLY_SMOOTH = smoothed(np.eye(FIT_LENGTH), LIGHTLY)
AROUND_QRS = np.ascontiguousarray(bump_matrix(FIT_LENGTH)[:, OUTSIDE_QRS[::5]])

_SMOOTH_AROUND_QRS = np.ascontiguousarray((bump_matrix(FIT_LENGTH) @ SMOOTH)[:, OUTSIDE_QRS[::5]])

_FEWEST = 12
_SHORTEST = WIDE_QRS.stop + 2 * ANCHOR
_ENDS = np.stack([TIME < ANCHOR, TIME >= FIT_LENGTH - ANCHOR], axis=1) / ANCHOR
_LINES = np.linspace([1, 0], [0, 1], FIT_LENGTH).T


@dataclass(frozen=True, slots=True, kw_only=True)
class Expected:
    """What is known of a beat before the scalp is looked at."""

    template_uv: Floats | None
    """What was subtracted, if anything."""
    size_uv: float
    """Of such a beat's QRS, on the row that shows it most."""
    odd: bool
    new_shape: bool
    over_usual_qrs: bool
    """The lead shows an unknown shape, but the scalp has the usual QRS under whatever else it shows."""
    among_usual: bool
    """Neither it nor a neighbour is odd."""
    own_length: int
    """Up to the QRS of the next beat, if that comes within the stretch."""
    odd_next: bool
    """The next beat is odd, and its QRS may begin before the place that it was given."""
    run_goes_on: bool
    """Another odd beat begins before this one is over."""
    off_beat: bool
    """It came early or late, which changes its P and T waves."""
    lead_change: float
    """By how much the lead strays from the template around the QRS, as a share of that QRS."""
    lead_left_uv: Floats | None
    """The lead, less any template."""
    scalp_over_lead: float
    """The size of the usual QRS on the scalp, over that in the lead."""
    newly_learned: bool
    """The template rests on so few beats that waves which only happen to keep step may be part of it."""
    qrs_changed: bool
    """The lead shows a somewhat different QRS, which a different T wave may follow."""
    change_confirmed: bool = False
    """The scalp shows that same change. This alone is filled in once the scalp has been looked at."""


def around_qrs(level_uv: Floats, length: int) -> Floats:
    """Every fifth sample before and after the QRS, up to `length`, less the baseline."""
    return np.asarray(level_uv @ _SMOOTH_AROUND_QRS)[
        ..., : max(_FEWEST, int(np.searchsorted(OUTSIDE_QRS[::5], length)))
    ]


def straightened(level_uv: Floats) -> Floats:
    """Less the line between its ends."""
    return np.asarray(level_uv - level_uv @ _ENDS @ _LINES)


def cut_short(level_uv: Floats, length: int) -> Floats:
    """With only its baseline from `length` on."""
    length = max(length, _SHORTEST)
    if length >= FIT_LENGTH:
        return level_uv
    first, last = (
        level_uv[:, at : at + ANCHOR].sum(axis=1, keepdims=True) / ANCHOR for at in (0, length - ANCHOR)
    )
    baseline_uv = first + (last - first) * (TIME[length:] - ANCHOR / 2) / (length - ANCHOR)
    return np.concatenate([level_uv[:, :length], baseline_uv], axis=1)
