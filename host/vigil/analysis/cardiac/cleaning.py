"""From raw seconds to windows of band-passed EEG without the heartbeat."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.cardiac.heartbeat import Heartbeat
from vigil.analysis.cardiac.waveforms import within
from vigil.analysis.conditioning.conditioner import Conditioned, Conditioner
from vigil.analysis.conditioning.filters import HIGH_PASS_OF_SLOPE, Filter
from vigil.analysis.results import RATE_HZ, Traces
from vigil.findings import Cause
from vigil.signals import Floats, Kind, Layout

_START_SAMPLES = 42  # the filters' start, and a QRS cut in two, are not judged
_END_SAMPLES = 75  # nor is the beginning of a beat whose QRS falls in a break
_PAST_SAMPLES = 8 * RATE_HZ
_LEAD_MEMORY_S = 20


@dataclass(frozen=True, slots=True)
class Window:
    """One second of the EEG channels. Rows that are not `present` hold zeros."""

    traces: Traces
    cleaned_uv: Floats
    """Next to a break, what cannot be judged is replaced by a mirror image of what can."""
    above_uv: Floats
    """What lies above the pass band, less the mains."""
    faults: list[Cause | None]
    present: NDArray[np.bool_]
    unexplained: NDArray[np.bool_]
    partial: bool
    """Part of the second could not be judged: it touches a break, or holds an ectopic beat."""
    qrs_uv: Floats
    heart_error_uv: Floats
    """The rms by which a heartbeat of this size may stray from what was taken out."""
    heart_rate_bpm: float | None
    heart_on_scalp: bool
    heart_settled: bool


class Cleaner:
    """Seconds are pushed, and taken in order once the next one is in."""

    def __init__(self, layout: Layout, mains_hz: float | None) -> None:
        self.rows = layout.rows(Kind.EEG) + layout.rows(Kind.ECG)
        """The layout's rows that it takes, in order."""
        self._eeg, rows = len(layout.eeg), len(self.rows)
        channels = tuple(layout.channels[row] for row in self.rows)
        self._conditioner = Conditioner(channels, layout.sample_rate_hz, mains_hz)
        self._heartbeat = Heartbeat(rows, self._eeg)
        self._high_pass = Filter(HIGH_PASS_OF_SLOPE, 2 * rows)
        self._waiting: deque[Conditioned] = deque()
        self._taken = 0
        self._was_present = np.zeros(rows, dtype=bool)
        self._last_present = self._was_present
        self._lead_products = np.zeros(rows)

    @property
    def mains_hz(self) -> float | None:
        return self._conditioner.mains_hz

    def push(self, raw_uv: Floats) -> bool:
        """Take in one second of its rows. Says whether any EEG row has signal."""
        second = self._conditioner.push(raw_uv)
        self._waiting.append(second)
        self._heartbeat.push(second.slope, second.present)
        if second.present.any():
            self._last_present = second.present
        return bool(second.present[: self._eeg].any())

    def finish(self) -> None:
        """No more is coming, so the last second may be taken."""
        rows = len(self._was_present)
        self._heartbeat.push(np.zeros((rows, RATE_HZ)), np.zeros(rows, dtype=bool))

    def preview(self) -> list[Traces]:
        """The waiting seconds, only filtered. It changes nothing."""
        rows, was_present, traces = len(self._was_present), self._was_present, []
        high_pass = self._high_pass.fork(slice(rows, None))
        for second in self._waiting:
            filtered = _high_passed(high_pass, second.slope.copy(), second.present != was_present)
            resumed, was_present = second.present & ~was_present, second.present
            traces.append(self._traces(second, filtered, filtered, resumed, np.zeros(rows, dtype=bool)))
        return traces

    def take(self) -> Window:
        second, eeg, rows = self._waiting.popleft(), slice(self._eeg), len(self._was_present)
        present, heartbeat = second.present, self._heartbeat
        heartbeat.follow(self._last_present, self._taken)
        resumed = present & ~self._was_present
        ending = present & ~self._waiting[0].present if self._waiting else present & bool(heartbeat.rate_bpm)
        clean, raw, hidden = heartbeat.take(self._taken, resumed)
        changed = np.tile(present != self._was_present, 2)
        levels = _high_passed(self._high_pass, np.concatenate([clean, raw]), changed)
        cleaned, filtered = levels[:rows], levels[rows:]
        if ending.any():
            cleaned[ending, -_END_SAMPLES:] = cleaned[ending, -_END_SAMPLES - 1 : -2 * _END_SAMPLES - 1 : -1]
        self._regress_on_lead(cleaned)
        self._taken, self._was_present = self._taken + RATE_HZ, present
        return Window(
            traces=self._traces(second, filtered, cleaned, resumed, ending),
            cleaned_uv=cleaned[eeg],
            above_uv=second.above[eeg],
            faults=second.faults[eeg],
            present=present[eeg],
            unexplained=second.unexplained[eeg],
            partial=hidden or not (present & ~resumed & ~ending)[eeg].any(),
            qrs_uv=heartbeat.qrs_uv[eeg],
            heart_error_uv=heartbeat.error_uv[eeg],
            heart_rate_bpm=heartbeat.rate_bpm if present.any() else None,
            heart_on_scalp=heartbeat.on_scalp,
            heart_settled=heartbeat.settled,
        )

    def _traces(
        self,
        second: Conditioned,
        filtered: Floats,
        cleaned: Floats,
        resumed: NDArray[np.bool_],
        ending: NDArray[np.bool_],
    ) -> Traces:
        """For people to read, so without any sample that was filled in."""
        if second.missing is not None or (resumed | ending | ~second.present).any():
            hidden = np.zeros(filtered.shape, dtype=bool) if second.missing is None else second.missing.copy()
            hidden[~second.present] = hidden[resumed, :_START_SAMPLES] = True
            filtered = np.where(hidden, np.nan, filtered)
            hidden[ending, -_END_SAMPLES:] = True
            cleaned = np.where(hidden, np.nan, cleaned)
        lead = self._heartbeat.lead_row or self._eeg
        return Traces(
            filtered[: self._eeg], cleaned[: self._eeg], filtered[lead] if lead < len(filtered) else None
        )

    def _regress_on_lead(self, cleaned: Floats) -> None:
        """Where a beat strays from the average in the ECG lead, it strays on the scalp in proportion.

        The proportion is measured, so the lead's own noise stays out, and it is kept near that of the two QRS
        complexes, so that the EEG which the lead picks up at the shared reference cannot cancel the EEG.
        """
        lead = self._heartbeat.lead_row
        if lead is None:
            return
        self._lead_products = self._lead_products * (1 - 1 / _LEAD_MEMORY_S) + cleaned @ cleaned[lead]
        sizes_uv = self._heartbeat.qrs_uv
        limit = np.minimum(0.1, 1.2 * sizes_uv[: self._eeg] / max(sizes_uv[lead], 1e-9))
        share = self._lead_products[: self._eeg] / max(self._lead_products[lead], 1e-9)
        cleaned[: self._eeg] -= within(share, limit)[:, None] * cleaned[lead]


def _high_passed(high_pass: Filter, slopes: Floats, starting: NDArray[np.bool_]) -> Floats:
    """Levels from slopes, which this may overwrite. The `starting` rows begin afresh."""
    for row in starting.nonzero()[0].tolist():
        past = _likely_past(slopes[row, _START_SAMPLES:])
        high_pass.replay(row, past[:-_START_SAMPLES])
        slopes[row, :_START_SAMPLES] = past[-_START_SAMPLES:]
    return high_pass(slopes)


def _likely_past(slope: Floats) -> Floats:
    """What to start the high-pass on, so that neither a drift nor the first sample's value makes it swing."""
    time, level = np.arange(len(slope) + 1), np.append(0, slope.cumsum())
    drift = np.polynomial.Polynomial.fit(time, level, 2)
    mirrored = np.pad(level - drift(time), (_PAST_SAMPLES, 0), mode="symmetric")[: _PAST_SAMPLES + 1]
    faded = mirrored * np.minimum(1, np.linspace(0, 2, len(mirrored)))
    return np.asarray(np.diff(faded + drift(np.arange(-_PAST_SAMPLES, 1))))
