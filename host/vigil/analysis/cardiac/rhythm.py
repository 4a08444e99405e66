"""Finding a repeating wave in a few seconds of signal, and showing that it is the heartbeat.

Periodic discharges repeat at about the heart's rate, so regularity proves nothing. Without an ECG lead, a
rhythm counts as cardiac only if it is also small, narrow, seen on several electrodes, and followed by an ST
segment and a T wave.
"""

from itertools import pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.cardiac.beats import HALF_QRS, Beat, Tracker, compare, peaks, sharpen
from vigil.analysis.cardiac.waveforms import smoothed
from vigil.analysis.conditioning.history import History
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

_FEWEST_BEATS = 4
_RATE_RANGE_BPM = (30, 200)
_LEAD_SMALLEST_UV = 50.0
_LEAD_OVER_SCALP = 3.0  # a loose ECG lead shows the reference's own EEG, at the size that the scalp leads do
_LEAD_WIDEST_S = 0.10  # widths are at half height
_SCALP_WIDEST_S = 0.038
_SCALP_RANGE_UV = (1.5, 50.0)
_ST_SHARE = 0.3  # of the QRS
_T_WAVE_SHARE = 0.05
_EARLIEST_T_S = 0.215  # at 60 a minute, and by Bazett's square root at other rates

_BEFORE, _AFTER = 30, 100
_QRS = slice(_BEFORE - HALF_QRS, _BEFORE + HALF_QRS + 1)
_ST = slice(_BEFORE + 22, _BEFORE + 38)


def find_rhythm(
    slope: History, start: int, present: NDArray[np.bool_], *, scalp_rows: int
) -> tuple[Tracker, list[Beat]] | None:
    """Look from `start` on, in each ECG lead and then on the scalp, whose rows come first."""
    rows = np.flatnonzero(present)
    scalp = rows[rows < scalp_rows]
    for chosen in [*rows[rows >= scalp_rows, None], scalp]:
        in_lead = chosen is not scalp
        tracker = _learn(slope, chosen, start, in_lead=in_lead) if len(chosen) else None
        if tracker is None:
            continue
        beats = tracker.search(slope, present)
        usual = [round(beat.at) for beat in beats if not beat.ectopic and beat.at + _AFTER < slope.end]
        if len(usual) < _FEWEST_BEATS or not _paced_like_a_heart(tracker, usual, len(beats), slope.end):
            continue
        waves = np.median([_without_drift(slope, at, next_at) for at, next_at in pairwise(usual)], axis=0)
        waves -= waves[:, : _QRS.start].mean(axis=1, keepdims=True)
        if _is_ecg(waves[chosen[0]], waves[scalp]) if in_lead else _is_scalp_ecg(waves[scalp], tracker):
            tracker.rewind(start)
            return tracker, tracker.search(slope, present)
    return None


def _without_drift(slope: History, at: int, next_at: int) -> Floats:
    """The wave around a beat. Over a whole cycle, only the baseline has moved."""
    drift = slope[at - _BEFORE : next_at - _BEFORE].mean(axis=1, keepdims=True)
    return np.asarray((slope[at - _BEFORE : at + _AFTER] - drift).cumsum(axis=1))


def _learn(slope: History, rows: NDArray[np.intp], start: int, *, in_lead: bool) -> Tracker | None:
    """A tracker for the most typical of the sharpest waves."""
    sharp = sharpen(slope, rows, start, slope.end)
    power = sharp**2
    noise = np.median(power[:, ::4], axis=1)
    if not noise.any():
        return None
    weights = 1 / np.maximum(noise, 0.2 * np.median(noise[noise > 0]))
    energy = np.correlate(weights @ power, np.hanning(2 * HALF_QRS + 1))
    tops = sorted(
        peaks(energy, (5 if in_lead else 1.5) * float(np.median(energy)), RATE_HZ // 4),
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
    return Tracker(rows, shape, weights, start, in_lead=in_lead)


def _paced_like_a_heart(tracker: Tracker, usual: list[int], beats: int, now: int) -> bool:
    rate_bpm = tracker.rate_bpm
    if rate_bpm is None or tracker.lost or not _RATE_RANGE_BPM[0] <= rate_bpm <= _RATE_RANGE_BPM[1]:
        return False
    expected = (now - usual[0]) / RATE_HZ * rate_bpm / 60
    if tracker.in_lead:
        return len(usual) >= 0.45 * max(beats, expected)
    return tracker.regular and len(usual) >= 0.65 * expected


def _is_ecg(lead_uv: Floats, scalp_uv: Floats) -> bool:
    size_uv = np.ptp(lead_uv[_QRS])
    leak_uv = np.median(np.ptp(scalp_uv[:, _QRS], axis=1)) if len(scalp_uv) else 0.0
    steepness = np.abs(np.diff(lead_uv))
    return bool(
        size_uv >= max(_LEAD_SMALLEST_UV, _LEAD_OVER_SCALP * leak_uv)
        and _width_s(lead_uv) <= _LEAD_WIDEST_S
        # Interference that comes in trains does not fall still around its largest wave.
        and max(steepness[: _QRS.start - 7].max(), steepness[_ST.start + 5 : _ST.stop + 7].max())
        < 0.4 * steepness[_QRS].max()
    )


def _is_scalp_ecg(scalp_uv: Floats, tracker: Tracker) -> bool:
    sizes_uv = np.ptp(scalp_uv[:, _QRS], axis=1)
    largest = scalp_uv[sizes_uv.argmax()]
    interval = median(tracker.intervals)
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
