"""The whole analysis, model included: beside the peers, against real time, and by part."""

import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import FrameType

import numpy as np

from benchmarks.material import paths, read
from benchmarks.peer_analysis import PeerAnalysis
from benchmarks.timing import Comparison, duration
from vigil.analysis import Analyzer
from vigil.analysis.results import RATE_HZ
from vigil.files import parse_label
from vigil.model import load_models
from vigil.signals import Block, Floats, Layout

SIX = ("Fp1", "Fp2", "F3", "F4", "F7", "F8")
SIXTEEN = (*SIX, "C3", "C4", "T7", "T8", "P3", "P4", "P7", "P8", "O1", "O2")
PATTERNS = ("gpd", "grda", "lpd", "lrda", "sz")
WARM_UP_S = 12  # untimed, since the heartbeat is being learnt and the model is not yet called
PROFILE_S = 5.0

Feed = Callable[[Floats], object]


@dataclass(frozen=True)
class Clip:
    layout: Layout
    seconds: list[Floats]


class WholeAnalysis:
    """The first 50 s ICU recording of each of five patterns, with its ECG lead, fed one second at a time."""

    def __init__(self, data_dir: Path, rounds: int) -> None:
        # Not "other1": mains spoils all of it, and Vigil would skip work that the peers do.
        files = [paths(data_dir, f"icu/sparcnet_{name}1.edf")[0] for name in PATTERNS]
        self._six, self._sixteen = ([_clip(path, names) for path in files] for names in (SIX, SIXTEEN))
        self._models, self._rounds = load_models(), rounds

    def compare(self) -> Comparison:
        turns = [
            (_pass_s(self._six, self._vigil, 5), _pass_s(self._six, _peer, 1)) for _ in range(self._rounds)
        ]
        times_s = dict(zip(("Vigil", "SciPy, emd and antropy"), np.min(turns, axis=0), strict=True))
        return Comparison("One second of six channels, whole analysis", times_s)

    def real_time(self) -> Iterator[str]:
        yield "| EEG channels | CPU a second of EEG | Real-time factor | A day takes | Windows usable |"
        yield "|---|---|---|---|---|"
        for clips in (self._six, self._sixteen):
            cost_s = _pass_s(clips, self._vigil, 3 * self._rounds)
            speed = f"{duration(cost_s)} | {1 / cost_s:,.0f} | {86_400 * cost_s:.0f} s"
            yield f"| {len(clips[0].layout.eeg)} | {speed} | {self._usable(clips):.0%} |"

    def profile(self) -> Iterator[str]:
        """Sampled, since a tracing profiler would inflate the many small calls."""
        samples: Counter[str] = Counter()
        signal.signal(signal.SIGALRM, lambda _, frame: samples.update(_module_of(frame)))
        deadline_s = time.process_time() + PROFILE_S
        while time.process_time() < deadline_s:
            for clip in self._six:
                feed = _warmed(self._vigil, clip)
                signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
                for second in clip.seconds[WARM_UP_S:]:
                    feed(second)
                signal.setitimer(signal.ITIMER_REAL, 0)
        yield "| Module, with the NumPy and LiteRT calls that it makes | Share |\n|---|---|"
        largest = samples.most_common(10)
        for name, count in [*largest, ("all others", samples.total() - sum(dict(largest).values()))]:
            yield f"| {name} | {count / samples.total():.0%} |"

    def _vigil(self, clip: Clip) -> Feed:
        analyzer = Analyzer(clip.layout, scorer=self._models)
        return lambda samples_uv: analyzer.feed(Block(samples_uv))

    def _usable(self, clips: list[Clip]) -> float:
        """A rejected window costs less and a missing model nothing, so neither may pass unseen."""
        results = []
        for clip in clips:
            analyzer = Analyzer(clip.layout, scorer=self._models)
            results += analyzer.feed(Block(np.hstack(clip.seconds)))[WARM_UP_S:]
        if all(second.scores.activity is None for second in results):
            raise SystemExit("the model gave no score, so the analysis was not whole")
        return float(np.mean([cause is None for second in results for cause in second.quality]))


def _clip(path: Path, names: tuple[str, ...]) -> Clip:
    labels, samples_uv = read(path)
    channels = [parse_label(label) for label in labels]
    rows = [[channel.name for channel in channels].index(name) for name in (*names, "ECG")]
    seconds = [second.copy() for second in np.hsplit(samples_uv[rows], samples_uv.shape[1] // RATE_HZ)]
    return Clip(Layout(tuple(channels[row] for row in rows), RATE_HZ), seconds)


def _peer(clip: Clip) -> Feed:
    peer = PeerAnalysis(len(clip.layout.eeg))
    return lambda samples_uv: peer.feed(samples_uv[:-1])


def _warmed(start: Callable[[Clip], Feed], clip: Clip) -> Feed:
    feed = start(clip)
    for second in clip.seconds[:WARM_UP_S]:
        feed(second)
    return feed


def _pass_s(clips: list[Clip], start: Callable[[Clip], Feed], passes: int) -> float:
    """CPU seconds for each second of EEG, in the best pass over all clips."""
    totals_s = [0.0] * passes
    for number in range(passes):
        for clip in clips:
            feed = _warmed(start, clip)
            began_s = time.process_time()
            for second in clip.seconds[WARM_UP_S:]:
                feed(second)
            totals_s[number] += time.process_time() - began_s
    return min(totals_s) / sum(len(clip.seconds) - WARM_UP_S for clip in clips)


def _module_of(frame: FrameType | None) -> list[str]:
    """The innermost module of ours on the stack, if there is one."""
    while frame and not frame.f_globals["__name__"].startswith("vigil"):
        frame = frame.f_back
    return [frame.f_globals["__name__"]] if frame else []
