"""The pattern flag on real clips, by their sources' own descriptions, and in silent wards."""

import re
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import sosfilt

from vigil.analysis import RATE_HZ
from vigil.analysis.conditioning.filters import butterworth
from vigil.settings import DEFAULT_MONTAGE
from vigil.signals import Floats, Layout
from vigil.simulation import Ward, layout
from vigil_models.validation.clips import Clip, analysed, clips, counted, run_each
from vigil_models.ward import Part, RealWard

_PATTERN = re.compile(r"RDA|PD|SZ|NCSE|seizure")
_FEWEST_FOUND = 0.8, 0.7  # with all electrodes, and with the box's six
_MOST_FALSE = 0.05
_WARD_S = 180
_MACHINES = ("pump_uv", "dialysis_uv", "mattress_uv", "tubing_uv", "bad_electrode_uv", "pulse_uv")
_MACHINE_UV = 5.0, 50.0
_SLOWING_UV, _SLOWING_HZ = 25.0, (0.6, 3.0)
_SEEDS_FROM = 3_000_000

_PATTERNS, _HEALTHY = "Seizure, periodic or rhythmic", "Healthy adults"


def report(data_dir: Path, runs: int = 40) -> list[str]:
    """Prints the tables of docs/validation.md, and gives each share that was missed."""
    missed = [*_report_clips(data_dir), *_report_wards(data_dir, runs)]
    share = np.mean(run_each(_run_slowing, range(runs // 4)))
    print(f"\nSimulated irregular slowing of {_SLOWING_UV:g} µV rms is flagged for {share:.1%} of the time.")
    return missed


def _report_clips(data_dir: Path) -> list[str]:
    every, missed = clips(data_dir), []
    flags = dict(zip(every, run_each(_run_clip, every), strict=True))
    print("| Clips | Flagged with all electrodes | With the box's six |\n|---|---|---|")
    for title in (_PATTERNS, _HEALTHY, "ICU slowing", "Other ICU clips"):
        columns = [[flags[clip][box] for clip in every if _group(clip) == title] for box in (0, 1)]
        print(f"| {title} | {' | '.join(map(counted, columns))} |")
        for column, fewest in zip(columns, _FEWEST_FOUND, strict=True):
            if title == _PATTERNS and np.mean(column) < fewest:
                missed.append(f"Patterns: under {fewest:.0%} of the clips with one are flagged")
            if title == _HEALTHY and np.mean(column) > _MOST_FALSE:
                missed.append(f"Patterns: over {_MOST_FALSE:.0%} of healthy adults are flagged")
    return missed


def _report_wards(data_dir: Path, runs: int) -> list[str]:
    flags = run_each(partial(_run_ward, data_dir), range(runs))
    columns = [[pair[lead] for pair in flags] for lead in (0, 1)]
    print("\n| Silent wards | Flagged with the ECG lead | Without it |\n|---|---|---|")
    print(f"| A real heart and breath, and a machine in six of eight | {' | '.join(map(counted, columns))} |")
    if max(map(np.mean, columns)) > _MOST_FALSE:
        cases = [seed for seed, pair in enumerate(flags) if any(pair)]
        return [f"Patterns: over {_MOST_FALSE:.0%} of silent wards are flagged; cases {cases}"]
    return []


def _group(clip: Clip) -> str:
    if clip.healthy:
        return _HEALTHY
    if _PATTERN.search(clip.description):
        return _PATTERNS
    return "ICU slowing" if "Diffuse" in clip.description else "Other ICU clips"


def _run_clip(clip: Clip) -> tuple[bool, bool]:
    whole, box = clip.read(box=False), clip.read(box=True)
    flagged = _flagged(*box)
    return flagged if whole[1] == box[1] else _flagged(*whole), flagged


def _run_ward(data_dir: Path, number: int) -> tuple[bool, bool]:
    """With the ECG lead, and without it."""
    rng, real = np.random.default_rng(_SEEDS_FROM + number), RealWard(data_dir / "ward", Part.HELD_OUT)
    ward = real.with_ventilator(real.with_heart(Ward.random(rng, artefacts=False), number), rng)
    if (which := number % (len(_MACHINES) + 2)) < len(_MACHINES):
        size_uv = float(np.exp(rng.uniform(*np.log(_MACHINE_UV))))
        ward = replace(ward, real_noise=real.noise(rng), **{_MACHINES[which]: size_uv})  # type: ignore[arg-type]
    signal = ward.signal(DEFAULT_MONTAGE, _SEEDS_FROM + number).read(_WARD_S * RATE_HZ)
    return _flagged(signal, layout()), _flagged(signal[:-1], layout(DEFAULT_MONTAGE[:-1]))


def _run_slowing(number: int) -> float:
    """The real clips of slowing last 15 s, too short to show how often chance raises the flag."""
    signal = Ward().signal(DEFAULT_MONTAGE, _SEEDS_FROM + number).read(_WARD_S * RATE_HZ)
    noise = np.random.default_rng(_SEEDS_FROM + number).normal(size=signal.shape)
    slow = sosfilt(butterworth(1, _SLOWING_HZ, "bandpass"), noise[:-1] + noise[-1])
    signal[:-1] += slow * _SLOWING_UV / slow.std()
    return float(np.mean([second.pattern is not None for second in analysed(signal, layout())]))


def _flagged(samples_uv: Floats, its_layout: Layout) -> bool:
    return any(second.pattern for second in analysed(samples_uv, its_layout))


if __name__ == "__main__":
    sys.exit("\n".join(report(Path(sys.argv[1]))) or 0)
