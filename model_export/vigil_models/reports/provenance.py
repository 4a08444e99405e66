"""What a report was made from, so that it can be judged and made again."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from vigil.analysis.feature_set import FEATURE_VERSION
from vigil.text import printable
from vigil_models.data.dataset import Dataset


@dataclass(frozen=True, slots=True, kw_only=True)
class Provenance:
    data: str
    channels: str
    context: str
    seed: int | None
    """None where nothing is drawn at random."""
    reading: str
    release: str

    @classmethod
    def of(
        cls, source: Path, dataset: Dataset, *, channels: str, context: str, seed: int | None
    ) -> "Provenance":
        cases, reading = dataset.cases(), dataset.reading
        counts = " and ".join(
            f"{sum(label == each for _, each in cases)} {label}"
            for label in (dataset.positive, dataset.negative)
        )
        hours = sum(extract.duration_s for _, extract in dataset.files) / 3600
        sources = sorted({entry.source for entry, _ in dataset.files} - {""})
        options = {
            "cleaned as on the box": True,
            "with FastICA first": reading.ica,
            "keeping rejected windows": reading.keep_artefacts,
            f"unit {reading.unit}": reading.unit,
            f"rate {reading.rate_hz} Hz": reading.rate_hz,
            f"gain {reading.gain}": reading.gain,
        }
        return cls(
            data=printable(
                f"{source}: {len(dataset.files)} files, {hours:.3g} h; patients: {counts}"
                + f"; from {', '.join(sources)}" * bool(sources)
            ),
            channels=channels,
            context=context,
            seed=seed,
            reading=", ".join(words for words, chosen in options.items() if chosen),
            release=f"Vigil {version('vigil-eeg')}, features of version {FEATURE_VERSION}",
        )

    def rows(self) -> dict[str, str]:
        return {
            "Data": self.data,
            "Channels": self.channels,
            "Context": self.context,
            "Seed": "none: nothing is drawn at random" if self.seed is None else str(self.seed),
            "Signal": self.reading,
            "Release": self.release,
        }

    def __str__(self) -> str:
        return "\n".join(f"{name + ':':10}{text}" for name, text in self.rows().items())
