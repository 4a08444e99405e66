"""How well a file's spectrum shows a filter that it does not state, on simulated patients."""

import argparse
import tempfile
from pathlib import Path

import edfio
import numpy as np
from scipy.signal import butter, sosfilt, sosfiltfilt

import vigil
from vigil.settings import DEFAULT_MONTAGE
from vigil.simulation import Ward

RATE_HZ, SECONDS, RUN_IN_S = 250, 30, 5
SLOW_BRAINS_HZ = [(0.5, 1.5), (0.5, 2), (0.5, 4), (1, 3), (4, 8)]
FAST_BRAINS_HZ = [(8, 13), (13, 25), (18, 28)]
ROWS = {
    "Silence, unfiltered": ([None], [(0, 0)]),
    "Silence behind 0.5-70 Hz": ([None], [(0.5, 70)]),
    "Slow waves behind a high-pass of 1.6 to 3 Hz": (SLOW_BRAINS_HZ, [(hz, 0) for hz in (1.6, 2, 3)]),
    "Slow waves behind a high-pass of 5.3 to 16 Hz": (SLOW_BRAINS_HZ, [(hz, 0) for hz in (5.3, 10, 16)]),
    "Fast waves behind a low-pass of 5 to 25 Hz": (FAST_BRAINS_HZ, [(0, hz) for hz in (5, 10, 15, 20, 25)]),
}


def recorded(path: Path, rng: np.random.Generator, brain_hz: tuple | None, band_hz: tuple) -> Path:
    """A random ward, and a brain of 1 to 4 µV rms, through Butterworth filters of a random order."""
    x = (
        Ward.random(rng, artefacts=False)
        .signal(seed=int(rng.integers(2**31)))
        .read(RATE_HZ * (SECONDS + RUN_IN_S))[:7]
    )
    if brain_hz:
        noise = rng.normal(size=(6, x.shape[1] + 4000))
        brain = sosfiltfilt(butter(4, brain_hz, "band", fs=RATE_HZ, output="sos"), noise)[:, 2000:-2000]
        x[:6] += brain / brain.std() * rng.choice([1, 2, 4])
    order, apply = rng.choice([1, 2, 4]), (sosfilt, sosfiltfilt)[rng.integers(2)]
    for corner_hz, kind in zip(band_hz, ("highpass", "lowpass"), strict=True):
        if corner_hz:
            x = apply(butter(order, corner_hz, kind, fs=RATE_HZ, output="sos"), x)
    signals = [
        edfio.EdfSignal(row, RATE_HZ, label=label, physical_dimension="uV", physical_range=(-4000, 4000))
        for row, label in zip(x[:, RUN_IN_S * RATE_HZ :].clip(-4000, 4000), DEFAULT_MONTAGE, strict=False)
    ]
    edfio.Edf(signals).write(path)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=200, help="for each row")
    count, rng = parser.parse_args().files, np.random.default_rng(2)

    print(f"| Of {count} files | Barred | Ever `quiet` |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, choices in ROWS.items():
            barred = quiet = 0
            for _ in range(count):
                path = recorded(
                    Path(folder, "a.edf"), rng, *(each[rng.integers(len(each))] for each in choices)
                )
                if vigil.open_recording(path).layout.doubts:
                    barred += 1
                else:
                    quiet += any(period.finding == "quiet" for period in vigil.analyze(path).periods)
            print(f"| {name} | {barred} | {quiet} |", flush=True)


if __name__ == "__main__":
    main()
