"""Finding every beat in the ECG lead, whatever its shape, and sorting the beats by shape.

A chest lead is often noisier than a flat EEG. So where the lead is unclear, a beat of a known shape is also
looked for on the scalp.
"""

import math
from collections import Counter, deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.cardiac.beats import (
    SHORTEST_INTERVAL,
    Beat,
    Intervals,
    compare,
    peak_time,
    peaks,
    sharpen,
)
from vigil.analysis.cardiac.candidate import PLAIN_ON_SCALP, Candidate, scalp_energy
from vigil.analysis.cardiac.scalp import HALF_QRS, ScalpTracker
from vigil.analysis.conditioning.history import History
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

HALF_WIDE_QRS = 20
_WIDTH = 2 * HALF_WIDE_QRS + 1
_SHIFT = 12  # how far a beat's best match may lie from its peak of energy
_LOWER_QUARTILE = 0.1  # of the square of noise, over its mean
_SCALP_SHIFT = 5
_REACH = 45  # no second QRS lies this near
_SHIFTED = np.arange(2 * _SHIFT + 1)[:, None] + np.arange(_WIDTH)
_ENERGY_WINDOW = np.hanning(33)

_FAINTEST = 0.02  # of the usual energy: an ectopic beat can lie almost across the lead's axis
_CLEAR = 0.3  # of it: such a wave is a beat even if the EEG hides it on the scalp
_OUT_OF_LEAD_NOISE = 15.0  # times the energy of the lead where it is stillest
_T_WAVE_END, _LATEST_T_WAVE = 0.45 * RATE_HZ, 0.6 * RATE_HZ  # as a rule, and after a wide or slow beat
_ALIKE, _TRUE_TO_SHAPE = 0.9, 0.95  # correlations
_IN_LEAD = 0.5  # the lead still shows the beat
_GAIN = (0.6, 1.6)
_ALIKE_ON_SCALP = 0.85
_OUT_OF_NOISE = 2.5  # times the background's energy, on the scalp
_BARELY_ON_SCALP = 1.4  # with less, the chest electrode moved
_LEAD_OVER_SCALP = 2.0  # a loose lead shows the reference's own EEG, at the size that the scalp does
_EARLIEST_ECTOPIC = 0.33 * RATE_HZ
_FAINT_OVER_NOISE = 6.0  # times the energy of the lead where it is stillest
_MISSED = 1.4  # times the interval: a beat may lie in a longer gap
_MOST_SHAPES = 8
_KNOWN_BEATS = 3
_COMMON_SHARE = 0.25
_SHAPE_STEP = 0.05
_LOST_AFTER = 8 * RATE_HZ


@dataclass(slots=True)
class Shape:
    sharp: Floats
    """(rows, samples): the mean QRS in every row, as `sharpen` gives it."""
    beats: int
    seen_at: float
    steep_t_waves: int = 0
    """How many of its beats were followed by a slow wave nearly as steep as the QRS."""


@dataclass(frozen=True, slots=True)
class _Stretch:
    """The signal of one search, from sample `first` on."""

    first: int
    sharp: Floats
    lead_energy: Floats
    lead_noise: float
    weights: Floats
    """Of each scalp row: one over its background's power, or 0 if it is absent."""
    heart_on_scalp: bool
    """The EEG is flat enough for each beat to stand out of it."""


