"""Following a known QRS complex from beat to beat on the scalp, where there is no ECG lead to say when."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.cardiac.beats import SHORTEST_INTERVAL, Beat, Intervals, Match, compare, peaks, sharpen
from vigil.analysis.conditioning.history import History
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

HALF_QRS = 15
_LOST_AFTER = 3 * RATE_HZ
_USUAL_GAIN = (0.5, 1.7)
_ON_TIME = 0.15  # of the interval
_EARLY, _DUE, _LATE = 0.4, 0.88, 1.15  # where an ectopic beat lies, and the beat that it displaces


class ScalpTracker:
    lead_row = None
    latency = 2 * HALF_QRS
    """The newest samples wait, in case a taller peak follows."""

    def __init__(self, rows: NDArray[np.intp], shape: Floats, weights: Floats, start: int, number: int = 0):
        self.rows = rows
        self.intervals = Intervals()
        self.commonest = number
        self.shapes = (number,)
        self._shape, self._weights = shape, weights
        self._recent_usual: deque[bool] = deque(maxlen=12)
        self._likeness = 0.0
        self._last: Beat | None = None
        self._unseen = 0
        self.searched = start

    @property
    def lost(self) -> bool:
        return self._unseen > _LOST_AFTER or self._recent_usual.count(False) > 7

    def resume(self, start: int) -> None:
        """Go on from another place, knowing the rhythm."""
        self.searched, self._last = start, None
        self._recent_usual.clear()

    def search(self, slope: History, present: NDArray[np.bool_], stop: int) -> list[Beat]:
        """The beats since the last search."""
        start = self.searched
        first = start - HALF_QRS - RATE_HZ
        sharp = sharpen(slope, self.rows, first, slope.end)
        # A pop or a burst on one electrode must not hide the beat on the others.
        usual = 3 * peak_to_peak(self._shape) + 10 / np.sqrt(self._weights)
        weights = self._weights * present[self.rows] / np.maximum(1, peak_to_peak(sharp) / usual) ** 4
        match = compare(sharp, first, self._shape, weights)
        self.searched, self._unseen = stop, self._unseen + stop - start
        beats = []
        for index in peaks(match.gain, _USUAL_GAIN[0], HALF_QRS):
            if not start <= match.first + index < stop:
                continue
            at = match.time(index)
            beats += self._displacing(match, at)
            if self._is_beat(match, index, at):
                beats.append(self._count(Beat(at, self.commonest)))
                self._likeness += (0.2 if self._likeness else 1) * (match.likeness(index) - self._likeness)
                if match.likeness(index) > 0.9 * self._likeness:
                    self._shape += 0.03 * (sharp[:, index : index + 2 * HALF_QRS + 1] - self._shape)
        return beats + self._displacing(match, stop)

    def _is_beat(self, match: Match, index: int, at: float) -> bool:
        since = at - self._last.at if self._last else math.inf
        if since < SHORTEST_INTERVAL or match.gain[index] >= _USUAL_GAIN[1]:
            return False
        # A burst can disfigure a beat, which is then known by being on time.
        on_time = self.intervals.typical is not None and abs(since / self.intervals.typical - 1) < _ON_TIME
        return on_time or match.likeness(index) > max(0.5, 0.92 * self._likeness)

    def _displacing(self, match: Match, now: float) -> list[Beat]:
        """A faint or strange wave is shown to be a beat by coming early and displacing the next."""
        last, interval = self._last, self.intervals.typical
        if last is None or interval is None or not last.usual:
            return []
        if now < last.at + 1.2 * interval or not self.intervals.regular:
            return []
        early, due, late = (
            round(last.at + share * interval) - match.first for share in (_EARLY, _DUE, _LATE)
        )
        if due < HALF_QRS or match.gain[due:late].max() >= _USUAL_GAIN[1]:
            return []
        early = max(early, 0)
        index = early + int(match.energy[early:due].argmax())
        if match.energy[index] < 0.05 + 2 * np.median(match.energy):
            return []
        return [self._count(Beat(match.first + index, None, usual=False))]

    def _count(self, beat: Beat) -> Beat:
        if self._last and self._last.usual and beat.usual:
            self.intervals.add(beat.at - self._last.at)
        self._recent_usual.append(beat.usual)
        self._last = beat
        if beat.usual:
            self._unseen = self.searched - round(beat.at)
        return beat
