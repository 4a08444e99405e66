"""One file's features, by the box's own analysis, streamed into a cache."""

import glob
import hashlib
import itertools
import json
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vigil.analysis import Analyzer, Second
from vigil.analysis.measures.features import window_features
from vigil.analysis.measures.spectra import relative_power
from vigil.analysis.results import FEATURE_VERSION, FEATURES
from vigil.atomic import save
from vigil.errors import VigilError
from vigil.files import open_recording
from vigil.offline import Analysis
from vigil_models.data.epochs import EPOCH_S, MEASURES, measure_epoch
from vigil_models.data.ica import clean_blocks

_CACHE_VERSION = 1  # part of every key, so no release ever reads another's entries
_WHOLE = (".edf", ".bdf", ".cnt", ".csv", ".tsv", ".txt")  # formats that need no second file


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """The options that change a file's features."""

    unit: str | None = None
    rate_hz: float | None = None
    gain: float | None = None
    ica: bool = False
    keep_artefacts: bool = False

    def open(self, path: Path) -> Analysis:
        return Analysis(open_recording(path, unit=self.unit, rate_hz=self.rate_hz, gain=self.gain))


@dataclass(frozen=True, slots=True)
class Extract:
    """A file's entry in the cache. Its tables stay on disk."""

    stem: Path
    titles: list[str]
    duration_s: int
    warnings: list[str]
    gaps: list[list[int]] = field(default_factory=list)
    """The inside of each long gap, which has no rows and adds no duration: the next row, and its seconds."""

    def row(self, time_s: int) -> int:
        """From the file's time to the place in `seconds`."""
        for row, length_s in self.gaps:
            time_s -= min(max(time_s - row, 0), length_s)
        return time_s

    def time_s(self, row: int) -> int:
        return row + sum(length_s for first, length_s in self.gaps if first <= row)

    def seconds(self) -> NDArray[np.float32]:
        """(seconds, channels, FEATURES)."""
        shape = (self.duration_s, len(self.titles), len(FEATURES))
        return np.memmap(self.stem.with_suffix(".seconds"), "<f4", "r", shape=shape)

    def epochs(self) -> NDArray[np.float32]:
        """(epochs, channels, MEASURES)."""
        shape = (-(-self.duration_s // EPOCH_S), len(self.titles), len(MEASURES))
        return np.memmap(self.stem.with_suffix(".epochs"), "<f4", "r", shape=shape)


def cached(path: Path, reading: Reading, cache: Path) -> Extract | None:
    """The entry for this file as it is now, if it is there and whole."""
    try:
        stem = cache_stem(path, cache, reading)
        extract = Extract(stem, **json.loads(stem.with_suffix(".json").read_bytes()))
        extract.seconds(), extract.epochs()
    except (OSError, TypeError, ValueError):
        return None
    return extract


def extract(path: Path, reading: Reading, cache: Path) -> Extract:
    """The entry's description is written last, so an interrupted run leaves no entry at all."""
    analysis = reading.open(path)
    file, stem, seconds, duration_s = (
        analysis.file,
        cache_stem(path, cache, reading),
        analyse(analysis, reading),
        0,
    )
    gaps: list[list[int]] = []
    left_out_s = 0
    partials = [cache / f".{uuid.uuid4().hex}.partial" for _ in range(2)]
    try:
        with partials[0].open("wb") as by_second, partials[1].open("wb") as by_epoch:
            while epoch := list(itertools.islice(seconds, EPOCH_S)):
                by_second.write(np.array([second.features for second in epoch], "<f4").tobytes())
                by_epoch.write(measure_epoch(epoch).astype("<f4").tobytes())
                for second in epoch:
                    if length_s := second.index - duration_s - left_out_s:
                        gaps.append([duration_s, length_s])
                        left_out_s += length_s
                    duration_s += 1
        if not duration_s:
            raise VigilError(f"{path}: is shorter than a second")
        partials[0].replace(stem.with_suffix(".seconds"))
        partials[1].replace(stem.with_suffix(".epochs"))
    finally:
        for partial in partials:
            partial.unlink(missing_ok=True)
    titles, warnings = [channel.title for channel in file.layout.eeg], list(file.warnings)
    fields = {"titles": titles, "duration_s": duration_s, "warnings": warnings, "gaps": gaps}
    save(stem.with_suffix(".json"), [json.dumps(fields).encode()])
    return Extract(stem, titles, duration_s, warnings, gaps)


def analyse(analysis: Analysis, reading: Reading) -> Iterator[Second]:
    """A file's seconds, with their traces and with no model. The inside of a long gap may be left out."""
    parts = _after_ica(analysis) if reading.ica else analysis.parts()
    seconds = (part for part in parts if isinstance(part, Second))
    return map(_unrejected, seconds) if reading.keep_artefacts else seconds


def _after_ica(analysis: Analysis) -> Iterator[Second]:
    file = analysis.file
    analyzer = Analyzer(file.layout, analysis.criteria)
    for block in clean_blocks(file.blocks(), file.layout):
        yield from analyzer.feed(block)
    yield from analyzer.finish()


def _unrejected(second: Second) -> Second:
    """Measure every channel that has samples. Traces end at 40 Hz, so all lose their power above it."""
    features, power = second.features.copy(), second.relative_power.copy()
    if second.traces and (rows := np.ptp(second.traces.cleaned_uv, axis=1) > 0).any():
        features[rows] = window_features(second.traces.cleaned_uv[rows])
        power[rows] = relative_power(second.traces.cleaned_uv[rows])
    return replace(second, features=features, relative_power=power)


def cache_stem(path: Path, cache: Path, *options: object) -> Path:
    """Where a result is kept. It changes with the file, with Vigil's release and with the options' reprs."""
    # A header's samples, and I-CARE's ECG, are in files beside it.
    name = glob.escape(path.stem)
    patterns = {f"{name}.*", f"{name.replace('_EEG', '_ECG')}.*"} if path.suffix.lower() not in _WHOLE else ()
    files = sorted({path, *(file for pattern in patterns for file in path.parent.glob(pattern))})
    stamps = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    key = (_CACHE_VERSION, FEATURE_VERSION, version("vigil-eeg"), str(path), stamps, options)
    return cache / hashlib.sha256(repr(key).encode()).hexdigest()[:32]