class LeadTracker:
    latency = _REACH + HALF_WIDE_QRS
    """The newest samples wait, in case a taller peak follows."""

    def __init__(self, lead_row: int, scalp_rows: int, slope: History, start: int) -> None:
        self.lead_row, self._scalp = lead_row, slice(scalp_rows)
        self.rows = np.array([lead_row])
        self.intervals = Intervals()
        self.shapes: dict[int, Shape] = {}
        self.commonest = 0
        self.searched = start
        self._numbered = 0
        self._recent: deque[int | None] = deque(maxlen=40)
        self._last: Beat | None = None
        self._last_plain_at = -math.inf
        self._last_qrs = np.zeros((lead_row + 1, 1))
        self._unseen = 0
        self._weights = np.ones(scalp_rows)
        energy = _energy(sharpen(slope, self.rows, start, slope.end)[0] ** 2)
        tops = np.sort(energy[peaks(energy, 0, _REACH)])[::-1][: max(1, len(energy) // (2 * RATE_HZ))]
        self._usual_energy = float(tops[-1]) if len(tops) else math.inf
        self.crest = self._usual_energy / (float(np.median(energy)) + 1e-12)
        """The energy of a QRS over that between the beats."""

    @property
    def lost(self) -> bool:
        return self._unseen > _LOST_AFTER

    def resume(self, start: int) -> None:
        """Go on from another place, knowing the shapes."""
        self.searched, self._last = start, None

    def without_lead(self) -> ScalpTracker:
        """Follows the commonest shape on the scalp alone."""
        middle = slice(HALF_WIDE_QRS - HALF_QRS, HALF_WIDE_QRS + HALF_QRS + 1)
        rows = np.flatnonzero(self._weights)
        shape = self.shapes[self.commonest].sharp[rows, middle]
        tracker = ScalpTracker(rows, shape, self._weights[rows], self.searched, self.commonest)
        tracker.intervals = self.intervals
        return tracker

    def search(self, slope: History, present: NDArray[np.bool_], stop: int) -> list[Beat]:
        """The beats since the last search."""
        start, first = self.searched, self.searched - RATE_HZ
        sharp = sharpen(slope, slice(None), first, slope.end + RATE_HZ // 4)
        scalp = sharp[self._scalp, : -RATE_HZ // 4 : 4] ** 2
        background = np.partition(scalp, scalp.shape[1] // 4)[:, scalp.shape[1] // 4] / _LOWER_QUARTILE
        self._weights = present[self._scalp] * (background > 0) / (background + 1e-3)
        energy = _energy(sharp[self.lead_row] ** 2)
        still = np.sort(energy[RATE_HZ // 2 : -RATE_HZ // 4 : 8])
        usual = self.shapes.get(self.commonest)
        on_scalp = (
            usual is not None and scalp_energy(self._weights, usual.sharp[self._scalp]) > PLAIN_ON_SCALP
        )
        stretch = _Stretch(first, sharp, energy, float(still[len(still) // 5]), self._weights, on_scalp)
        self.searched, self._unseen = stop, self._unseen + stop - start
        beats = []
        for index in peaks(stretch.lead_energy, _FAINTEST * self._usual_energy, _REACH):
            if start <= first + index < stop and (beat := self._identify(stretch, index)):
                beats += self._missed(stretch, beat.at)
                # What was taken for a faint beat in a pause may have been this one's P wave.
                last = self._last
                if (
                    last is None
                    or beat.at - last.at >= SHORTEST_INTERVAL
                    or (beat.usual and last.shape is None)
                ):
                    beats.append(self._count(stretch, beat))
        return beats + self._missed(stretch, stop + SHORTEST_INTERVAL / 2)

    def _identify(self, stretch: _Stretch, index: int) -> Beat | None:
        since = stretch.first + index - self._last.at if self._last else math.inf
        last = Candidate(self._last_qrs[self.lead_row], self._last_qrs[self._scalp], stretch.weights)
        if since < _LATEST_T_WAVE and self._is_t_wave(self._candidate(stretch, index), last, since):
            return None
        if beat := self._of_known_shape(stretch, index, soon=since < _T_WAVE_END):
            return beat
        if found := self._on_scalp(stretch, index - _REACH, index + round(SHORTEST_INTERVAL) + _SCALP_SHIFT):
            return found[0]
        energy = stretch.lead_energy[index]
        steepness = self._candidate(stretch, index).steepness
        clear = energy > _OUT_OF_LEAD_NOISE * stretch.lead_noise
        if stretch.heart_on_scalp and not clear:
            # The noise in the lead may have peaked a little before or after the beat.
            near = _energy(stretch.weights @ stretch.sharp[self._scalp] ** 2)[index - _REACH : index + _REACH]
            shift = int(near.argmax()) - _REACH
            if not -_REACH < shift < _REACH - 1:
                return None  # the flank of a beat that is found by itself
            index, since = index + shift, since + shift
        qrs = slice(index - HALF_WIDE_QRS, index + HALF_WIDE_QRS + 1)
        scalp = stretch.sharp[self._scalp, qrs]
        if since < SHORTEST_INTERVAL or steepness < _LEAD_OVER_SCALP * np.median(np.abs(scalp).max(axis=1)):
            return None
        shown = scalp_energy(stretch.weights, scalp)
        if stretch.heart_on_scalp:
            plain = shown > (_BARELY_ON_SCALP if clear else _OUT_OF_NOISE)
        else:
            plain = clear or shown > _OUT_OF_NOISE or energy > _CLEAR * self._usual_energy
        if not plain:
            return None
        wave = self._candidate(stretch, index)
        like_t_wave = since < _T_WAVE_END and wave.is_small_beside(last, steepness)
        if like_t_wave and not (stretch.heart_on_scalp and wave.is_ectopic_after(last, clear_in_lead=clear)):
            return None
        return Beat(stretch.first + index, self._new_shape(stretch.sharp[:, qrs]), usual=False)

    def _is_t_wave(self, wave: Candidate, last: Candidate, since: float) -> bool:
        """An ectopic beat can be as slow as a late, steep T wave, which follows most beats of a shape."""
        if not wave.is_slow_t_wave_of(last):
            return False
        shape = self.shapes.get(self._last.shape) if self._last and self._last.shape is not None else None
        if shape is None or since < _EARLIEST_ECTOPIC or wave.is_small_beside(last, wave.steepness):
            return True
        shape.steep_t_waves += 1
        return since < _T_WAVE_END or shape.steep_t_waves > _COMMON_SHARE * shape.beats

    def _candidate(self, stretch: _Stretch, index: int) -> Candidate:
        wave = stretch.sharp[:, index - HALF_WIDE_QRS : index + HALF_WIDE_QRS + 1]
        return Candidate(wave[self.lead_row], wave[self._scalp], stretch.weights)

    def _of_known_shape(self, stretch: _Stretch, index: int, *, soon: bool) -> Beat | None:
        if not self.shapes:
            return None
        first = index - _SHIFT - HALF_WIDE_QRS
        windows = stretch.sharp[self.lead_row, first + _SHIFTED]
        known = np.array([shape.sharp[self.lead_row] for shape in self.shapes.values()])
        products = known @ windows.T
        shifts, own = products.argmax(axis=1), np.einsum("sn,sn->s", known, known)
        best = products.max(axis=1)
        likeness = best / np.sqrt(own * np.einsum("kn,kn->k", windows, windows)[shifts] + 1e-12)
        last = (
            self._last.shape if self._last else None
        )  # so soon, a rare shape is a T wave unless it is a run
        choices = [
            # A shape that has been seen more often wins a near tie, so that one shape does not split in two.
            (alike + 0.01 * math.log(min(shape.beats, 50)), alike, number, row)
            for row, ((number, shape), alike, gain) in enumerate(
                zip(self.shapes.items(), likeness.tolist(), (best / own).tolist(), strict=True)
            )
            if alike > _ALIKE
            and _GAIN[0] < gain < _GAIN[1]
            and not (soon and shape.beats < _KNOWN_BEATS and number != last)
        ]
        if not choices:
            return None
        _, alike, number, row = max(choices)
        place = peak_time(products[row], int(shifts[row]))
        if stretch.heart_on_scalp:
            near = first + int(shifts[row]) - _SCALP_SHIFT
            shown = stretch.sharp[self._scalp, near : near + _WIDTH + 2 * _SCALP_SHIFT]
            if scalp_energy(stretch.weights, shown) < _OUT_OF_NOISE:
                return None  # the chest electrode moved, in the shape of a beat
            # A small or blunt QRS in the lead times the beat less well than the scalp does.
            weighted = stretch.weights[:, None] * self.shapes[number].sharp[self._scalp]
            match = np.einsum("rkn,rn->k", shown[:, _SHIFTED[: 2 * _SCALP_SHIFT + 1]], weighted)
            if 0 < (top := int(match.argmax())) < 2 * _SCALP_SHIFT:
                place = near - first + peak_time(match, top)
        at = stretch.first + index - _SHIFT + place
        return Beat(at, number, alike > _TRUE_TO_SHAPE and self._is_common(number))

    def _on_scalp(self, stretch: _Stretch, start: int, stop: int) -> list[Beat]:
        """Beats of a known shape between two places of the stretch, going by the scalp alone."""
        earliest = round(self._last.at + SHORTEST_INTERVAL) - stretch.first if self._last else 0
        start, found = max(start, earliest, HALF_WIDE_QRS + 1), []
        if stop <= start:
            return []
        sharp = stretch.sharp[self._scalp, start - HALF_WIDE_QRS - 1 : stop + HALF_WIDE_QRS + 1]
        for number, shape in self.shapes.items():
            qrs = shape.sharp[self._scalp]
            if shape.beats >= _KNOWN_BEATS and scalp_energy(stretch.weights, qrs) > _OUT_OF_NOISE:
                match = compare(sharp, stretch.first + start - HALF_WIDE_QRS - 1, qrs, stretch.weights)
                found += [
                    (match.likeness(top), Beat(match.time(top), number, self._is_common(number)))
                    for top in peaks(match.gain, _GAIN[0], _REACH)
                    if match.gain[top] < _GAIN[1] and match.likeness(top) > _ALIKE_ON_SCALP
                ]
        beats: list[Beat] = []
        for _, beat in sorted(found, key=lambda each: -each[0]):
            if all(abs(beat.at - other.at) >= SHORTEST_INTERVAL for other in beats):
                beats.append(beat)
        return sorted(beats, key=lambda beat: beat.at)

    def _missed(self, stretch: _Stretch, next_at: float) -> list[Beat]:
        """Beats in a gap of the rhythm, where the lead may have been absent, or drowned in noise."""
        interval = self.intervals.typical
        if interval is None or (self._last and next_at - self._last.at < _MISSED * interval):
            return []
        stop = round(next_at - SHORTEST_INTERVAL) - stretch.first
        beats = self._on_scalp(stretch, RATE_HZ // 4, stop) or self._faint(stretch, stop)
        return [self._count(stretch, beat) for beat in beats]

    def _faint(self, stretch: _Stretch, stop: int) -> list[Beat]:
        """An ectopic beat that barely shows in the lead, known by the pause that it leaves."""
        if self._last is None or self.intervals.typical is None or not self._last.usual:
            return []
        since = self._last.at - stretch.first
        start, stop = (
            round(since + _EARLIEST_ECTOPIC),
            min(stop, round(since + _MISSED * self.intervals.typical)),
        )
        if not RATE_HZ // 4 < start < stop:
            return []
        energy = _energy(stretch.weights @ stretch.sharp[self._scalp] ** 2)
        index = start + int(energy[start:stop].argmax())
        if stretch.lead_energy[index] < _FAINT_OVER_NOISE * stretch.lead_noise:
            return []
        # An irregular rhythm has many pauses, and a wave of the brain's must not pass for a beat in one.
        shows = self._candidate(stretch, index).is_one_wave
        return [Beat(stretch.first + index, None, usual=False)] if shows else []

    def _is_common(self, number: int) -> bool:
        return self._recent.count(number) >= _COMMON_SHARE * len(self._recent)

    def _new_shape(self, sharp: Floats) -> int:
        if len(self.shapes) == _MOST_SHAPES:
            # Each beat that a shape has had keeps it for ten seconds more.
            rare = {n: s.seen_at + 10 * RATE_HZ * min(s.beats, 60) for n, s in self.shapes.items()}
            rare.pop(self.commonest, None)
            del self.shapes[min(rare, key=rare.__getitem__)]
        self.shapes[self._numbered] = Shape(sharp.copy(), 0, math.inf)
        self._numbered += 1
        return self._numbered - 1

    def _count(self, stretch: _Stretch, beat: Beat) -> Beat:
        # A beat known only by its pause must not shorten the interval, or every gap would become a pause.
        if beat.shape is not None:
            if self._last:
                self.intervals.add(beat.at - self._last_plain_at)
            self._last_plain_at = beat.at
        index = round(beat.at) - stretch.first
        qrs = stretch.sharp[:, index - HALF_WIDE_QRS : index + HALF_WIDE_QRS + 1]
        self._last, self._last_qrs = beat, qrs
        self._recent.append(beat.shape)
        if beat.shape in self.shapes:
            shape = self.shapes[beat.shape]
            shape.beats, shape.seen_at = shape.beats + 1, beat.at
            lead, known = qrs[self.lead_row], shape.sharp[self.lead_row]
            if shape.beats > 1 and lead @ known > _IN_LEAD * math.sqrt((lead @ lead) * (known @ known)):
                self._unseen = self.searched - round(beat.at)
                shape.sharp += max(_SHAPE_STEP, 1 / shape.beats) * (qrs - shape.sharp)
                if beat.shape == self.commonest:
                    self._usual_energy += _SHAPE_STEP * (stretch.lead_energy[index] - self._usual_energy)
            if beat.shape != self.commonest:
                counts = Counter(number for number in self._recent if number in self.shapes)
                self.commonest = max(counts, key=counts.__getitem__)
        return beat


def _energy(power: Floats) -> Floats:
    return np.convolve(power, _ENERGY_WINDOW, "same")
