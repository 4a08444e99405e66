"""Recordings with made-up results, for tests that need a chosen course and no analysis."""

import gzip
from dataclasses import replace
from pathlib import Path

import numpy as np

from vigil.analysis.results import (
    FEATURES,
    POWER_BANDS_HZ,
    SPECTRUM_HZ,
    Background,
    Category,
    Excursion,
    Scores,
    Second,
)
from vigil.findings import Cause, Finding, Verdict
from vigil.signals import Block, Channel, Kind, Layout
from vigil.store import Header, Library
from vigil.store.seconds import unrecorded

COUNT_UV = 187_500 / 8_388_607
ELECTRODES = ("Fp1", "Fp2", "F3", "F4", "F7", "F8")
LAYOUT = Layout(
    (
        *(Channel(name, Kind.EEG, name, full_scale_uv=187_500.0) for name in ELECTRODES),
        Channel("ECG", Kind.ECG, full_scale_uv=187_500.0),
    ),
    250.0,
)
HEADER = Header(LAYOUT, source="Cyton", reference="A2")


def samples(length, seed=0, rows=7):
    """Whole counts, each row with an offset of its own so that a mix-up shows."""
    counts = np.random.default_rng(seed).normal(0, 100, (rows, length)).round()
    return (counts + 100_000 * np.arange(1, rows + 1)[:, np.newaxis]) * COUNT_UV


def gap(length, rows=7):
    return np.full((rows, length), np.nan)


_PLAIN = Second(
    index=0,
    verdict=Verdict(Finding.QUIET),
    quality=(None,) * 6,
    amplitude_uv=np.full(6, 1.5),
    noise_uv=np.full(6, 0.25),
    pair_amplitude_uv=1.75,
    features=np.full((6, len(FEATURES)), 0.5),
    relative_power=np.full((6, len(POWER_BANDS_HZ)), 0.125),
    spectrum=np.array([[1.0], [4.0]]).repeat(len(SPECTRUM_HZ), axis=1),
    background=Background(1.0, 0.75, 0.5, 0.0, 60.0, Category.SUPPRESSION),
    heart_rate_bpm=72.0,
    mains_hz=50.0,
    scores=Scores(0.125),
)


def second(index, finding=Finding.QUIET, cause=None, quiet_s=0, restarted=False, **changes):
    return replace(_PLAIN, index=index, verdict=Verdict(finding, cause, quiet_s, restarted), **changes)


def without_signal(seconds):
    """The seconds, each after a block of missing samples: a long recording that is quick to make."""
    nothing = Block(gap(250))
    for one in seconds:
        yield nothing
        yield one


def joined(blocks):
    return np.hstack([block.samples_uv for block in blocks])


def care_and_odd_beats():
    """100 s: care restarts the clock at 20 and 60 s, and there are odd beats and 10 s without data."""
    quiet_s = 0
    for index in range(100):
        yield Block(samples(250, index))
        if index in (20, 21, 60):
            wave = Excursion(index + 0.25, ("F3", "F7"), 30.0 + index, 3.0, Cause.MOVEMENT)
            yield second(index, Finding.INDETERMINATE, Cause.EXCURSION, 0, quiet_s > 0, excursion=wave)
            quiet_s = 0
        elif 80 <= index < 90:
            yield unrecorded(index, 6, Cause.NO_DATA)
        else:
            quiet_s += 1
            odd = {"unjudged_s": 0.25, "unjudged_cause": Cause.ODD_BEATS} if index in (30, 32, 50) else {}
            yield second(index, quiet_s=quiet_s, **odd)


def thaw(name, path):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(gzip.decompress((Path(__file__).parent / "version_1" / f"{name}.gz").read_bytes()))
    return path


def released(data_dir, name):
    """Put a recording of version 1 in the folder. Gives what opens it."""
    thaw(name, data_dir / "recordings" / "0001-abcdef.sqlite")
    return lambda: Library(data_dir).open("0001-abcdef")
