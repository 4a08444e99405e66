"""Whether a stretch of EEG shows that its filters, stated or not, pass 1-30 Hz.

Unfiltered noise is level, or rises towards low frequencies, and a heartbeat has much of its power under
3.5 Hz. A stretch that is faint enough to be quiet must show this. A brain can fill the dip that a filter
leaves, so once a filter shows outside the band, the burden is on the stretch to prove it mild.

The limits lie just outside what simulated silence gives, with simulated and real hearts.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from vigil.files.filters import Filters
from vigil.files.spectrum import EDGES_HZ, Spectra, measure_spectra
from vigil.findings import Cause
from vigil.signals import Block, Floats, Kind, Layout

HIGH_PASS, LOW_PASS = "high-pass", "low-pass"

STRETCH_S = 30
_PIECE_S = 10  # a stretch is made of whole blocks, so longer ones are cut
_MOST_VALUES = 20_000_000  # held at once

_LOUD_HZ = (2, 24)
_WARNED_UV, _BARRED_UV = 1.5, 6.0  # rms. Over the first a finding of quiet is rare, and over the second none
_CLEANEST = 0.3  # this share of the channels has the least left of the heartbeat
_ALONE = 3  # one channel's measure is noisy, so it must fail a test by this factor more
_LEAST_NOISE = 2e-5  # µV²/Hz. The quietest amplifiers have ten times as much
_OVER_ROUNDING = 3  # a floor that is lower than this may be mostly rounding
_EXPLAINS_DRIFT_HZ, _EXPLAINS_FALL_HZ = 0.2, 45  # milder filters do not reach the bands looked at
_EXPLAINS_KNEE_HZ = 0.55

# As shares of the noise floor.
_DIP = 0.5  # in any band up to 7 Hz. A first-order filter at 1.6 Hz leaves 0.28 at 1 Hz
_EMPTY = 0.1  # no brain, muscle or mild filter leaves so little at 0.5-1 Hz
_NO_DRIFT = 0.35  # some high-pass has been applied
_HIGHEST_DELTA = 9.0  # electrodes add no more at 1-3 Hz
_HIGHEST_KNEE = 2.0  # more at 0.5 Hz, behind a filter, is what is left of slow waves
# As ratios of one band to another.
_KNEE = 0.05  # 0.5 Hz to the most at 1-3 Hz; a filter at 0.5 Hz leaves more
_STEP = 3.0  # between neighbouring parts of the delta band; 1/f noise gives 2
_SHARP_STEP = 12.0  # more than a pulse wave or an uneven heartbeat leaves
_FALL = 0.6  # from 30 to 41 Hz, or on to 77 Hz; 1/f noise keeps 0.73 over the first
_LEVEL = 0.45  # 30 Hz to the least under 14 Hz
_CLIFF = 0.1  # the same, and 35 Hz to the least under 24 Hz, behind any filter at 30 Hz or more
_RISE = 2.2  # a fast band to any slower one
_USUAL_HEART, _LEAST_HEART = 0.4, 0.08  # 0.5-3.5 Hz to 8-16 Hz. Real hearts gave 0.3 or more


def unstated_filter(spectra: Spectra, stated: Filters, *, faint_uv: float = _WARNED_UV) -> str | None:
    """The kind of filter that may reach into 1-30 Hz. In EEG over `faint_uv`, only an unmistakable one."""
    pooled = np.quantile(spectra.background, _CLEANEST, axis=0)
    floor, edge = _floor(pooled), float(np.median(spectra.edge))
    if floor > _LEAST_NOISE and edge < _EMPTY * floor and (stated.high_pass_hz or 0) < _EXPLAINS_KNEE_HZ:
        return HIGH_PASS
    if _in(pooled, 24, 32).min() < _LEAST_NOISE < _in(pooled, 1.3, 4.6).min() * _CLIFF:
        return LOW_PASS
    faint = spectra.power_uv2(*_LOUD_HZ) < faint_uv**2
    if pooled.max() < _LEAST_NOISE or faint.mean() < _CLEANEST:
        return None  # pure tones, a wrong unit, or activity
    alone = spectra.background[faint]
    if not _passes_delta(pooled, spectra, stated) or any(_dips(row, stated, _ALONE) for row in alone):
        return HIGH_PASS
    if not _passes_beta(pooled, spectra, stated) or any(_top(row) < _CLIFF / _ALONE for row in alone):
        return LOW_PASS
    return None


def _in(bands: Floats, low_hz: float, high_hz: float) -> Floats:
    """At a low sample rate, the highest band stands for those above it."""
    first, stop = np.searchsorted(EDGES_HZ, (low_hz, high_hz))
    return bands[min(first, bands.size - 1) : stop]


def _floor(bands: Floats) -> float:
    return float(_in(bands, 7, 38).min())


def _dips(bands: Floats, stated: Filters, margin: float = 1) -> bool:
    if (stated.high_pass_hz or 0) < _EXPLAINS_KNEE_HZ:
        return bool(_in(bands, 0.7, 7).min() < _DIP / margin * _floor(bands))
    return bool(_in(bands, 1.3, 7).min() < _DIP**2 / margin * _floor(bands))


def _passes_delta(bands: Floats, spectra: Spectra, stated: Filters) -> bool:
    floor, delta = _floor(bands), _in(bands, 0.7, 3.1)
    drift, knee = float(np.median(spectra.drift)), float(np.median(spectra.knee))
    is_bare = delta.max() < _HIGHEST_DELTA * floor
    heart = math.nan if spectra.heartbeat is None else spectra.heartbeat[0] / abs(spectra.heartbeat[1])
    # Noise that was added after the filter is level, so then only the heartbeat shows it.
    if _dips(bands, stated) or (is_bare and heart < _LEAST_HEART):
        return False
    step = _in(bands, 0.7, 2.1).max() / _in(bands, 2.1, 4.6).min()
    high_pass_hz = stated.high_pass_hz or 0
    if high_pass_hz >= _EXPLAINS_DRIFT_HZ or min(drift, knee) > _NO_DRIFT * floor:
        # A stated filter may have had another after it, and sweat comes through a gentle one.
        has_knee = knee > _EMPTY * floor or high_pass_hz >= _EXPLAINS_KNEE_HZ
        is_usual = (is_bare or not heart < _USUAL_HEART) and step < _SHARP_STEP
        return bool(has_knee and (is_usual or drift > delta.max()))
    # There is a filter that the file does not state, so every sign must show that it is mild.
    is_smooth = step < _STEP and _in(bands, 1.3, 4.6).max() < _STEP * bands[0]
    has_knee = _KNEE * delta.max() < knee < _HIGHEST_KNEE * floor
    return bool(is_bare and is_smooth and has_knee and heart > _USUAL_HEART)


def _top(bands: Floats) -> float:
    """What is left at 30 Hz."""
    return float(_in(bands, 28, 32)[0] / _in(bands, 1.3, 14).min())


def _passes_beta(bands: Floats, spectra: Spectra, stated: Filters) -> bool:
    above_mains = np.quantile(spectra.above_mains, _CLEANEST)
    levels_off = bands[-1] > _FALL * bands[-3] or above_mains > _FALL * bands[-1]
    # Behind a steep filter it levels off too, but at the file's rounding and not at the amplifier's noise.
    least, rounding = _in(bands, 28, 38).min(), _OVER_ROUNDING * spectra.rounding
    is_explained = (stated.low_pass_hz or math.inf) <= _EXPLAINS_FALL_HZ
    if least < min(rounding, _CLIFF * _in(bands, 1.3, 4.6).min()) and not is_explained:
        return False
    is_amplifier = least > _LEVEL * _in(bands, 1.3, 14).min() or (least > rounding and _top(bands) > _CLIFF)
    if levels_off and is_amplifier:
        return True
    upwards = _in(bands, 1.3, 32)
    if (upwards > _RISE * np.minimum.accumulate(upwards))[_in(bands, 1.3, 10).size :].any():
        return False
    if is_explained:
        return _top(bands) > _CLIFF / _ALONE
    return _top(bands) > _LEVEL and _in(bands, 32, 38)[0] > _CLIFF * _in(bands, 1.3, 24).min()


class PassBandWatch:
    """Marks the blocks of each stretch that may have been filtered, as settings can change within a file."""

    def __init__(self, layout: Layout, stated: Filters) -> None:
        self._layout, self._stated = layout, stated
        self._length = min(round(STRETCH_S * layout.sample_rate_hz), _MOST_VALUES // len(layout.channels))
        self._barred = False

    def marked(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The same blocks, each held back until its stretch is whole."""
        held: list[Block] = []
        before: list[Block] = []
        length = round(_PIECE_S * self._layout.sample_rate_hz)
        for block in (piece for whole in blocks for piece in whole.pieces(length)):
            held.append(block)
            if sum(block.samples_uv.shape[1] for block in held) >= self._length:
                yield from self._judged(held, [])
                before, held = held, []
        if held:
            yield from self._judged(held, before)

    def _judged(self, blocks: list[Block], before: list[Block]) -> list[Block]:
        samples_uv, layout = np.hstack([block.samples_uv for block in (*before, *blocks)]), self._layout
        eeg_uv, ecg_uv = (samples_uv[layout.rows(kind)] for kind in (Kind.EEG, Kind.ECG))
        # A stretch that is mostly a gap keeps the verdict of the one before.
        if spectra := measure_spectra(eeg_uv, ecg_uv, layout.sample_rate_hz):
            self._barred = bool(unstated_filter(spectra, self._stated, faint_uv=_BARRED_UV))
        if not self._barred:
            return blocks
        return [
            replace(b, conditions=replace(b.conditions, fault=b.conditions.fault or Cause.NARROW_BAND))
            for b in blocks
        ]
