"""From raw seconds to band-passed EEG, less what a witness explains: room, heartbeat and breath."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.artefacts.breath import PREDICTED_S, Breath
from vigil.analysis.artefacts.room import Room, Subtracted
from vigil.analysis.cardiac.field import FieldFit
from vigil.analysis.cardiac.heartbeat import Heartbeat
from vigil.analysis.conditioning.conditioner import Conditioned, Conditioner
from vigil.analysis.conditioning.filters import HIGH_PASS_OF_SLOPE, START_SAMPLES, Filter, high_passed
from vigil.analysis.results import RATE_HZ, Traces
from vigil.findings import Cause
from vigil.signals import Floats, Kind, Layout

_END_SAMPLES = 75  # the beginning of a beat whose QRS falls in a break is not judged

_Mask = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Window:
    """One second of the EEG channels. Rows that are not `present` hold zeros."""

    traces: Traces
    cleaned_uv: Floats
    """Next to a break, what cannot be judged is replaced by a mirror image of what can."""
    above_uv: Floats
    """What lies above the pass band, less the mains."""
    faults: list[Cause | None]
    present: _Mask
    unexplained: _Mask
    whole: bool
    """False if the second touches a break."""
    unjudged_s: float
    unjudged_cause: Cause | None
    altered: _Mask | None
    """The samples around an odd beat, from which more than a template was taken."""
    undistorted_uv: Floats
    """Less the templates alone, which leaves a machine's rhythm as exact as it is."""
    beats: _Mask
    odd_beats: _Mask
    foreign_wave: bool
    """A wave within a beat has the heart's field, but is shown not to be the heart's."""
    heart_field: FieldFit | None
    qrs_uv: Floats
    heart_error_uv: Floats
    """The rms by which a heartbeat of this size may stray from what was taken out."""
    heart_rate_bpm: float | None
    heart_on_scalp: bool
    heart_settled: bool
    heart_doubt: Cause | None
    breath_rate_bpm: float | None
    breath_field: Floats | None = None
    """None unless the breath is witnessed, and no wave of its field was found to be too much for it."""


@dataclass(slots=True)
class _Waiting:
    conditioned: Conditioned
    breathing: Floats
    room: Subtracted | None


