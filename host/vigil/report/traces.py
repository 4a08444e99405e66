"""Sample traces: one for each finding, and those around the restarts of the quiet clock."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vigil.analysis.results import RATE_HZ, Second
from vigil.findings import Finding, Verdict
from vigil.report import svg
from vigil.report.course import Course
from vigil.report.svg import LEFT, PLOT
from vigil.signals import Floats
from vigil.store import Recording
from vigil.words import clock, describe

MOST_CHANNELS = 21
SPAN_S = 5  # on 150 mm, the usual paper speed of 30 mm/s

_MOST_ROWS = 300  # of restart traces: what bounds the report's size
_ROW = 7.0
_SENSITIVITIES_UV_MM = (2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 200, 500, 1000, 10_000, 100_000)


@dataclass(frozen=True, slots=True)
class Sample:
    caption: str
    svg: str


def finding_samples(recording: Recording, course: Course) -> Iterator[Sample]:
    """From the middle of each finding's longest period, and from the end of the final one."""
    moments = {}
    for finding, period in course.longest.items():
        if finding is not Finding.STARTING:
            time_s = (period.start_s + period.end_s) / 2
            # Activity is held for a minute after the last wave, so its middle may be flat.
            if finding is Finding.ACTIVITY:
                time_s = _loudest_s(recording, period.start_s, period.end_s)
            moments[max(0, int(time_s) - SPAN_S // 2)] = describe(Verdict(finding, period.cause))
    moments.setdefault(max(0, int(course.final.end_s) - SPAN_S), "The last seconds of the final finding")
    for start_s, caption in sorted(moments.items()):
        seconds = recording.traces(start_s, SPAN_S)
        if any(second.traces and np.isfinite(second.traces.filtered_uv).any() for second in seconds):
            yield Sample(f"{clock(start_s)}. {caption}.", _draw(recording, seconds))


def restart_samples(recording: Recording, course: Course) -> Iterator[Sample]:
    most = _MOST_ROWS // (min(MOST_CHANNELS, len(recording.header.layout.eeg)) + 1)
    for time_s, before_s in weightiest(course.restarts, most):
        seconds = recording.traces(max(0, time_s - SPAN_S // 2), SPAN_S)
        second = next(second for second in seconds if second.index == time_s)
        caption = f"{clock(time_s)}. Restart after {clock(before_s)} of quiet. {describe(second.verdict)}."
        if np.isfinite(second.amplitude_uv).any():
            row = np.nanargmax(second.amplitude_uv)
            title = recording.header.layout.eeg[row].title
            caption += f" Largest: {second.amplitude_uv[row]:.1f} µV on {title}."
        yield Sample(caption, _draw(recording, seconds))


def weightiest(restarts: list[tuple[int, int]], most: int) -> list[tuple[int, int]]:
    """The last restart, and those that ended the longest quiet, in order of time."""
    return sorted(sorted(restarts[:-1], key=lambda restart: -restart[1])[: most - 1] + restarts[-1:])


def _loudest_s(recording: Recording, start_s: float, end_s: float) -> float:
    """Of the period's first minute, or of its middle minute if it is long."""
    first_s = start_s if end_s - start_s < 300 else (start_s + end_s) / 2
    trend = recording.trend(first_s, min(end_s, first_s + 60), 60)
    return float(trend.edges_s[np.nan_to_num(trend.series["amplitude_uv"].high).argmax()])


def _draw(recording: Recording, seconds: list[Second]) -> str:
    channels = recording.header.layout.eeg
    blank = np.full((len(channels), RATE_HZ), np.nan)
    traces = [second.traces for second in seconds]
    cleaned_uv = np.hstack([one.cleaned_uv if one else blank for one in traces])
    filtered_uv = np.hstack([one.filtered_uv if one else blank for one in traces])
    ecg_uv = np.hstack([one.ecg_uv if one and one.ecg_uv is not None else blank[0] for one in traces])

    usable = np.array([[cause is None for cause in second.quality] for second in seconds]).T
    peaks_uv = _peaks(np.where(usable.repeat(RATE_HZ, axis=1), cleaned_uv, np.nan))
    # What restarted the clock is often a rejected second, and it must be on the scale.
    for column, second in enumerate(seconds):
        if second.verdict.restarted or not usable.any():
            peaks_uv = np.maximum(peaks_uv, _peaks(cleaned_uv[:, column * RATE_HZ : (column + 1) * RATE_HZ]))
    rows = np.sort(np.argsort(-peaks_uv, kind="stable")[:MOST_CHANNELS])
    uv_mm = _sensitivity(peaks_uv.max())

    x = LEFT + np.arange(cleaned_uv.shape[1]) * PLOT / (SPAN_S * RATE_HZ)
    has_ecg, step = bool(np.isfinite(ecg_uv).any()), PLOT / SPAN_S
    bottom = _ROW * (len(rows) + has_ecg + 0.6)

    def wave(samples_uv: Floats, y: float, scale: float, style: str) -> str:
        return svg.curve(x, np.clip(y + samples_uv / scale, 0, bottom), style)  # negative up, as EEG is read

    parts = [svg.box(LEFT, 0.1, PLOT, bottom, "frame")]
    for column, second in enumerate(seconds):
        left = LEFT + column * step
        if second.verdict.restarted:
            parts += [svg.box(left, 0.1, step, bottom, "shade"), svg.text(left + 1, 2.6, "restart", "small")]
        parts.append(svg.path([f"M{left} 0V{bottom:.1f}"], "grid"))
        parts.append(svg.text(left, bottom + 3, clock(second.index), "middle small"))
    for place, row in enumerate(rows):
        y = _ROW * (place + 0.8)
        parts.append(svg.text(8, y + 1, channels[row].title[:12]))
        if _peaks(filtered_uv - cleaned_uv)[row] > 0.1 * uv_mm:
            parts.append(wave(filtered_uv[row], y, uv_mm, "before"))
        parts.append(wave(cleaned_uv[row], y, uv_mm, "after"))
        rejected = np.flatnonzero(~usable[row])
        parts += [svg.text(LEFT + (column + 0.5) * step, y - 1, "×", "middle cross") for column in rejected]
    scale = f"{uv_mm} µV/mm, {step:g} mm/s"
    if has_ecg:
        y, ecg_uv_mm = _ROW * (len(rows) + 0.9), _sensitivity(2 * _peaks(ecg_uv))
        parts += [svg.text(8, y + 1, "ECG"), wave(-ecg_uv, y, ecg_uv_mm, "ecg")]
        scale += f"; ECG {ecg_uv_mm} µV/mm"
    if len(rows) < len(channels):
        scale += f"; only the {len(rows)} largest of {len(channels)} channels"
    parts += [
        svg.path([f"M1 {bottom:.1f}v5m-.6 0h1.2m-1.2-5h1.2"], "x"),
        svg.text(3, bottom + 3.3, f"{5 * uv_mm} µV"),
    ]
    parts.append(svg.text(LEFT + PLOT, bottom + 6, scale, "end small"))
    return svg.figure(bottom + 7, f"EEG from {clock(seconds[0].index)}", parts)


def _peaks(samples_uv: Floats) -> Floats:
    peaks_uv: Floats = np.fmax.reduce(np.abs(samples_uv), axis=-1, initial=0)
    return peaks_uv


def _sensitivity(peak_uv: Floats | float) -> int:
    return next(
        (uv_mm for uv_mm in _SENSITIVITIES_UV_MM if peak_uv / uv_mm <= _ROW), _SENSITIVITIES_UV_MM[-1]
    )
