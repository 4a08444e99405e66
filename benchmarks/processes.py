"""The commands as a user runs them: start-up, the live monitor, several files at once. Linux only."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

from benchmarks import scaling
from benchmarks.material import paths
from benchmarks.timing import duration

VIGIL = (sys.executable, "-m", "vigil")
POLL_S = 0.4  # as the page does
FIRST_FINDING_LIMIT_S = 120


def start_up(data_dir: Path, rounds: int) -> Iterator[str]:
    short = paths(data_dir, "icu/irr_*.edf")[0]
    yield "| Command | Time | CPU |\n|---|---|---|"
    with TemporaryDirectory() as folder:
        for name, command in (
            ("`import vigil_kernels`", (sys.executable, "-c", "import vigil_kernels")),
            ("`vigil --help`", (*VIGIL, "--help")),
            ("`vigil analyze`, a 10 s file", (*VIGIL, "analyze", "--data-dir", folder, str(short))),
        ):
            wall_s, cpu_s = map(min, zip(*(_run(command) for _ in range(rounds)), strict=True))
            yield f"| {name} | {duration(wall_s)} | {duration(cpu_s)} |"


def live_monitor(data_dir: Path, watch_s: float) -> Iterator[str]:
    """`vigil run` on the serial driver. The emulator is another process, and is not counted."""
    recording = paths(data_dir, "icu/sparcnet_grda1.edf")[0]
    with TemporaryDirectory() as folder:
        link = str(Path(folder) / "cyton")
        with _started("emulate", str(recording), "--link", link):
            began_s = time.monotonic()
            with _started("run", "--serial", link, "--data-dir", folder, "--port", "0") as (pid, url):
                yield "| Live monitor, six channels and ECG | |\n|---|---|"
                yield f"| From the command to the page | {duration(time.monotonic() - began_s)} |"
                while _get(url, "status")["finding"] != "activity":
                    if time.monotonic() > began_s + FIRST_FINDING_LIMIT_S:
                        raise SystemExit(f"the monitor reached no finding: {_get(url, 'status')}")
                    time.sleep(POLL_S)
                yield f"| To the first finding, self-test included | {duration(time.monotonic() - began_s)} |"
                for viewers, tablet in (("no tablet", None), ("one tablet", _tablet(url))):
                    began_s, cpu_s = time.monotonic(), _cpu_s(pid)
                    while time.monotonic() < began_s + watch_s:
                        if tablet:
                            next(tablet)
                        time.sleep(POLL_S)
                    share = (_cpu_s(pid) - cpu_s) / (time.monotonic() - began_s)
                    yield f"| Share of one core, {viewers} | {share:.1%} |"
                yield f"| Peak resident memory | {_peak_mb(pid):.0f} MB |"


def several_files(rounds: int) -> Iterator[str]:
    allowed = os.sched_getaffinity(0)
    cores = sorted(allowed)[:2]
    with TemporaryDirectory() as folder:
        files = [scaling.made(Path(folder), 60)] * 4
        turns = [[scaling.analyze(files, use).wall_s for use in (cores[:1], cores)] for _ in range(rounds)]
    os.sched_setaffinity(0, allowed)
    one_s, two_s = map(min, zip(*turns, strict=True))
    yield f"| `vigil analyze` | 1 core | {len(cores)} cores | Speed-up |\n|---|---|---|---|"
    yield f"| Four simulated hours | {duration(one_s)} | {duration(two_s)} | {one_s / two_s:.2f} |"


def _tablet(url: str) -> Iterator[None]:
    """Ask as the live page does: the status at each poll, each second's traces, a trend every other."""
    shown = -1
    while True:
        status = _get(url, "status")
        if status["second"] > shown:
            _get(url, f"traces?after={shown}")
            shown = status["second"]
            if shown % 2:
                _get(url, f"recordings/{status['recording']}/trend?start_s=0&span_s=300&points=150")
        yield


@contextmanager
def _started(*arguments: str) -> Iterator[tuple[int, str]]:
    """A running command's process number and first line."""
    with subprocess.Popen([*VIGIL, *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            if not (line := process.stdout.readline().strip()):
                raise SystemExit(f"vigil {arguments[0]} did not start")
            yield process.pid, line
        finally:
            process.terminate()


def _run(command: tuple[str, ...]) -> tuple[float, float]:
    """Elapsed and CPU seconds."""
    began_s, before = time.monotonic(), os.times()
    subprocess.run(command, check=True, capture_output=True)
    after = os.times()
    cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
    return time.monotonic() - began_s, cpu_s


def _get(url: str, route: str) -> Any:
    with build_opener(ProxyHandler({})).open(urljoin(url, f"/api/{route}"), timeout=30) as reply:
        return json.load(reply)


def _cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _peak_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
