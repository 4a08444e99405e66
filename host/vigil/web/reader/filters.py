"""The reader's display filters. They change what is drawn, and never what is analysed or stored."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from vigil.signals import Floats

SETTLING_S = 15
"""Signal needed before a page, for the slowest high-pass to forget where it began."""

_HIGH_PASS_ORDER = 2  # the lowest that takes out an electrode's steady drift, and so rings least
_LOW_PASS_ORDER = 4
_NOTCH_ORDER = 3  # with the width below, mains may wander by 0.2 Hz and still fall by 70 dB
_NOTCH_HALF_WIDTH_HZ = 4.0
_MAINS_HZ = (50.0, 60.0)
_LONGEST_BRIDGE_S = 0.1
_HIGHEST_EDGE = 0.49  # of the sample rate


@dataclass(frozen=True, slots=True)
class Filters:
    """Causal Butterworth filters, 3 dB down at their edges. None, or no notch, leaves that one out."""

    high_pass_hz: float | None = None
    low_pass_hz: float | None = None
    notches_hz: tuple[float, ...] = ()

    def apply(self, samples_uv: Floats, rate_hz: float) -> Floats:
        """Filter (channels, samples). A few lost samples come back filled in, and a longer gap as NaN."""
        sections = self._sections(rate_hz)
        if not len(sections) or not samples_uv.size:
            return samples_uv
        if np.isfinite(samples_uv).all():
            return _run(sections, samples_uv, rate_hz)
        filtered_uv = np.full_like(samples_uv, np.nan)
        for row, row_uv in enumerate(samples_uv):
            for part in _unbroken(row_uv, rate_hz):
                filtered_uv[row, part] = _run(sections, _bridged(row_uv[part], rate_hz)[None], rate_hz)[0]
        return filtered_uv

    def _sections(self, rate_hz: float) -> Floats:
        highest_hz = _HIGHEST_EDGE * rate_hz
        designs: list[tuple[int, float | tuple[float, float], str]] = []
        if self.high_pass_hz and self.high_pass_hz < highest_hz:
            designs.append((_HIGH_PASS_ORDER, self.high_pass_hz, "highpass"))
        if self.low_pass_hz and self.low_pass_hz < highest_hz:
            designs.append((_LOW_PASS_ORDER, self.low_pass_hz, "lowpass"))
        for hz in self.notches_hz:
            if hz < highest_hz:
                # The bilinear transform centres a band on the geometric mean of its warped edges.
                centre, low = np.tan(np.pi * np.array([hz, hz - _NOTCH_HALF_WIDTH_HZ]) / rate_hz)
                high_hz = float(np.arctan(centre**2 / low) * rate_hz / np.pi)
                designs.append((_NOTCH_ORDER, (hz - _NOTCH_HALF_WIDTH_HZ, high_hz), "bandstop"))
        parts = [signal.butter(*design, fs=rate_hz, output="sos") for design in designs]
        return np.concatenate(parts) if parts else np.empty((0, 6))


def _run(sections: Floats, samples_uv: Floats, rate_hz: float) -> Floats:
    """Filter as if the offset and the mains had always been there, or each start would ring like a burst."""
    second = round(rate_hz)
    first_uv = samples_uv[:, : second // 2]
    hum_uv = _hum(np.arange(first_uv.shape[1]), first_uv, np.arange(-second, 1), rate_hz)
    offset_uv = samples_uv[:, :1] - hum_uv[:, -1:]
    fade_in = np.minimum(1, np.linspace(0, 2, second))
    run_in_uv = np.hstack([fade_in * hum_uv[:, :-1], samples_uv - offset_uv])
    return np.asarray(signal.sosfilt(sections, run_in_uv)[:, second:])


def _unbroken(row_uv: Floats, rate_hz: float) -> list[slice]:
    """The stretches between the gaps that are too long to bridge."""
    known = np.flatnonzero(np.isfinite(row_uv))
    breaks = np.flatnonzero(np.diff(known) > 1 + _LONGEST_BRIDGE_S * rate_hz) + 1
    return [slice(part[0], part[-1] + 1) for part in np.split(known, breaks) if part.size]


def _bridged(row_uv: Floats, rate_hz: float) -> Floats:
    """A straight line alone would turn each lost sample into a spike the size of the mains."""
    part, missing, filled_uv = max(1, round(rate_hz / 4)), ~np.isfinite(row_uv), row_uv.copy()
    for start in np.unique(np.flatnonzero(missing) // part) * part:
        around = np.arange(max(0, start - part), min(len(row_uv), start + 2 * part))
        known = around[~missing[around]]
        lost = start + np.flatnonzero(missing[start : start + part])
        hum_uv = _hum(known, row_uv[None, known], np.concatenate([known, lost]), rate_hz)[0]
        filled_uv[lost] = hum_uv[len(known) :] + np.interp(lost, known, row_uv[known] - hum_uv[: len(known)])
    return filled_uv


def _hum(known: np.ndarray, known_uv: Floats, wanted: np.ndarray, rate_hz: float) -> Floats:
    """Fit the mains at some samples of each row, and give it at others."""
    mains_hz = [hz for hz in _MAINS_HZ if hz < _HIGHEST_EDGE * rate_hz]
    if not mains_hz or len(known) < _LONGEST_BRIDGE_S * rate_hz:
        return np.zeros((len(known_uv), len(wanted)))

    def terms(at: np.ndarray) -> Floats:
        time_s = (at[:, None] - known[0]) / rate_hz
        phase = 2 * np.pi * time_s * mains_hz
        waves = np.hstack([np.cos(phase), np.sin(phase)])
        # The waves that swell and bend follow a mains frequency that is slightly off.
        return np.hstack([np.ones_like(time_s), time_s, waves, waves * time_s, waves * time_s**2])

    weights = np.linalg.lstsq(terms(known), (known_uv - known_uv[:, :1]).T, rcond=1e-6)[0]
    return np.asarray(terms(wanted)[:, 2:] @ weights[2:]).T
