"""Everything in an ICU recording that is not the brain."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vigil.settings import DEFAULT_MONTAGE
from vigil.signals import Floats
from vigil.simulation import body, room
from vigil.simulation.heart import Conduction
from vigil.simulation.site import Site
from vigil.simulation.stream import Stream


@dataclass(frozen=True, slots=True, kw_only=True)
class Ward:
    """Sizes are peak to peak on the channel that shows them most, unless they say rms."""

    noise_uv: float = 0.3
    """RMS in 0.5-40 Hz."""
    pink_share: float = 0.2
    """Of the noise's power, from the electrodes rather than the amplifier."""
    heartbeat_uv: float = 12.0
    heart_rate_bpm: float = 75.0
    irregularity: float = 0.01
    """Standard deviation of the interval between beats, as a share of it."""
    ectopic_share: float = 0.0
    ectopic_forms: int = 1
    """How many shapes the ectopic beats have, up to three."""
    ectopic_run: int = 1
    """How many come in a row."""
    conduction: Conduction = Conduction.NORMAL
    breath_hz: float = 0.25
    breath_depth: float = 0.08
    """How much breathing changes the size of the heartbeat."""
    real_ecg: Floats | None = field(default=None, compare=False)
    """Up to three leads at 250 Hz with a QRS of about 1, played in place of the simulated heart."""
    real_lead: Floats | None = field(default=None, compare=False)
    """What the ECG lead shows of that heart, with the chest's own noise; else the first of those leads."""
    real_breath: Floats | None = field(default=None, compare=False)
    """Whole breaths at 250 Hz that span about 1, played in place of the simulated ventilator."""
    real_noise: Floats | None = field(default=None, compare=False)
    """An electrode's noise at 250 Hz that spans about 1 in a second, for the bad electrode."""
    lead_uv: float = 1000.0
    """The QRS in the ECG lead."""
    mains_uv: float = 30.0
    """RMS."""
    mains_hz: float = 50.0
    pulse_uv: float = 0.0
    ventilator_uv: float = 0.0
    ventilator_lead_uv: float = 0.0
    """How far each breath moves the ECG lead's baseline."""
    pump_uv: float = 0.0
    """A drip, or an infusion pump: one spike at each stroke."""
    dialysis_uv: float = 0.0
    mattress_uv: float = 0.0
    tubing_uv: float = 0.0
    """Water in the ventilator's tubing: a short rhythmic burst at each breath."""
    bad_electrode_uv: float = 0.0
    sweat_uv: float = 0.0
    muscle_uv: float = 0.0
    """RMS, on some of the channels."""
    pops_per_minute: float = 0.0

    @classmethod
    def random(
        cls, rng: np.random.Generator, ecgs: Sequence[Floats] = (), *, artefacts: bool = True
    ) -> "Ward":
        """A ward with noise, mains and a heartbeat of up to 30 µV, and perhaps with the other artefacts."""

        def sometimes(chance: float, low: float, high: float) -> float:
            size = float(np.exp(rng.uniform(np.log(low), np.log(high))))
            return size if rng.random() < chance and artefacts else 0.0

        return cls(
            noise_uv=rng.uniform(0.25, 0.5),
            pink_share=rng.uniform(0, 0.6),
            heartbeat_uv=rng.uniform(4, 30),
            heart_rate_bpm=rng.uniform(50, 120),
            irregularity=rng.uniform(0.002, 0.03),
            ectopic_share=0.01 * (rng.random() < 0.25),
            breath_hz=rng.uniform(0.17, 0.4),
            breath_depth=rng.uniform(0, 0.15),
            real_ecg=ecgs[int(rng.integers(len(ecgs)))] if len(ecgs) and rng.random() < 0.5 else None,
            lead_uv=rng.uniform(400, 2000),
            mains_uv=float(np.exp(rng.uniform(0, np.log(600)))),
            mains_hz=float(rng.choice([50, 60])),
            pulse_uv=sometimes(0.3, 1, 15),
            ventilator_uv=sometimes(0.3, 1, 30),
            pump_uv=sometimes(0.15, 1, 10),
            sweat_uv=sometimes(0.3, 10, 300),
            muscle_uv=sometimes(0.2, 0.5, 15),
            pops_per_minute=sometimes(0.15, 0.2, 6),
        )

    def signal(self, channels: Sequence[str] = DEFAULT_MONTAGE, seed: int = 0) -> Stream:
        """What this ward adds to each channel. The names "ECG" and "Artefact" mark those leads."""
        site = Site(channels, seed)
        sources = [
            (room.noise, 1),
            (body.heartbeat, 1),
            (room.mains, 1),
            (body.ventilator, self.ventilator_uv + self.ventilator_lead_uv),
            (room.pump, self.pump_uv),
            (body.sweat, self.sweat_uv),
            (body.muscle, self.muscle_uv),
            (room.pops, self.pops_per_minute),
            (room.dialysis, self.dialysis_uv),
            (room.mattress, self.mattress_uv),
            (room.tubing, self.tubing_uv),
            (room.bad_electrode, self.bad_electrode_uv),
        ]
        # A source's place in the list seeds it, so new ones go at the end.
        streams = [
            source(self, np.random.default_rng([seed, number]), site)
            for number, (source, size) in enumerate(sources)
            if size
        ]
        return Stream(np.sum(seconds, axis=0) for seconds in zip(*streams, strict=True))


VENTILATED = Ward(ectopic_share=0.05, ectopic_forms=2, ventilator_uv=10, ventilator_lead_uv=100)
"""The demonstration's ward."""
