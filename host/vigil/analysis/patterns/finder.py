"""Follows the EEG from second to second, and says when a pattern is going on."""

from collections import deque

import numpy as np

from vigil.analysis.measures.derivations import sides
from vigil.analysis.patterns import mimics
from vigil.analysis.patterns.trains import DECIMATION, SEARCH_RATE_HZ, Train, TrainSearch
from vigil.analysis.results import RATE_HZ, Pattern, PatternKind, Second, Side
from vigil.findings import Cause
from vigil.signals import Floats, Layout

_WINDOW_S = 10
_STEP_S = 5
_RECENT_S = 6  # a train that ended earlier was seen at the last step

_SCORE = 0.51  # noise with the spectrum of slowing reaches this in about one window in a hundred
_SCORE_TO_GO_ON = 0.42  # so that a pattern that waxes and wanes stays one episode
_CLEAR_SCORE = 0.75
_SIZE_UV = 40.0  # peak to peak; a healthy adult's slow waves stay under this
_CLEAR_SIZE_UV = 20.0  # for a clear train; the ACNS calls anything smaller "very low"
_LOUD_S = 3  # six waves at 4 Hz touch at least two seconds, and most trains more

_KURTOSIS_WITH_GAPS = 2.7  # a sine has 1.5; gaps between the waves raise it
_LATERAL = 1.5  # the ratio of the two sides' sizes

# A seizure trips the rules for muscle and movement, so those channels are searched too.
_SEARCHED = frozenset({
    None, Cause.MUSCLE, Cause.MOVEMENT, Cause.SETTLING, Cause.NOISY, Cause.IMPEDANCE, Cause.BRIDGED,
    Cause.LOST_PACKETS, Cause.ODD_BEATS, Cause.ROOM,
})  # fmt: skip


class PatternFinder:
    """Searches the last ten seconds every five, and holds its answer in between."""

    def __init__(self, layout: Layout) -> None:
        self._search = TrainSearch(layout.eeg)
        self._eyes = mimics.Eyes(layout.eeg)
        where = np.array(sides(layout.eeg))
        self._left, self._right = np.flatnonzero(where < 0), np.flatnonzero(where > 0)
        self._seconds: deque[Second] = deque(maxlen=_WINDOW_S)
        self._pattern: Pattern | None = None

    def step(self, second: Second) -> Pattern | None:
        if self._seconds and second.index != self._seconds[-1].index + 1:
            self._seconds.clear()
            self._pattern = None
        self._seconds.append(second)
        if _SEARCHED.isdisjoint(second.quality):
            self._pattern = None
        elif (second.index + 1) % _STEP_S == 0:
            self._pattern = self._find() if self._worth_searching() else None
        return self._pattern

    def _worth_searching(self) -> bool:
        loud_s = sum(any(uv > _CLEAR_SIZE_UV for uv in s.amplitude_uv.tolist()) for s in self._seconds)
        machine_s = sum(bool(s.excursion and s.excursion.likely is Cause.MACHINE) for s in self._seconds)
        return loud_s >= _LOUD_S and 2 * machine_s < loud_s

    def _find(self) -> Pattern | None:
        fine_uv = self._window()
        window_uv = fine_uv.reshape(len(fine_uv), -1, DECIMATION) @ np.full(DECIMATION, 1 / DECIMATION)
        since = window_uv.shape[1] - _RECENT_S * SEARCH_RATE_HZ
        for train in self._search(window_uv, _SCORE_TO_GO_ON if self._pattern else _SCORE, since):
            wave_uv = mimics.mean_wave(window_uv, train)
            if self._is_pattern(train, wave_uv, fine_uv):
                began_s = float(self._seconds[0].index + train.peaks[0] // SEARCH_RATE_HZ)
                start_s = self._pattern.start_s if self._pattern else began_s
                return Pattern(_kind(train), round(train.frequency_hz, 1), self._side(wave_uv), start_s)
        return None

    def _is_pattern(self, train: Train, wave_uv: Floats, fine_uv: Floats) -> bool:
        sizes_uv = np.ptp(wave_uv, axis=1)
        size_uv, largest_uv = float(sizes_uv.max()), fine_uv[sizes_uv.argmax()]
        return not (
            size_uv < (_CLEAR_SIZE_UV if train.score >= _CLEAR_SCORE else _SIZE_UV)
            or mimics.is_faster_rhythm(train)
            or mimics.is_one_electrode(sizes_uv)
            or self._eyes.explain(wave_uv)
            or mimics.is_clockwork(train, largest_uv, size_uv)
            or mimics.is_heartbeat(train, largest_uv, size_uv, self._lead(), self._seconds[-1].heart_rate_bpm)
        )

    def _window(self) -> Floats:
        """(channels, samples), with zeros for what is missing or is no EEG."""
        window_uv = np.zeros((len(self._seconds[0].quality), len(self._seconds), RATE_HZ))
        for place, second in enumerate(self._seconds):
            if second.traces:
                window_uv[:, place] = second.traces.cleaned_uv
            if not _SEARCHED.issuperset(second.quality):
                window_uv[[cause not in _SEARCHED for cause in second.quality], place] = 0
        window_uv[np.isnan(window_uv)] = 0
        return window_uv.reshape(len(window_uv), -1)

    def _lead(self) -> Floats | None:
        parts = [s.traces.ecg_uv for s in self._seconds if s.traces and s.traces.ecg_uv is not None]
        if len(parts) < len(self._seconds):
            return None
        lead_uv = np.concatenate(parts)
        return np.where(np.isnan(lead_uv), 0, lead_uv)

    def _side(self, wave_uv: Floats) -> Side:
        if not (self._left.size and self._right.size):
            return Side.LEFT if self._left.size else Side.RIGHT if self._right.size else Side.BOTH
        left, right = wave_uv[self._left], wave_uv[self._right]
        recorded = (np.ptp(left, axis=1).max() + 1) / (np.ptp(right, axis=1).max() + 1)
        # A reference beside the focus makes the other side look larger. Local differences do not depend on it.
        local = (np.ptp(left - left.mean(0)) + 1) / (np.ptp(right - right.mean(0)) + 1)
        if min(len(left), len(right)) == 1:
            local = recorded
        if recorded * local > _LATERAL**2 and min(recorded, local) > 1 / _LATERAL:
            return Side.LEFT
        if recorded * local < _LATERAL**-2 and max(recorded, local) < _LATERAL:
            return Side.RIGHT
        return Side.BOTH


def _kind(train: Train) -> PatternKind:
    squares = train.source[train.peaks[0] : train.peaks[-1]] ** 2
    kurtosis = len(squares) * (squares @ squares) / squares.sum() ** 2
    return PatternKind.PERIODIC if kurtosis > _KURTOSIS_WITH_GAPS else PatternKind.RHYTHMIC
