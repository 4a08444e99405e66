"""Recordings for the shipped model: the same random ward with a real brain in it, and without."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from scipy.signal import butter, sosfiltfilt

from vigil.analysis import Analyzer
from vigil.analysis.results import RATE_HZ
from vigil.settings import DEFAULT_MONTAGE
from vigil.signals import Block, Floats
from vigil.simulation import Ward, layout
from vigil_models.data.faint import FAINTEST_UV as FAINTEST_UV  # a released name
from vigil_models.data.faint import Faintness, made_faint, random_stretch
from vigil_models.validation.material import scaled_to
from vigil_models.ward import Part, RealWard

DURATION_S = 20
"""What is kept of a case. A ventilated one runs for longer first, until the breath is known."""

FURTHER_DOWN = 0.7
"""Faint training examples go down to this share of their size, which gives the model a margin."""

_LEAD_IN_S = 35
_Filter = Callable[[Floats], Floats]

_BOX = DEFAULT_MONTAGE[:6]
_REST_OF_HEAD = ("C3", "C4", "P3", "P4", "O1", "O2", "T7", "T8", "P7", "P8", "Fz", "Cz", "Pz")


class Kind(StrEnum):
    RECORDED = "real EEG as recorded"
    LOW = Faintness.LOW.value
    FAINT = Faintness.FAINT.value
    FOCAL = Faintness.FOCAL.value
    PLAIN = "simulated silence with heartbeat, noise and mains"
    ARTEFACTS = "simulated silence with other artefacts too"
    REAL_WARD = "simulated silence with a real heart, and some with real breaths"
    ELECTRODE_NOISE = "simulated silence with real electrode noise of 1.5 to 5 µV"
    PINK_NOISE = "simulated silence with 1/f noise of 4 µV (not trained on)"

    @property
    def active(self) -> bool:
        return self in _KINDS


_KINDS = {Kind.RECORDED: 0.15, Kind.LOW: 0.2, Kind.FAINT: 0.3, Kind.FOCAL: 0.35}
_REAL_SHARE, _VENTILATED_SHARE, _NOISY_SHARE = 0.55, 0.2, 0.1
_ELECTRODE_NOISE_UV = (1.5, 5.0)
_PINK_NOISE_UV = 4.0


@dataclass(frozen=True, slots=True)
class Case:
    kind: Kind
    channels: tuple[str, ...]
    samples_uv: Floats
    brain_uv: Floats
    """The part of the EEG rows that is cerebral."""

    def features(self) -> Floats:
        """(DURATION_S, EEG channels, FEATURES), from the box's own analysis."""
        analyzer = Analyzer(layout(self.channels))
        seconds = analyzer.feed(Block(self.samples_uv)) + analyzer.finish()
        return np.array([second.features for second in seconds[-DURATION_S:]])


def make_pair(
    rng: np.random.Generator, eeg_uv: Floats, ecgs: Sequence[Floats], real: RealWard | None = None
) -> tuple[Case, Case]:
    """An active case and a silent one that differ by the brain alone."""
    electrodes = _BOX + _REST_OF_HEAD * (rng.random() < 0.06)
    real_heart = real is not None and rng.random() < _REAL_SHARE
    channels = electrodes + ("ECG",) * (real_heart or rng.random() < 0.5)
    ward, duration_s = Ward.random(rng, ecgs, artefacts=not real_heart and rng.random() < 0.4), DURATION_S
    others = (
        ward.pulse_uv
        + ward.ventilator_uv
        + ward.pump_uv
        + ward.sweat_uv
        + ward.muscle_uv
        + ward.pops_per_minute
    )
    silent = Kind.ARTEFACTS if others else Kind.PLAIN
    if real and real_heart:
        ward, silent = real.with_heart(ward, int(rng.integers(len(real.hearts)))), Kind.REAL_WARD
        if rng.random() < _VENTILATED_SHARE:
            ward, duration_s = real.with_ventilator(ward, rng), _LEAD_IN_S + DURATION_S
    recorder = _recording_filter(rng) if duration_s == DURATION_S else np.asarray
    rest_uv = _ward_signal(rng, ward, channels, recorder, duration_s)
    if real and rng.random() < _NOISY_SHARE:
        rest_uv[: len(_BOX)] += recorder(_electrode_noise(rng, real, duration_s))
        silent = Kind.ELECTRODE_NOISE
    kind = list(_KINDS)[rng.choice(len(_KINDS), p=list(_KINDS.values()))]
    eeg_uv, brain_uv = random_stretch(rng, eeg_uv, duration_s), np.zeros_like(rest_uv)
    brain_uv[: len(_BOX)] = recorder(
        eeg_uv if kind is Kind.RECORDED else made_faint(rng, Faintness(kind), eeg_uv)
    )
    if real and real.part is Part.DEVELOPMENT and kind in (Kind.FAINT, Kind.FOCAL):
        brain_uv *= rng.uniform(FURTHER_DOWN, 1)
    return (
        Case(kind, channels, rest_uv + brain_uv, brain_uv[: len(electrodes)]),
        Case(silent, channels, rest_uv, 0 * brain_uv[: len(electrodes)]),
    )