class Cleaner:
    """Seconds are pushed, and taken in order once the next one is in."""

    def __init__(self, layout: Layout, mains_hz: float | None) -> None:
        eeg, leads, witness = layout.rows(Kind.EEG), layout.rows(Kind.ECG), layout.rows(Kind.ARTEFACT)[:1]
        voltages, breathing = eeg + leads + witness, layout.rows(Kind.BREATH)
        self.rows = voltages + breathing
        """The layout's rows that it takes, in order."""
        self._eeg, self._leads, rows = len(eeg), range(len(eeg), len(eeg) + len(leads)), len(voltages)
        channels = tuple(layout.channels[row] for row in voltages)
        self._conditioner = Conditioner(channels, layout.sample_rate_hz, mains_hz)
        self._room = Room(len(eeg)) if witness else None
        self._heartbeat = Heartbeat(rows, len(eeg), self._leads)
        self._breath = Breath(len(eeg), len(breathing))
        self._high_pass = Filter(HIGH_PASS_OF_SLOPE, len(eeg) + 2 * rows)
        self._waiting: deque[_Waiting] = deque()
        self._taken = 0
        self._was_present = self._last_present = np.zeros(rows, dtype=bool)

    @property
    def mains_hz(self) -> float | None:
        return self._conditioner.mains_hz

    def push(self, raw: Floats) -> bool:
        """Take in one second of its rows. Says whether any EEG row has signal."""
        rows = len(self._was_present)
        second = self._conditioner.push(raw[:rows])
        slope, present = second.slope, second.present
        room = self._room.predict(slope[-1]) if self._room else None
        if room:
            # The room would spoil the heartbeat's templates, so it goes first.
            slope = slope.copy()
            slope[: self._eeg] -= room.slope * present[: self._eeg, None]
        self._heartbeat.push(slope, present)
        self._waiting.append(_Waiting(second, raw[rows:], room))
        if present.any():
            self._last_present = present
        return bool(present[: self._eeg].any())

    def finish(self) -> None:
        """No more is coming, so the last second may be taken."""
        rows = len(self._was_present)
        self._heartbeat.push(np.zeros((rows, RATE_HZ)), np.zeros(rows, dtype=bool))

    def preview(self) -> list[Traces]:
        """The waiting seconds, only filtered. It changes nothing."""
        was_present, traces = self._was_present, []
        high_pass = self._high_pass.fork(slice(-len(was_present), None))
        for second in (waiting.conditioned for waiting in self._waiting):
            filtered = high_passed(high_pass, second.slope.copy(), second.present != was_present)
            resumed, was_present = second.present & ~was_present, second.present
            traces.append(self._traces(second, filtered, filtered[: self._eeg], resumed, resumed & False))
        return traces

    def take(self) -> Window:
        waiting, eeg, heartbeat = self._waiting.popleft(), slice(self._eeg), self._heartbeat
        second, present = waiting.conditioned, waiting.conditioned.present
        resumed, changed = present & ~self._was_present, present != self._was_present
        heartbeat.follow(self._last_present, self._taken)
        heartbeat.fit(self._taken, resumed, self._breath.field)
        following = (
            self._waiting[0].conditioned.present if self._waiting else np.bool_(not heartbeat.rate_bpm)
        )
        ending = present & ~following
        slopes = np.concatenate([*self._without_beats_and_breath(waiting), second.slope])
        levels = high_passed(self._high_pass, slopes, np.concatenate([changed, changed[eeg], changed]))
        rows, odd_beats, hidden_by_room = len(present), heartbeat.odd_beats(self._taken), None
        cleaned, filtered = levels[eeg], levels[-rows:]
        undistorted = cleaned + levels[rows:-rows]
        if self._room and waiting.room:
            hidden_by_room = self._room.learn(
                waiting.room, undistorted, levels[rows - 1] * present[-1], odd_beats
            )
        hidden_by_breath = self._breath.trim(cleaned)
        hidden_by_beats, altered = heartbeat.trim(self._taken, cleaned)
        unjudged_s, cause = _unjudged({
            Cause.ODD_BEATS: hidden_by_beats,
            Cause.UNEVEN_BREATH: hidden_by_breath,
            Cause.ROOM: hidden_by_room,
        })  # fmt: skip
        if not present.all():
            cleaned[~present[eeg]] = 0
        if ending.any():
            cleaned[ending[eeg], -_END_SAMPLES:] = cleaned[
                ending[eeg], -_END_SAMPLES - 1 : -2 * _END_SAMPLES - 1 : -1
            ]
        self._taken, self._was_present = self._taken + RATE_HZ, present
        return Window(
            traces=self._traces(second, filtered, cleaned, resumed, ending),
            cleaned_uv=cleaned,
            above_uv=second.above[eeg],
            faults=second.faults[eeg],
            present=present[eeg],
            unexplained=second.unexplained[eeg],
            whole=bool((present & ~resumed & ~ending)[eeg].any()),
            unjudged_s=unjudged_s,
            unjudged_cause=cause,
            altered=altered,
            undistorted_uv=undistorted,
            beats=heartbeat.beats(self._taken - RATE_HZ),
            odd_beats=odd_beats,
            foreign_wave=heartbeat.holds_foreign_wave(self._taken - RATE_HZ),
            heart_field=heartbeat.field,
            qrs_uv=heartbeat.qrs_uv[eeg],
            heart_error_uv=heartbeat.error_uv(around_odd_beat=altered is not None)[eeg],
            heart_rate_bpm=heartbeat.rate_bpm if present.any() else None,
            heart_on_scalp=heartbeat.on_scalp,
            heart_settled=heartbeat.settled,
            heart_doubt=heartbeat.doubt,
            breath_rate_bpm=self._breath.rate_bpm if present.any() else None,
            breath_field=self._breath.trace_field,
        )

    def _without_beats_and_breath(self, waiting: _Waiting) -> tuple[Floats, Floats]:
        """Every row's slope, and how much of what the scalp lost was fitted to single beats."""
        start, eeg, heartbeat = self._taken, self._eeg, self._heartbeat
        stop = max(start + RATE_HZ, min(heartbeat.fitted_until, start + 2 * RATE_HZ))
        slope, fitted = heartbeat.without_beats(start, stop)
        lead = slope[heartbeat.lead_row or eeg] if self._leads else np.zeros(stop - start)
        breath = self._breath.follow(
            start, np.concatenate([slope[:eeg], lead[None]]), heartbeat.qrs_sizes, waiting.breathing
        )
        heartbeat.buffers.breath[start : start + PREDICTED_S * RATE_HZ][:eeg] = (
            0 if breath is None else breath
        )
        slope = slope[:, :RATE_HZ].copy()
        if breath is not None:
            slope[:eeg] -= breath[:, :RATE_HZ] * waiting.conditioned.present[:eeg, None]
        return slope, fitted[:eeg, :RATE_HZ]

    def _traces(
        self, second: Conditioned, filtered: Floats, cleaned: Floats, resumed: _Mask, ending: _Mask
    ) -> Traces:
        """For people to read, so without any sample that was filled in."""
        if second.missing is not None or (resumed | ending | ~second.present).any():
            hidden = np.zeros(filtered.shape, dtype=bool) if second.missing is None else second.missing.copy()
            hidden[~second.present] = hidden[resumed, :START_SAMPLES] = True
            filtered = np.where(hidden, np.nan, filtered)
            hidden[ending, -_END_SAMPLES:] = True
            cleaned = np.where(hidden[: self._eeg], np.nan, cleaned)
        lead = filtered[self._heartbeat.lead_row or self._eeg] if self._leads else None
        return Traces(filtered[: self._eeg], cleaned, lead, filtered[-1] if self._room else None)


def _unjudged(hidden: dict[Cause, _Mask | None]) -> tuple[float, Cause | None]:
    """The share of a second that anything hides, and what hides most of it."""
    masks = {cause: mask for cause, mask in hidden.items() if mask is not None and mask.any()}
    if not masks:
        return 0.0, None
    return np.count_nonzero(sum(masks.values())) / RATE_HZ, max(masks, key=lambda cause: masks[cause].sum())
