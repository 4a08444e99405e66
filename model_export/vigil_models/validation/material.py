"""Real recordings, made ready to be mixed with a simulated ward."""

from collections.abc import Sequence
from pathlib import Path

import edfio
import numpy as np
import wfdb
from scipy import signal

from vigil.analysis import RATE_HZ
from vigil.analysis.conditioning.filters import LOW_PASS, PASS_BAND_HZ, butterworth, notch
from vigil.analysis.conditioning.resampling import Resampler
from vigil.errors import VigilError
from vigil.files import open_recording
from vigil.settings import DEFAULT_MONTAGE
from vigil.signals import Floats

ELECTRODES = tuple(name for name in DEFAULT_MONTAGE if name != "ECG")
_PASS_BAND = np.concatenate([butterworth(2, PASS_BAND_HZ[0], "highpass"), notch((50, 60)), LOW_PASS])
_LONGEST_ECG_S = 240


def box_eeg(path: Path, names: Sequence[str] = ELECTRODES) -> Floats:
    """(names, samples) at 250 Hz, less any flat padding at the end. A missing ECG lead is NaN."""
    file = open_recording(path)
    samples = resampled(np.hstack([block.samples_uv for block in file.blocks()]), file.layout.sample_rate_hz)
    found = {channel.name: row for channel, row in zip(file.layout.channels, samples, strict=True)}
    found.setdefault("ECG", np.full(samples.shape[1], np.nan))
    if missing := [name for name in names if name not in found]:
        raise VigilError(f"{path} has no {', '.join(missing)}")
    eeg = np.array([found[name] for name in names])
    moving = np.flatnonzero(np.abs(np.diff(eeg[0])) > 1e-6)
    return eeg[:, : (moving[-1] + 2) // RATE_HZ * RATE_HZ]


def scaled_to(eeg: Floats, median_uv: float) -> Floats:
    """Scaled so that the median peak to peak in 0.5-40 Hz, over channels and seconds, is `median_uv`."""
    passed = signal.sosfiltfilt(_PASS_BAND, eeg)[:, : eeg.shape[1] // RATE_HZ * RATE_HZ]
    return np.asarray(eeg * median_uv / np.median(np.ptp(passed.reshape(len(eeg), -1, RATE_HZ), axis=2)))


def real_ecgs(data_dir: Path) -> list[Floats]:
    """Each recording in the data's ecg folder, as `Ward.real_ecg` takes it."""
    recordings = []
    for path in sorted((data_dir / "ecg").iterdir()):
        if path.suffix == ".edf":
            lead = edfio.read_edf(path).signals[0]
            recordings.append(resampled(np.array([lead.data]), lead.sampling_frequency))
        elif path.suffix == ".hea":
            record = wfdb.rdrecord(str(path.with_suffix("")))
            rows = [row for row, unit in enumerate(record.units) if unit == "mV"]
            recordings.append(
                resampled(record.p_signal.T[rows[-3:], : round(_LONGEST_ECG_S * record.fs)], record.fs)
            )
    return [_looped(leads) for leads in recordings]


def resampled(samples: Floats, rate_hz: float) -> Floats:
    resampler = Resampler(rate_hz, RATE_HZ, len(samples))
    return np.hstack([resampler.push(samples), resampler.flush()])


def _looped(leads: Floats) -> Floats:
    """Band-passed, scaled to a QRS of 1, and cut to whole cycles."""
    leads = signal.sosfiltfilt(_PASS_BAND, leads)[:, 3 * RATE_HZ : -5 * RATE_HZ]
    leads = leads[:, : leads.shape[1] // RATE_HZ * RATE_HZ]
    leads /= np.median(np.ptp(leads.reshape(len(leads), -1, RATE_HZ), axis=2), axis=1)[:, None]
    tallest = leads[0] * np.sign(np.mean(leads[0] ** 3))
    beats = signal.find_peaks(tallest, height=0.35, distance=0.35 * RATE_HZ)[0]
    before_p_wave = RATE_HZ // 4
    loop = leads[:, beats[1] - before_p_wave : beats[-1] - before_p_wave]
    return np.asarray(loop - np.linspace(0, 1, loop.shape[1]) * (loop[:, -1:] - loop[:, :1]))