def pink_noise(rng: np.random.Generator) -> Case:
    """Noise with the spectrum of EEG, to show on the card what the model cannot tell from it."""
    length = DURATION_S * RATE_HZ
    samples_uv = (
        Ward.random(rng, artefacts=False).signal(DEFAULT_MONTAGE, int(rng.integers(2**31))).read(length)
    )
    shape = np.maximum(np.fft.rfftfreq(length, 1 / RATE_HZ), 0.3) ** -0.5
    noise_uv = scaled_to(
        np.fft.irfft(np.fft.rfft(rng.standard_normal((len(_BOX), length))) * shape), _PINK_NOISE_UV
    )
    samples_uv[: len(_BOX)] += noise_uv
    return Case(Kind.PINK_NOISE, DEFAULT_MONTAGE, samples_uv, 0 * noise_uv)


def _electrode_noise(rng: np.random.Generator, real: RealWard, duration_s: int) -> Floats:
    """Wander, motion or muscle from real electrodes, on one channel or on all."""
    noise, size_uv = real.noise(rng), np.exp(rng.uniform(*np.log(_ELECTRODE_NOISE_UV)))
    starts = rng.integers(len(noise) - duration_s * RATE_HZ, size=(len(_BOX), 1))
    rows = np.arange(len(_BOX)) == rng.integers(len(_BOX)) if rng.random() < 0.7 else np.ones(len(_BOX))
    return np.asarray(size_uv * rows[:, None] * noise[starts + np.arange(duration_s * RATE_HZ)])


def _recording_filter(rng: np.random.Generator) -> _Filter:
    """None, as on the box, or a band-pass such as hospitals save their files with."""
    if rng.random() < 0.5:
        return lambda x: x
    edges_hz = np.exp(rng.uniform(np.log((0.3, 28)), np.log((1.2, 70))))
    band = butter(rng.integers(1, 5), edges_hz, "bandpass", fs=RATE_HZ, output="sos")
    return lambda x: np.asarray(sosfiltfilt(band, x, padtype="even", padlen=5 * RATE_HZ))


def _ward_signal(
    rng: np.random.Generator, ward: Ward, channels: tuple[str, ...], recorder: _Filter, duration_s: int
) -> Floats:
    """The ward, with a wider range of noise than one amplifier has: any slope, any level, uneven channels."""
    length, rows = duration_s * RATE_HZ, len(channels)
    noise_uv, share = rng.uniform(0.1, 0.62), rng.choice((0, rng.random(), 0.97))
    ward = replace(ward, noise_uv=noise_uv * np.sqrt(1 - share), pink_share=ward.pink_share * rng.integers(2))
    hz = np.fft.rfftfreq(length, 1 / RATE_HZ)
    shape = np.maximum(hz, 0.3) ** (-rng.uniform(0, 1.2) / 2)
    shape *= np.sqrt(len(hz) / np.square(shape[(hz >= 0.5) & (hz <= 40)]).sum())
    # The reference's own noise is in every channel.
    common = rng.choice((0, rng.uniform(0, 0.8)))
    white = np.sqrt(1 - common) * rng.standard_normal((rows, length)) + np.sqrt(common) * rng.standard_normal(
        length
    )
    coloured = np.fft.irfft(np.fft.rfft(white) * shape)
    gains = 1 + rng.choice((0.02, 0.25)) * rng.uniform(-1, 0.6, (rows, 1))
    signal_uv = ward.signal(channels, int(rng.integers(2**31))).read(length)
    return recorder(gains * (signal_uv + noise_uv * np.sqrt(share) * coloured))
