"""Finding a repeating wave in a few seconds of signal, and showing that it is the heartbeat.

Periodic discharges repeat at about the heart's rate, so regularity proves nothing. Without an ECG lead, a
rhythm counts as cardiac only if it is also small, narrow, seen on several electrodes, and followed by an ST
segment and a T wave.
"""

from collections import Counter
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.cardiac.beats import Beat, compare, peaks, sharpen
from vigil.analysis.cardiac.lead import LeadTracker
from vigil.analysis.cardiac.scalp import HALF_QRS, ScalpTracker
from vigil.analysis.cardiac.waveforms import smoothed
from vigil.analysis.conditioning.history import History
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

Tracker = LeadTracker | ScalpTracker

_FEWEST_BEATS = 4
_RATE_RANGE_BPM = (25, 220)
_LEAD_SMALLEST_UV = 50.0
_LEAD_OVER_SCALP = 3.0  # a loose ECG lead shows the reference's own EEG, at the size that the scalp leads do
_LEAD_CREST = 4.0  # the energy of a QRS over that between beats; a sine wave or noise has less
_REPEATING_SHARE = 0.5  # of the beats that are due, have a shape that comes at least three times
_SCALP_WIDEST_S = 0.038  # at half height
_SCALP_RANGE_UV = (1.5, 50.0)
_ST_SHARE = 0.3  # of the QRS
_T_WAVE_SHARE = 0.05
_EARLIEST_T_S = 0.215  # at 60 a minute, and by Bazett's square root at other rates

_BEFORE, _AFTER = 30, 100
_QRS = slice(_BEFORE - HALF_QRS, _BEFORE + HALF_QRS + 1)
_ST = slice(_BEFORE + 22, _BEFORE + 38)


def find_rhythm(
    slope: History, start: int, present: NDArray[np.bool_], *, scalp_rows: int, leads: range, only_lead: bool
) -> tuple[Tracker, list[Beat]] | None:
    """Look from `start` on, in each ECG lead and then on the scalp, whose rows come first."""
    trackers: list[Tracker | None] = [
        LeadTracker(row, scalp_rows, slope, start) for row in leads if present[row]
    ]
    scalp = np.flatnonzero(present[:scalp_rows])
    for tracker in [*trackers, *[None] * (len(scalp) > 0 and not only_lead)]:
        tracker = tracker or _scalp_tracker(slope, scalp, start)
        if tracker is None or (isinstance(tracker, LeadTracker) and tracker.crest < _LEAD_CREST):
            continue
        stop = slope.end - tracker.latency
        beats = tracker.search(slope, present, stop)
        if not _paced_like_a_heart(tracker, beats, slope.end):
            continue
        waves = _median_wave(slope, beats, tracker.commonest)
        if waves is None:
            continue
        if tracker.lead_row is None:
            cardiac = _is_scalp_ecg(waves[scalp], tracker.intervals.typical or 0)
        else:
            cardiac = _is_ecg(waves[tracker.lead_row], waves[scalp])
        if cardiac:
            tracker.resume(start)
            return tracker, tracker.search(slope, present, stop)
    return None


def _median_wave(slope: History, beats: list[Beat], shape: int) -> Floats | None:
    """Over a whole cycle only the baseline has moved, so that much drift is taken out."""
    waves = []
    for beat, following in pairwise(beats):
        at = round(beat.at)
        if beat.shape == shape and at + _AFTER < slope.end:
            drift = slope[at - _BEFORE : round(following.at) - _BEFORE].mean(axis=1, keepdims=True)
            waves.append((slope[at - _BEFORE : at + _AFTER] - drift).cumsum(axis=1))
    if len(waves) < _FEWEST_BEATS - 1:
        return None
    wave = np.median(waves, axis=0)
    return np.asarray(wave - wave[:, : _QRS.start].mean(axis=1, keepdims=True))


