"""Following a known QRS complex from beat to beat, in the ECG lead or in the scalp leads."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.conditioning.history import History
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

HALF_QRS = 15
_LAG = 5  # a difference over 20 ms passes the QRS, and little of the T wave or the EEG
_SHORTEST_INTERVAL = 0.25 * RATE_HZ
_LONGEST_INTERVAL = 2.0 * RATE_HZ
_LOST_AFTER = 3 * RATE_HZ
_USUAL_GAIN = (0.5, 1.7)
_SHIFT = 8  # how far a beat's best match may lie from its peak of energy
_LEAD_REACH = 60  # a P wave lies within this of its QRS
_REGULAR = 0.12  # the typical change of interval, as a share of it


@dataclass(frozen=True, slots=True)
class Beat:
    at: float
    """The sample number of the middle of the QRS."""
    ectopic: bool = False
    """Cardiac, but not of the usual shape."""
    early: bool = False


@dataclass(frozen=True, slots=True)
class Match:
    """How each stretch of signal compares with a QRS. Index 0 is the stretch centred on sample `first`."""

    first: int
    gain: Floats
    energy: Floats
    """Relative to that of the QRS."""

    def likeness(self, index: int) -> float:
        return float(self.gain[index] / math.sqrt(max(self.energy[index], 1e-12)))

    def time(self, index: int) -> float:
        """Where the gain peaks, to a fraction of a sample."""
        before, peak, after = self.gain[index - 1 : index + 2].tolist()
        curve = before - 2 * peak + after
        fraction = 0.5 * (before - after) / curve if curve < 0 else 0.0
        return float(self.first + index + max(-0.5, min(0.5, fraction)))


class Tracker:
    def __init__(self, rows: NDArray[np.intp], shape: Floats, weights: Floats, start: int, *, in_lead: bool):
        self.rows, self.in_lead = rows, in_lead
        self.intervals: deque[float] = deque(maxlen=9)
        self._shape, self._weights = shape, weights
        self._recent_usual: deque[bool] = deque(maxlen=12)
        self._likeness = 0.0
        self._last: Beat | None = None
        self._unseen = 0
        self.searched = start

    @property
    def rate_bpm(self) -> float | None:
        return 60 * RATE_HZ / median(self.intervals) if self.intervals else None

    @property
    def regular(self) -> bool:
        if len(self.intervals) < 3:
            return False
        interval = median(self.intervals)
        return median(abs(each - interval) for each in self.intervals) < _REGULAR * interval

    @property
    def lost(self) -> bool:
        return self._unseen > _LOST_AFTER or self._recent_usual.count(False) > 7

    def rewind(self, start: int) -> None:
        """Go over the same signal again, knowing the rhythm from the first beat."""
        self.searched, self._last = start, None
        self._recent_usual.clear()

    def search_to_break(self, slope: History, present: NDArray[np.bool_], break_at: int) -> list[Beat]:
        """The last beats before a break that lasts to the end of the tape."""
        beats = self._search(slope, present, break_at) if self.searched < break_at else []
        self.searched, self._last = slope.end, None
        return beats

    def search(self, slope: History, present: NDArray[np.bool_]) -> list[Beat]:
        """The beats since the last search. The newest samples wait, in case a taller peak follows."""
        return self._search(
            slope, present, slope.end - HALF_QRS - (_LEAD_REACH if self.in_lead else HALF_QRS)
        )

    def _search(self, slope: History, present: NDArray[np.bool_], stop: int) -> list[Beat]:
        start = self.searched
        first = start - HALF_QRS - RATE_HZ
        sharp = sharpen(slope, self.rows, first, slope.end)
        weights = self._weights * present[self.rows]
        if not self.in_lead:
            # A pop or a burst on one electrode must not hide the beat on the others.
            usual = 3 * peak_to_peak(self._shape) + 10 / np.sqrt(self._weights)
            weights /= np.maximum(1, peak_to_peak(sharp) / usual) ** 4
        match = compare(sharp, first, self._shape, weights)
        self.searched, self._unseen = stop, self._unseen + stop - start
        beats = []
        for index in self._candidates(match, start - match.first, stop - match.first):
            at = match.time(index)
            beats += self._displacing(match, at)
            beat = self._judge(match, index, at)
            if beat:
                beats.append(self._count(beat))
            if beat and not beat.ectopic:
                self._likeness += (0.2 if self._likeness else 1) * (match.likeness(index) - self._likeness)
                if match.likeness(index) > 0.9 * self._likeness:
                    self._shape += 0.03 * (sharp[:, index : index + 2 * HALF_QRS + 1] - self._shape)
        return beats + self._displacing(match, stop)

    def _candidates(self, match: Match, start: int, stop: int) -> list[int]:
        if not self.in_lead:
            return [index for index in peaks(match.gain, _USUAL_GAIN[0], HALF_QRS) if start <= index < stop]
        # Any sharp wave in the lead is a beat, whatever its shape. Its energy has only a vague peak.
        found = []
        for index in peaks(match.energy, 0.05, 2 * HALF_QRS, ahead=_LEAD_REACH):
            if start - _SHIFT <= index < stop + _SHIFT:
                low = max(1, index - _SHIFT - 2)
                best = low + int(match.gain[low : min(index + _SHIFT + 3, len(match.gain) - 1)].argmax())
                found.append(best if match.likeness(best) > 0.7 else index)
        return [index for index in found if index < stop]

    def _judge(self, match: Match, index: int, at: float) -> Beat | None:
        since = at - self._last.at if self._last else math.inf
        if since < _SHORTEST_INTERVAL:
            return None
        sized = _USUAL_GAIN[0] <= match.gain[index] < _USUAL_GAIN[1]
        alike = match.likeness(index) > max(0.85 if self.in_lead else 0.5, 0.92 * self._likeness)
        timing = since / median(self.intervals) if self.intervals else math.inf
        if sized and alike:
            return Beat(at, early=timing < 0.85)
        if self.in_lead:
            # A tall T wave has some energy too, but comes soon after its QRS.
            t_wave = since < 0.42 * RATE_HZ and not 0.5 < timing < 1
            return Beat(at, ectopic=True) if match.energy[index] > 0.5 or not t_wave else None
        # On the scalp a burst can disfigure a beat, which is then known by being on time.
        return Beat(at) if sized and abs(timing - 1) < 0.15 else None

    def _displacing(self, match: Match, now: float) -> list[Beat]:
        """A faint or strange wave is shown to be a beat by coming early and displacing the next."""
        last = self._last
        if last is None or last.ectopic or not self.intervals:
            return []
        interval = median(self.intervals)
        if now < last.at + 1.2 * interval or not self.regular:
            return []
        early, due, late = (round(last.at + share * interval) - match.first for share in (0.4, 0.88, 1.15))
        if due < HALF_QRS or match.gain[due:late].max() >= _USUAL_GAIN[1]:
            return []
        early = max(early, 0)
        index = early + int(match.energy[early:due].argmax())
        if match.energy[index] < 0.05 + 2 * np.median(match.energy):
            return []
        return [self._count(Beat(match.first + index, ectopic=True))]

    def _count(self, beat: Beat) -> Beat:
        last = self._last
        if last and not (last.ectopic or beat.ectopic) and beat.at - last.at <= _LONGEST_INTERVAL:
            self.intervals.append(beat.at - last.at)
        self._recent_usual.append(not beat.ectopic)
        self._last = beat
        if not beat.ectopic:
            self._unseen = self.searched - round(beat.at)
        return beat


def sharpen(slope: History, rows: NDArray[np.intp], start: int, stop: int) -> Floats:
    level = slope[start - _LAG + 2 : stop][rows].cumsum(axis=1)
    sharp = np.zeros((len(rows), stop - start))
    # Centred, so that a beat's time is that of its QRS.
    np.subtract(level[:, _LAG:], level[:, :-_LAG], out=sharp[:, :-2])
    return sharp


def compare(sharp: Floats, first: int, shape: Floats, weights: Floats) -> Match:
    """The matched filter, over all rows at once."""
    width = shape.shape[1]
    weighted = shape * weights[:, None]
    own = max(float(np.vdot(weighted, shape)), 1e-300)
    if len(sharp) == 1:
        products = np.correlate(sharp[0], weighted[0])
    else:
        # Read with one more column a row, each diagonal of the product becomes a column.
        table = np.append(weighted.T @ sharp, np.zeros(width)).reshape(width, -1)
        products = table[:, :-width].sum(axis=0)
    energy = np.correlate(weights @ sharp**2, np.ones(width))
    return Match(first + HALF_QRS, products / own, energy / own)


def peaks(values: Floats, least: float, reach: int, *, ahead: int = 0) -> list[int]:
    """The places that are at least `least`, and the highest within `reach` on either side, or `ahead`."""
    inner, after = values[1:-1], max(reach, ahead) + 1
    tops = np.flatnonzero((inner >= least) & (inner > values[:-2]) & (inner >= values[2:])) + 1
    return [top for top in tops.tolist() if values[top] >= values[max(0, top - reach) : top + after].max()]
