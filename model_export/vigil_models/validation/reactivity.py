"""Reactivity on real EEG, with made-up stimuli and made-up reactions. No real stimulus is tested."""

import sys
from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np
from scipy.ndimage import uniform_filter1d

from vigil.analysis.reactivity import Reactivity, ReactivityTest, Stimulus
from vigil.files import open_recording
from vigil.signals import Floats, Kind, Layout
from vigil_models.validation.clips import Clip, analysed, clips, counted, run_each

_REACTION_S = 12
_SHORTEST_S, _LONG_S = 50, 100
_SEEDS_APART = 1000  # more than there are clips
_MOST_FALSE, _FEWEST_TRUE = 0.05, 0.9
_NOTHING, _HALVED = "Nothing", "The EEG is halved for 12 s"
_ARTEFACTS = {"Real muscle for 12 s": "muscle", "Real electrode movement for 12 s": "electrode_motion"}


@dataclass(frozen=True, slots=True)
class _Case:
    clip: Clip
    seed: int
    noise_dir: Path


def report(data_dir: Path, seed: int = 0) -> list[str]:
    """Prints the table of docs/validation.md, and gives each share that was missed.

    Another `seed` gives other stimulus times and artefacts.
    """
    lengths_s = {clip: open_recording(clip.path).duration_s for clip in clips(data_dir)}
    usable = [clip for clip, length_s in lengths_s.items() if length_s >= _SHORTEST_S]
    outcomes = run_each(
        _run,
        [_Case(clip, _SEEDS_APART * seed + k, data_dir / "ward/noise") for k, clip in enumerate(usable)],
    )
    results = dict(zip(usable, outcomes, strict=True))
    # Where muscle or a fault hides the EEG there is nothing to halve, and `untested` is the right answer.
    judged = [clip for clip in usable if results[clip][_NOTHING] is not Reactivity.UNTESTED]
    columns = {
        "`reactive`, of all": usable,
        "Of those with usable EEG": judged,
        f"Of those over {_LONG_S} s": [clip for clip in judged if lengths_s[clip] > _LONG_S],
    }

    def reactive(title: str, part: list[Clip]) -> list[bool]:
        return [results[clip][title] is Reactivity.REACTIVE for clip in part]

    print(f"| After each of three stimuli | {' | '.join(columns)} |\n|---|---|---|---|")
    for title in (_NOTHING, _HALVED, *_ARTEFACTS):
        print(f"| {title} | {' | '.join(counted(reactive(title, part)) for part in columns.values())} |")
    missed = []
    if np.mean(reactive(_NOTHING, usable)) > _MOST_FALSE:
        missed.append(f"Reactivity: over {_MOST_FALSE:.0%} are reactive with no reaction")
    if np.mean(reactive(_HALVED, usable)) < _FEWEST_TRUE:
        missed.append(f"Reactivity: under {_FEWEST_TRUE:.0%} are reactive with the EEG halved")
    return missed


def _run(case: _Case) -> dict[str, Reactivity]:
    rng = np.random.default_rng(case.seed)
    samples_uv, layout = case.clip.read(box=True)
    samples_uv -= np.median(samples_uv, axis=1, keepdims=True)
    time_s = np.arange(samples_uv.shape[1]) / layout.sample_rate_hz
    onsets_s = _onsets(rng, time_s[-1])
    during = sum((at_s <= time_s) & (time_s < at_s + _REACTION_S) for at_s in onsets_s)
    scalp = np.array([[channel.kind is Kind.EEG] for channel in layout.channels])
    signals = {_NOTHING: samples_uv, _HALVED: samples_uv * (1 - 0.5 * during * scalp)}
    size_uv = np.median(np.abs(samples_uv[scalp[:, 0]] - _slow(samples_uv[scalp[:, 0]], layout)))
    for title, name in _ARTEFACTS.items():
        noise = _noise(case.noise_dir / f"{name}.edf", rng, time_s, len(samples_uv))
        signals[title] = samples_uv + rng.uniform(2, 10) * size_uv * noise * during * scalp
    return {title: _outcome(signal, layout, onsets_s) for title, signal in signals.items()}


def _onsets(rng: np.random.Generator, length_s: float) -> Floats:
    """Three at random, no closer than 16 s, and with 5 s of EEG before the first."""
    first_s, apart_s = 5, _REACTION_S + 4
    slack_s = length_s - first_s - 2 * apart_s - _REACTION_S
    return np.sort(rng.uniform(0, slack_s, 3)) + first_s + apart_s * np.arange(3.0)


def _slow(samples_uv: Floats, layout: Layout) -> Floats:
    return np.asarray(uniform_filter1d(samples_uv, round(layout.sample_rate_hz)))


def _noise(path: Path, rng: np.random.Generator, time_s: Floats, rows: int) -> Floats:
    """Another stretch for each row, with a median size of 1."""
    recorded = edfio.read_edf(path).signals[0]
    own_s = np.arange(len(recorded.data)) / recorded.sampling_frequency
    wave = recorded.data - uniform_filter1d(recorded.data, round(recorded.sampling_frequency))
    starts_s = rng.uniform(0, own_s[-1] - time_s[-1], (rows, 1))
    return np.asarray(np.interp(starts_s + time_s, own_s, wave) / np.median(np.abs(wave)))


def _outcome(samples_uv: Floats, layout: Layout, onsets_s: Floats) -> Reactivity:
    test = ReactivityTest(map(Stimulus, onsets_s.tolist(), ("pain", "sound", "light")))
    for second in analysed(samples_uv, layout):
        test.add(second)
    return test.result().outcome


if __name__ == "__main__":
    sys.exit("\n".join(report(Path(sys.argv[1]), *map(int, sys.argv[2:]))) or 0)
