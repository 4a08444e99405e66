"""Sharp discharges that tower over the background, but come too seldom or too unevenly to make a train.

Polyspikes differ in shape from one to the next, so these are known by their steepness and their field.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from vigil.analysis.patterns.trains import DECIMATION, SEARCH_RATE_HZ, Train
from vigil.signals import Floats

SPARSE_WINDOW_S = 15

_FEWEST = 4  # the ACNS asks for six, but at one in 3 s no more fit into the window
_SMALLEST_UV = 75.0  # peak to peak; larger than what an odd heartbeat leaves
_OVER_QUIET_SECONDS = 2.5
_OVER_USUAL_SLOPE = 10.0  # Gaussian noise reaches about 5
_LONGEST_INTERVAL_S = 4.5
_REACH = SEARCH_RATE_HZ // 4  # a discharge lasts under half a second; anything longer is a burst
_MOST_STEEP_SHARE = 0.15  # of the time
_SLOW_SHARE = 0.6  # of the power, left at the search rate; muscle and pops leave less
_FIELD_LIKENESS = 0.9
_LEAST_SPREAD = 0.15  # of the field; a bad reference is the same on every channel


def may_hold_discharges(amplitudes_uv: Sequence[float]) -> bool:
    """A quick look at each second's largest amplitude, which spares most windows the search."""
    ordered = sorted(amplitudes_uv)
    return len(ordered) >= 2 * _FEWEST and ordered[-_FEWEST] > max(
        _SMALLEST_UV, _OVER_QUIET_SECONDS * ordered[len(ordered) // 4]
    )


def sparse_discharges(window_uv: Floats, fine_uv: Floats) -> Train | None:
    """`window_uv` is at the search rate, and `fine_uv` the same at the analysis's own."""
    slopes_uv = np.abs(np.diff(window_uv, append=window_uv[:, -1:]))
    row = int(np.einsum("cn,cn->c", slopes_uv**2, slopes_uv**2).argmax())
    steepness = slopes_uv[row]
    peaks = np.flatnonzero(steepness == maximum_filter1d(steepness, 4 * _REACH + 1))
    peaks = peaks[(steepness[peaks] > _OVER_USUAL_SLOPE * np.median(steepness)) & (peaks > 0)]
    peaks = peaks[peaks < len(steepness) - 1]
    if len(peaks) < _FEWEST or np.diff(peaks).max() > _LONGEST_INTERVAL_S * SEARCH_RATE_HZ:
        return None
    around = peaks[:, None] + np.arange(-_REACH, _REACH)
    waves_uv = window_uv.take(around, axis=1, mode="clip")
    fine_waves_uv = fine_uv[row].reshape(-1, DECIMATION).take(around, axis=0, mode="clip")
    fields_uv = np.ptp(waves_uv, axis=2)
    fields = fields_uv / np.linalg.norm(fields_uv, axis=0)
    usual_uv = np.median(fields_uv, axis=1)
    likeness = float(np.median(usual_uv @ fields) / np.linalg.norm(usual_uv))
    if (
        usual_uv[row] < _SMALLEST_UV
        or likeness < _FIELD_LIKENESS
        or np.ptp(usual_uv) < _LEAST_SPREAD * usual_uv.max()
        or np.mean(steepness > np.median(steepness[peaks]) / 4) > _MOST_STEEP_SHARE
        or waves_uv[row].var() < _SLOW_SHARE * fine_waves_uv.var()
    ):
        return None
    return Train(likeness, peaks, peaks, steepness)