def _scalp_tracker(slope: History, rows: NDArray[np.intp], start: int) -> ScalpTracker | None:
    """A tracker for the most typical of the sharpest waves."""
    sharp = sharpen(slope, rows, start, slope.end)
    power = sharp**2
    noise = np.median(power[:, ::4], axis=1)
    if not noise.any():
        return None
    weights = 1 / np.maximum(noise, 0.2 * np.median(noise[noise > 0]))
    energy = np.correlate(weights @ power, np.hanning(2 * HALF_QRS + 1))
    tops = sorted(
        peaks(energy, 1.5 * float(np.median(energy)), RATE_HZ // 4),
        key=lambda top: -energy[top],
    )
    tops = tops[: max(_FEWEST_BEATS, sharp.shape[1] // RATE_HZ)]
    if len(tops) < _FEWEST_BEATS:
        return None
    waves = np.stack([sharp[:, top : top + 2 * HALF_QRS + 1] for top in tops])
    flat = (waves * np.sqrt(weights)[:, None]).reshape(len(tops), -1)
    flat /= np.linalg.norm(flat, axis=1, keepdims=True)
    shape = waves[int(np.clip(flat @ flat.T, 0, None).sum(axis=1).argmax())]

    match = compare(sharp, start, shape, weights)
    alike = [top for top in peaks(match.gain, 0.3, RATE_HZ // 4) if match.gain[top] < 2.5]
    best = [top for top in alike if match.likeness(top) > 0.8 * np.median([*map(match.likeness, alike)])]
    if len(best) < _FEWEST_BEATS:
        return None
    shape = np.mean([sharp[:, top : top + 2 * HALF_QRS + 1] for top in best], axis=0)
    return ScalpTracker(rows, shape, weights, start)


def _paced_like_a_heart(tracker: Tracker, beats: list[Beat], now: int) -> bool:
    rate_bpm = tracker.intervals.rate_bpm
    if rate_bpm is None or tracker.lost or not _RATE_RANGE_BPM[0] <= rate_bpm <= _RATE_RANGE_BPM[1]:
        return False
    counts = Counter(beat.shape for beat in beats if beat.shape is not None)
    repeating = sum(count for count in counts.values() if count >= _FEWEST_BEATS - 1)
    expected = (now - beats[0].at) / RATE_HZ * rate_bpm / 60
    if tracker.lead_row is not None:
        return repeating >= max(_FEWEST_BEATS, _REPEATING_SHARE * max(len(beats), expected))
    return tracker.intervals.regular and repeating >= max(_FEWEST_BEATS, 0.65 * expected)


def _is_ecg(lead_uv: Floats, scalp_uv: Floats) -> bool:
    size_uv = np.ptp(lead_uv[_QRS])
    leak_uv = np.median(np.ptp(scalp_uv[:, _QRS], axis=1)) if len(scalp_uv) else 0.0
    steepness = np.abs(np.diff(lead_uv))
    return bool(
        size_uv >= max(_LEAD_SMALLEST_UV, _LEAD_OVER_SCALP * leak_uv)
        # Interference that comes in trains does not fall still after its largest wave.
        and steepness[_ST.stop - 3 : _ST.stop + 7].max() < 0.4 * steepness[_QRS].max()
    )


def _is_scalp_ecg(scalp_uv: Floats, interval: float) -> bool:
    sizes_uv = np.ptp(scalp_uv[:, _QRS], axis=1)
    largest = scalp_uv[sizes_uv.argmax()]
    after = smoothed(largest[None])[0, _ST.start : _BEFORE + round(0.65 * interval)]
    soon = (_ST.start - _BEFORE + np.abs(after).argmax()) / RATE_HZ < _EARLIEST_T_S * np.sqrt(
        interval / RATE_HZ
    )
    return bool(
        _SCALP_RANGE_UV[0] <= sizes_uv.max() <= _SCALP_RANGE_UV[1]
        and (sizes_uv > 0.1 * sizes_uv.max()).sum() >= min(len(sizes_uv), 3)
        and _width_s(largest) <= _SCALP_WIDEST_S
        and np.ptp(after) > _T_WAVE_SHARE * sizes_uv.max()
        and not (soon and np.abs(after).max() > 0.2 * sizes_uv.max())
        and abs(largest[_ST].mean()) <= _ST_SHARE * sizes_uv.max()
    )


def _width_s(wave_uv: Floats) -> float:
    """Of the tallest deflection in the QRS."""
    peak = _QRS.start + int(np.abs(wave_uv[_QRS]).argmax())
    low = np.flatnonzero(wave_uv * wave_uv[peak] < 0.5 * wave_uv[peak] ** 2)
    before, after = low[low < peak], low[low > peak]
    return float(after[0] - before[-1] - 1) / RATE_HZ if len(before) and len(after) else np.inf
