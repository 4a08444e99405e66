"""Each kernel beside its peers, all with default settings and one call a series."""

from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import antropy
import emd
import neurokit2
import numpy as np
import PyEMD

import vigil_kernels
from benchmarks.material import windows
from benchmarks.timing import Comparison, race
from tests.kernels import reference
from tests.kernels.builds import using
from vigil.signals import Floats
from vigil_kernels import _portable

Runner = Callable[[Floats], object]


def compare(data_dir: Path, rounds: int) -> Iterator[Comparison]:
    def timed(kernel: Runner, peers: dict[str, Runner], inputs: list[Floats]) -> dict[str, float]:
        times_s = race({"Vigil": kernel, **peers}, inputs, rounds)
        with using(_portable):
            return times_s | race({"portable": kernel}, inputs, rounds)

    seconds = _seconds(data_dir)
    half_minutes = windows(data_dir, "icu/sparcnet_*.edf", 7_500, 6)
    minutes = windows(data_dir, "healthy/eegmmidb_*.edf", 15_000, 8)

    kernel = vigil_kernels.approximate_entropy
    peers = {"antropy": antropy.app_entropy, "NeuroKit2": _neurokit_apen}
    for inputs in (seconds, half_minutes):
        _check_equal(kernel, peers, inputs)
        yield Comparison(f"ApEn, {len(inputs[0]):,} samples", timed(kernel, peers, inputs))

    peers = {"emd": emd.sift.sift, "PyEMD": PyEMD.EMD().emd}
    yield Comparison("2T-EMD, 250 samples", timed(vigil_kernels.ttemd, peers, seconds))

    kernel = vigil_kernels.permutation_entropy
    peers = {"antropy": lambda x: antropy.perm_entropy(x, normalize=True)}
    _check_equal(kernel, peers, minutes)
    yield Comparison("Permutation entropy, 15,000 samples", timed(kernel, peers, minutes))


def sifting_work(data_dir: Path) -> Iterator[str]:
    """The peers run classic EMD with their own stop rules, so say how much work each of the three does."""
    seconds = _seconds(data_dir)
    pyemd = PyEMD.EMD()
    yield "| Decomposition | Modes a window, with the residue | Sifts a window |\n|---|---|---|"
    for name, decompose, owner, step in (
        # The compiled kernel cannot be watched; the reference takes the same steps.
        ("Vigil (2T-EMD)", reference.ttemd, reference, "mean_trend"),
        ("emd (classic)", lambda x: emd.sift.sift(x).T, emd.sift, "interp_envelope"),
        ("PyEMD (classic)", pyemd.emd, pyemd, "extract_max_min_spline"),
    ):
        with mock.patch.object(owner, step, wraps=getattr(owner, step)) as spy:
            modes = np.mean([len(decompose(x)) for x in seconds])
        yield f"| {name} | {modes:.1f} | {spy.call_count / len(seconds):.1f} |"


def _seconds(data_dir: Path) -> list[Floats]:
    return windows(data_dir, "icu/*.edf", 250, 176)


def _neurokit_apen(x: Floats) -> float:
    # Its default tolerance uses the sample SD.
    return neurokit2.entropy_approximate(x, tolerance=0.2 * x.std())[0]


def _check_equal(kernel: Runner, peers: dict[str, Runner], inputs: list[Floats]) -> None:
    for name, peer in peers.items():
        ours, theirs = ([runner(x) for x in inputs] for runner in (kernel, peer))
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9, err_msg=f"differs from {name}")
