"""A file as the analysis needs it: named channels, microvolts and one rate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from vigil.errors import VigilError, naming
from vigil.files.montage import listed, understand
from vigil.files.source import Signal, Source
from vigil.labels import is_unknown
from vigil.signals import Block, Channel, Floats, Kind, Layout
from vigil.units import is_other_quantity, is_rate, microvolts_per

if TYPE_CHECKING:
    from vigil.store.annotations import Provenance

COARSEST_STEP_UV = 0.5  # four steps in the 2 µV that decide a finding
_SLOWEST_HZ = 50  # beside faster EEG, a slower signal is a trend
_SLOWEST_BREATH_HZ = 1  # two samples in each breath, at 30 a minute
_LARGEST_UV = 1e12  # no measurement; squaring more than this would overflow further on


@dataclass(frozen=True, slots=True)
class FileChannel:
    """One signal of a file, analysed or not."""

    channel: Channel
    sample_rate_hz: float
    unit: str
    """As the file wrote it."""
    scale_uv: float | None
    """Microvolts in one unit; None for a signal that is not a voltage."""


class EegFile:
    """An open file. It holds no samples and no handle: every call of `blocks` reads from the start."""

    def __init__(self, path: Path, source: Source, unit: str | None, names: Sequence[str] | None) -> None:
        self.path = path
        self.format = source.format
        self.annotations = source.annotations
        self.mains_hz = source.mains_hz
        self.patient = source.patient
        """The patient's identifier as the file gives it; empty if there is none."""
        self.start = source.start
        """The file's own local time, if it has one."""
        self.export = _provenance(source)
        """What a file that Vigil exported says of its recording; None for any other file."""
        self.duration_s = self.export.duration_s if self.export else source.duration_s
        self._chunks = source.chunks

        warnings = list(source.warnings)
        live = self.export.header.layout if self.export else None
        if live and names is None:
            channels = list(live.channels)
        else:
            channels = understand([signal.label for signal in source.signals], names, warnings)
        pairs = list(zip(channels, source.signals, strict=True))
        rate_hz = max(
            [signal.sample_rate_hz for channel, signal in pairs if channel.kind is Kind.EEG]
            or [signal.sample_rate_hz for signal in source.signals]
        )
        self.signals = tuple(_interpret(channel, signal, unit, rate_hz) for channel, signal in pairs)
        """Every signal, in the file's order."""
        self._rows = [
            row
            for row, signal in enumerate(self.signals)
            if signal.channel.kind is not Kind.OTHER or (signal.scale_uv and signal.sample_rate_hz == rate_hz)
        ]
        eeg = [
            (a, b) for a, b in zip(self.signals, source.signals, strict=True) if a.channel.kind is Kind.EEG
        ]
        unknown = [signal for _, signal in eeg if not unit and microvolts_per(signal.unit) is None]
        strange = [
            signal.channel.label
            for signal in self.signals
            if signal.channel.kind is Kind.OTHER and is_unknown(signal.channel.label)
            if signal.sample_rate_hz == rate_hz and (signal.scale_uv or not signal.unit)
        ]
        if strange and eeg and not live and names is None:
            warnings.append(
                f"left out as not understood: {listed(strange)}; name any EEG or ECG with --channels"
            )
        self.warnings = (*warnings, *_doubts(eeg, unknown, unit))
        self.layout = Layout(tuple(self.signals[row].channel for row in self._rows), rate_hz, not unknown)
        if live:
            self.layout = replace(live, channels=tuple(channels), unit_known=live.unit_known or bool(unit))
            self._rows = list(range(len(channels)))

    def blocks(self) -> Iterator[Block]:
        """The rows of `layout`, from the first sample to the last."""
        chunks: Iterator[list[Floats]] = ([chunk[row] for row in self._rows] for chunk in self._microvolts())
        rates_hz = [self.signals[row].sample_rate_hz for row in self._rows]
        if len(set(rates_hz)) > 1:
            chunks = _at_one_rate(chunks, rates_hz, self.layout.sample_rate_hz)
        blocks = (Block(np.stack(chunk)) for chunk in chunks if chunk and chunk[0].size)
        with naming(self.path):
            yield from self.export.restore(blocks) if self.export else blocks

    def deviations_uv(self) -> list[float | None]:
        """The population SD of each of `signals`, unfiltered, at its own rate. Reads the whole file."""
        count, mean, squares = np.zeros((3, len(self.signals)))
        for chunk in (
            (list(block.samples_uv) for block in self.blocks()) if self.export else self._microvolts()
        ):
            for row, samples in enumerate(chunk):
                if (present := samples[np.isfinite(samples)]).size:
                    # Chan's update, as sums of squares would lose microvolts beside a large offset.
                    shift, share = present.mean() - mean[row], present.size / (count[row] + present.size)
                    squares[row] += present.var() * present.size + shift**2 * count[row] * share
                    mean[row] += shift * share
                    count[row] += present.size
        return [
            math.sqrt(total / n) if n and signal.scale_uv else None
            for total, n, signal in zip(squares, count, self.signals, strict=True)
        ]

    def _microvolts(self) -> Iterator[list[Floats]]:
        scales = [
            signal.scale_uv or (1.0 if signal.channel.kind is Kind.BREATH else math.nan)
            for signal in self.signals
        ]
        with naming(self.path):
            for chunk in self._chunks():
                yield [
                    np.where(np.abs(samples) < _LARGEST_UV / scale, samples, np.nan) * scale
                    for samples, scale in zip(chunk, scales, strict=True)
                ]


