"""From real patients to labelled windows for the shipped model."""

from collections.abc import Sequence

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from vigil.analysis.criteria import STARTING_S
from vigil.model.inputs import Inputs
from vigil.signals import Floats
from vigil_models.data.cohort import Entry
from vigil_models.data.dataset import ANY_SLOTS
from vigil_models.data.faint import FAINTEST_UV, shows_brain
from vigil_models.data.samples import Samples
from vigil_models.shipped.cases import DURATION_S, FURTHER_DOWN, Case, make_pair, pink_noise
from vigil_models.validation.material import box_eeg
from vigil_models.ward import Part, RealWard

INPUTS = Inputs(context_s=8, slots=ANY_SLOTS)


def make_windows(
    entries: Sequence[Entry],
    ecgs: Sequence[Floats],
    real: RealWard | None = None,
    *,
    pairs: int,
    seed: int,
    damaged_copies: int = 0,
) -> Samples:
    """Windows from `pairs` pairs of cases for each recording. Their origin is the case's `Kind`."""
    jobs = (
        delayed(_of_recording)(entry, ecgs, real, pairs, damaged_copies, (seed, number))
        for number, entry in enumerate(entries)
    )
    parts = Parallel(-1, return_as="generator")(jobs)
    return Samples.joined(
        list(tqdm(parts, "Wards", len(entries), unit="recording", leave=False, disable=None))
    )


def _of_recording(
    entry: Entry,
    ecgs: Sequence[Floats],
    real: RealWard | None,
    pairs: int,
    damaged_copies: int,
    seed: tuple[int, int],
) -> Samples:
    rng, eeg_uv = np.random.default_rng(seed), box_eeg(entry.path)
    cases, parts = [case for _ in range(pairs) for case in make_pair(rng, eeg_uv, ecgs, real)], []
    if real and real.part is Part.HELD_OUT:
        cases.append(pink_noise(rng))
    for case in cases:
        windows = _of_case(
            rng,
            case,
            damaged_copies,
            FAINTEST_UV * (FURTHER_DOWN if real and real.part is Part.DEVELOPMENT else 1),
        )
        parts.append(Samples.of(windows, case.kind.active, entry.patient, [case.kind] * len(windows)))
    return Samples.joined(parts)


def _of_case(rng: np.random.Generator, case: Case, damaged_copies: int, least_uv: float) -> list[Floats]:
    features = case.features()
    shown = shows_brain(case.brain_uv, least_uv)[-DURATION_S:]
    windows = []
    for end in range(STARTING_S, DURATION_S + 1):
        seconds = slice(end - INPUTS.context_s, end)
        for copy in range(1 + damaged_copies):
            context = _damaged(rng, features[seconds]) if copy else features[seconds]
            usable = np.isfinite(context[..., 0])
            # The pause between two bursts, or a rejected channel, leaves an active case nothing to show.
            if usable[-1].any() and case.kind.active == (shown[seconds] & usable).any():
                windows.append(INPUTS.arrange(context, ()))
    return [window for window in windows if window is not None]


def _damaged(rng: np.random.Generator, context: Floats) -> Floats:
    """As if some channels were missing and some windows had been rejected."""
    seconds, channels = context.shape[:2]
    lost = np.zeros((seconds, channels), dtype=bool)
    lost[:, rng.permutation(channels)[: rng.integers(channels)]] = True
    if rng.random() < 0.4:
        lost[: rng.integers(seconds - 2)] = True
        lost |= rng.random(lost.shape) < 0.1
    return np.where(lost[..., np.newaxis], np.nan, context)
