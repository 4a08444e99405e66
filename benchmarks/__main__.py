"""Print every figure of docs/performance.md, as Markdown tables."""

import argparse
import os
import platform
import warnings
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from pathlib import Path

from benchmarks.timing import Comparison

PARTS = ("kernels", "analysis", "commands", "files", "reader")
VERSIONS = ("numpy", "scipy", "antropy", "neurokit2", "emd", "EMD-signal", "ai-edge-litert")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("data_dir", type=Path, metavar="DATA", help="the folder of real recordings")
    parser.add_argument("--only", choices=PARTS, help="run one part")
    parser.add_argument("--rounds", type=int, default=3, help="keep the best of this many (default: 3)")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be 1 or more")

    # These are read when the libraries load, which is why the imports below come late.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    warnings.filterwarnings("ignore", module="emd")
    print(_machine())
    for part in [options.only] if options.only else PARTS:
        for table in _tables(part, options.data_dir, options.rounds):
            print()
            for line in table:
                print(line, flush=True)


def _tables(part: str, data_dir: Path, rounds: int) -> Iterator[Iterable[object]]:
    from benchmarks import processes

    if part == "kernels":
        from benchmarks import kernels

        yield [Comparison.HEADER, *kernels.compare(data_dir, rounds)]
        yield kernels.sifting_work(data_dir)
    elif part == "analysis":
        from benchmarks.analysis import WholeAnalysis

        analysis = WholeAnalysis(data_dir, rounds)
        yield analysis.real_time()
        yield [Comparison.HEADER, analysis.compare()]
        yield analysis.profile()
    elif part == "commands":
        yield processes.start_up(data_dir, rounds)
        yield processes.live_monitor(data_dir, watch_s=10 * rounds)
    elif part == "reader":
        from benchmarks import reader

        yield reader.opening(rounds)
        yield reader.paging(rounds)
    else:
        yield processes.several_files(rounds)


def _machine() -> str:
    from vigil_kernels._dispatch import native

    lines = Path("/proc/cpuinfo").read_text().splitlines()
    name = next((line.partition(": ")[2] for line in lines if "model name" in line), platform.machine())
    libraries = ", ".join(f"{package} {version(package)}" for package in VERSIONS)
    return (
        f"{name}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}, {native.INSTRUCTIONS} build. "
        f"Python {platform.python_version()}, {libraries}."
    )


if __name__ == "__main__":
    main()
