"""Amplitude-integrated EEG: the 2-15 Hz envelope of one derivation a side, as a lower and an upper margin."""

from collections import deque

import numpy as np
from scipy import signal

from vigil import electrodes
from vigil.analysis.results import RATE_HZ, Second
from vigil.signals import Floats, Layout
from vigil_kernels import filter_sections

MARGINS = ("aeeg_lower_left", "aeeg_upper_left", "aeeg_lower_right", "aeeg_upper_right")

_BAND_HZ = (2.0, 15.0)
_UNIT_GAIN_HZ = 10.0
_PARTS = 2  # a half second holds one cycle of the slowest wave in the band
_EPOCH_S = 15
_MARGIN_SHARES = (0.1, 0.9)
# The usual central pair first, then those that a frontal montage has.
_PAIRS = (
    (("C3", "P3"), ("C4", "P4")),
    (("F3", "P3"), ("F4", "P4")),
    (("F3", "C3"), ("F4", "C4")),
    (("Fp1", "F3"), ("Fp2", "F4")),
)


def _sections() -> Floats:
    """A band-pass that rises about 12 dB a decade across the band, like a cerebral function monitor's."""
    slope = signal.bilinear_zpk([-2 * np.pi * 2.0], [-2 * np.pi * 25.0], 1, RATE_HZ)
    band = signal.butter(4, _BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")
    sections: Floats = np.vstack([band, signal.zpk2sos(*slope)])
    sections[0, :3] /= abs(signal.sosfreqz(sections, [_UNIT_GAIN_HZ], fs=RATE_HZ)[1][0])
    return sections


def _rows(layout: Layout) -> list[list[int]]:
    """For each side: two rows of the EEG to subtract, one to take as it is, or none."""
    names = [channel.name for channel in layout.eeg]
    for pairs in _PAIRS:
        for wanted in ([["-".join(pair)] for pair in pairs], pairs):
            if all(name in names for side in wanted for name in side):
                return [[names.index(name) for name in side] for side in wanted]
    sides = [one.electrode and electrodes.side(one.electrode) for one in layout.eeg]
    return [[sides.index(side)] if side in sides else [] for side in (-1, 1)]


def aeeg_derivations(layout: Layout) -> tuple[str | None, str | None]:
    """The names of the left and the right derivation. None for a side with no electrode."""
    left, right = ("-".join(layout.eeg[row].title for row in rows) or None for rows in _rows(layout))
    return left, right


class AmplitudeIntegrator:
    def __init__(self, layout: Layout) -> None:
        self._rows = _rows(layout)
        self._sections = _sections()
        self._state = np.zeros((2, len(self._sections), 2))
        self._spans_uv: list[deque[float]] = [deque(maxlen=_PARTS * _EPOCH_S) for _ in self._rows]

    def add(self, second: Second) -> list[float]:
        """The MARGINS in µV peak to peak. NaN for a side whose derivation is rejected in this second."""
        signal_uv, usable = np.zeros((2, RATE_HZ)), [False, False]
        for side, rows in enumerate(self._rows):
            if second.traces and rows and not any(second.quality[row] for row in rows):
                cleaned_uv = second.traces.cleaned_uv
                derived_uv = cleaned_uv[rows[0]] - (cleaned_uv[rows[1]] if rows[1:] else 0)
                if np.isfinite(derived_uv).all():
                    signal_uv[side], usable[side] = derived_uv, True
        filtered_uv = filter_sections(self._sections, signal_uv, self._state)
        spans_uv = np.ptp(filtered_uv.reshape(2, _PARTS, -1), axis=2).tolist()
        margins_uv = []
        for recent_uv, new_uv, known in zip(self._spans_uv, spans_uv, usable, strict=True):
            # Unknown parts keep their place, so that nothing older than the epoch is used.
            recent_uv.extend(new_uv if known else [np.nan] * _PARTS)
            ranked_uv = sorted(one for one in recent_uv if one >= 0) if known else [np.nan]
            margins_uv += [ranked_uv[round(share * (len(ranked_uv) - 1))] for share in _MARGIN_SHARES]
        return margins_uv
