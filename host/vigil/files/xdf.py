"""XDF, as LabRecorder writes Lab Streaming Layer's streams, through pyxdf. It is read whole."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vigil.errors import VigilError
from vigil.files.clock import is_steady
from vigil.files.filters import Filters, corners
from vigil.files.ranges import from_ranges
from vigil.files.sections import number_in
from vigil.files.source import (
    CHUNK_VALUES,
    KINDS,
    Annotation,
    Signal,
    Source,
    check_limits,
    library_errors,
    optional,
)
from vigil.labels import parse_label
from vigil.signals import Floats
from vigil.text import printable
from vigil_device.cyton.protocol import GAINS

MAX_BYTES = 500 * 2**20
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # as MNE-LSL writes a unit
_LONGEST_DELAY_S = 1.0  # samples are stamped in bursts, so a shorter pause proves no loss


class _Complaints(logging.Handler):
    """pyxdf logs damage and reads on."""

    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1


def read_xdf(path: Path) -> Source:
    if path.stat().st_size > MAX_BYTES:
        raise VigilError(f"is over the {MAX_BYTES >> 20} MB that Vigil reads of XDF; export it as EDF")
    pyxdf, complaints, log = optional("pyxdf", "XDF"), _Complaints(logging.ERROR), logging.getLogger("pyxdf")
    log.addHandler(complaints)
    try:
        with library_errors("XDF"), np.errstate(all="ignore"):
            for stream in pyxdf.resolve_streams(path):
                check_limits(signals=stream["channel_count"] or 1)
            streams = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
            return _source(streams, ["part of it is damaged, and is left out"] if complaints.count else [])
    finally:
        log.removeHandler(complaints)


def _source(streams: list[Any], warnings: list[str]) -> Source:
    texts = [stream for stream in streams if _text(stream["info"], "channel_format") == "string"]
    sampled = [
        stream
        for stream in streams
        if _text(stream["info"], "channel_format") != "string"
        if number_in(_text(stream["info"], "nominal_srate")) and len(stream["time_stamps"])
    ]
    eeg = [stream for stream in sampled if _is_eeg(stream)] or sampled
    if not eeg:
        raise VigilError("holds no stream of regular samples; record the EEG stream too")
    stream = max(eeg, key=lambda one: one["time_series"].size)
    name, signals, times_s = (
        _text(stream["info"], "name"),
        stream_signals(stream["info"]),
        stream["time_stamps"],
    )
    if others := [_text(one["info"], "name") for one in sampled if one is not stream]:
        warnings.append(f"the stream {name!r} is read, and {', '.join(map(repr, others[:6]))} left out")
    rate_hz = signals[0].sample_rate_hz
    check_limits(rate_hz=rate_hz)
    pauses_s = _pauses_s(times_s, rate_hz, warnings)
    source = from_ranges(
        "XDF",
        signals,
        lambda first, stop: stream["time_series"][first:stop].T.astype(float),
        len(times_s),
        chunk_values=CHUNK_VALUES,
        pauses_s=pauses_s,
        annotations=[
            Annotation(
                int(np.searchsorted(times_s, time_s - 0.5 / rate_hz)) / rate_hz,
                None,
                printable(" ".join(words)),
            )
            for markers in texts
            for time_s, words in zip(markers["time_stamps"], markers["time_series"], strict=False)
            if times_s[0] - _LONGEST_DELAY_S <= time_s <= times_s[-1]
        ],
    )
    from_cyton = any(mark in name.lower() for mark in ("obci", "openbci")) and len(signals) > 4
    return replace(
        source, warnings=(*warnings, *source.warnings), assumed_gain=GAINS[-1] if from_cyton else None
    )


def _pauses_s(times_s: Floats, rate_hz: float, warnings: list[str]) -> dict[int, float | None]:
    steps_s = np.diff(times_s)
    exact = is_steady(times_s) and np.median(np.abs(steps_s * rate_hz - 1)) < 0.02
    paused = steps_s > (1.5 / rate_hz if exact else _LONGEST_DELAY_S)
    if (span_s := steps_s[~paused].sum()) > 4 and abs(
        (true_hz := np.sum(~paused) / span_s) / rate_hz - 1
    ) > 0.02:
        warnings.append(
            f"the time stamps show about {true_hz:.0f} samples a second, not {rate_hz:g}; check the rate"
        )
    return {int(sample) + 1: float(steps_s[sample]) - 1 / rate_hz for sample in np.flatnonzero(paused)}


def _is_eeg(stream: Any) -> bool:
    named = any(parse_label(signal.label).electrode for signal in stream_signals(stream["info"]))
    kind = _text(stream["info"], "type").lower()
    return kind in ("eeg", "exg") or (named and kind in ("", "signal", "data"))


def stream_signals(info: Any) -> list[Signal]:
    """From a stream's description, as pyxdf gives it."""
    count, rate_hz = int(_text(info, "channel_count")), float(_text(info, "nominal_srate"))
    described = [*(_node(info, "desc", "channels") or {}).get("channel", []), *[None] * count][:count]
    common = _filters(_node(info, "desc", "filtering")) & _filters(_node(info, "desc", "filters"))
    return [
        Signal(
            _text(channel, "label") or _text(channel, "name") or f"Channel {number}",
            rate_hz,
            _POWERS_OF_TEN.get(_text(channel, "unit"), _text(channel, "unit")),
            step=1 if _text(info, "channel_format").startswith("int") else None,
            filters=common & _filters(_node(channel, "filtering")),
            kind=KINDS.get(_text(channel, "type").upper()),
        )
        for number, channel in enumerate(described, 1)
    ]


def _filters(filtering: Any) -> Filters:
    """XDF gives both ends of each filter's slope. The pass band is between the inner two."""

    def edge(name: str, *ends: str) -> float | None:
        texts = (*(_text(_node(filtering, name), end) for end in ends), _text(filtering, name))
        return next(filter(None, map(number_in, texts)), None)

    return corners(edge("highpass", "upper", "cutoff", "lower"), edge("lowpass", "lower", "cutoff", "upper"))


def _node(node: Any, *names: str) -> Any:
    for name in names:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node


def _text(node: Any, name: str) -> str:
    return printable(text) if isinstance(text := _node(node, name), str) else ""
