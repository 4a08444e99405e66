"""Which real signals there are, which of them training may use, and wards drawn from them."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache
from pathlib import Path

import edfio
import numpy as np
from scipy import signal

from vigil.analysis import RATE_HZ
from vigil.analysis.conditioning.filters import butterworth
from vigil.errors import VigilError
from vigil.signals import Floats
from vigil.simulation import Ward
from vigil_models.validation.material import resampled, scaled_to
from vigil_models.ward.hearts import read_heart

# About one record of each kind of heart, and the most irregular breath, were used to develop and train.
_DEVELOPMENT = {"101", "102", "106", "109", "201", "233", "bidmc_06", "bidmc_09"}
_BREATH_TOP_HZ = 1.2  # above this, a breath trace holds mostly the pulse of its own patient's heart
_VENTILATOR_UV = (5.0, 20.0)
_VENTILATOR_LEAD_SHARE = (0.03, 0.15)  # of the QRS


class Part(StrEnum):
    DEVELOPMENT = "development"
    HELD_OUT = "held out"
    """Every other record in the folder."""


@dataclass(frozen=True, slots=True)
class RealWard:
    """`folder` has hearts/ (WFDB, two leads and beat labels), breaths/ and noise/ (EDF)."""

    folder: Path
    part: Part

    @property
    def hearts(self) -> list[Path]:
        return [path.with_suffix("") for path in self._records("hearts/*.hea")]

    def with_heart(self, ward: Ward, number: int) -> Ward:
        """Numbers go through the records, then through them again with the other lead on the chest."""
        lead, index = divmod(number, len(self.hearts))
        heart = _heart(self.hearts[index], lead % 2)
        return replace(ward, real_ecg=heart.dipole, real_lead=heart.lead, ectopic_share=0)

    def with_ventilator(self, ward: Ward, rng: np.random.Generator) -> Ward:
        paths = self._records("breaths/*.edf")
        return replace(
            ward,
            real_breath=_breaths(paths[rng.integers(len(paths))]),
            ventilator_uv=rng.uniform(*_VENTILATOR_UV),
            ventilator_lead_uv=ward.lead_uv * rng.uniform(*_VENTILATOR_LEAD_SHARE),
        )

    def noise(self, rng: np.random.Generator, name: str = "*") -> Floats:
        """Baseline wander, electrode motion or muscle. Each file has a channel for each part."""
        paths = sorted(self.folder.glob(f"noise/{name}.edf"))
        return _noise(paths[rng.integers(len(paths))], list(Part).index(self.part))

    def _records(self, pattern: str) -> list[Path]:
        wanted = self.part is Part.DEVELOPMENT
        paths = [path for path in sorted(self.folder.glob(pattern)) if (path.stem in _DEVELOPMENT) == wanted]
        if not paths:
            raise VigilError(
                f"{self.folder} has no {self.part} record of {pattern}; name the data with DATA="
            )
        return paths


_heart = cache(read_heart)


@cache
def _breaths(path: Path) -> Floats:
    trace = edfio.read_edf(path).get_signal("Resp")
    breath = resampled(np.array([trace.data]), trace.sampling_frequency)[0]
    breath = signal.sosfiltfilt(butterworth(4, _BREATH_TOP_HZ, "lowpass"), breath)
    low, high = np.percentile(breath, (3, 97))
    breath = (breath - low) / (high - low)
    tops = signal.find_peaks(breath, height=0.6, distance=2 * RATE_HZ)[0]
    loop = breath[tops[1] : tops[-2]]
    return np.asarray(loop - np.linspace(0, 1, len(loop)) * (loop[-1] - loop[0]))


@cache
def _noise(path: Path, channel: int) -> Floats:
    trace = edfio.read_edf(path).signals[channel]
    noise = scaled_to(resampled(np.array([trace.data]), trace.sampling_frequency), 1)[0]
    return np.concatenate([noise, noise[::-1]])