def _provenance(source: Source) -> "Provenance | None":
    if not source.annotations:
        return None
    from vigil.store.annotations import decode

    export = decode(source.annotations)
    if export and (
        len(export.header.layout.channels) != len(source.signals)
        or export.duration_s > source.duration_s * 1.001
        or len({signal.sample_rate_hz for signal in source.signals}) > 1
    ):
        raise VigilError("is a Vigil export that has been cut or edited; export the recording again")
    return export


def _interpret(channel: Channel, signal: Signal, unit: str | None, rate_hz: float) -> FileChannel:
    if channel.kind is Kind.BREATH:
        if signal.sample_rate_hz < _SLOWEST_BREATH_HZ or is_rate(signal.unit):
            channel = replace(channel, kind=Kind.OTHER)
    elif signal.sample_rate_hz < min(_SLOWEST_HZ, rate_hz) or is_other_quantity(signal.unit):
        channel = replace(channel, kind=Kind.OTHER)
    scale = microvolts_per(signal.unit)
    if scale is None and channel.kind not in (Kind.OTHER, Kind.BREATH):
        scale = microvolts_per(unit or "uV")
    if scale and signal.full_scale:
        channel = replace(channel, full_scale_uv=signal.full_scale * scale)
    return FileChannel(channel, signal.sample_rate_hz, signal.unit, scale)


def _doubts(eeg: list[tuple[FileChannel, Signal]], unknown: list[Signal], unit: str | None) -> Iterator[str]:
    if unknown:
        stated = f"the unit {unknown[0].unit!r} is not known" if unknown[0].unit else "no unit is stated"
        which = "" if len(unknown) == len(eeg) else f" for {listed([signal.label for signal in unknown])}"
        yield f"{stated}{which}: µV is assumed, and inactivity cannot be reported until --unit is given"
    if unit and (other := [raw.unit for signal, raw in eeg if signal.scale_uv != microvolts_per(unit)]):
        yield f"--unit {unit} is not used where the file states its unit, {other[0]}"
    step_uv = max(((raw.step or 0) * (signal.scale_uv or 0) for signal, raw in eeg), default=0)
    if step_uv > COARSEST_STEP_UV * 1.001:
        yield f"the samples have steps of up to {step_uv:.2g} µV, too coarse to show 2 µV well"


def _at_one_rate(
    chunks: Iterator[list[Floats]], rates_hz: list[float], to_hz: float
) -> Iterator[list[Floats]]:
    from vigil.analysis.conditioning.resampling import Resampler

    resamplers = {row: Resampler(rate, to_hz, 1) for row, rate in enumerate(rates_hz) if rate != to_hz}
    held = [np.empty(0) for _ in rates_hz]
    for chunk in chunks:
        for row, samples in enumerate(chunk):
            arrived = resamplers[row].push(samples[None])[0] if row in resamplers else samples
            held[row] = np.concatenate([held[row], arrived])
        ready = min(samples.size for samples in held)
        yield [samples[:ready] for samples in held]
        held = [samples[ready:] for samples in held]
    left = held[rates_hz.index(to_hz)].size
    for row, resampler in resamplers.items():
        held[row] = np.concatenate([held[row], resampler.flush()[0], np.full(left, np.nan)])
    yield [samples[:left] for samples in held]
