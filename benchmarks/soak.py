"""A long recording at full speed through the real driver, analysis, store and page.

The emulated board runs 0.2% fast. Exits with 1 if a sample is lost or altered, time drifts or memory grows.
"""

import argparse
import itertools
import json
import math
import re
import sys
import time
import zlib
from collections import Counter
from collections.abc import Iterator
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

import numpy as np
from tqdm import trange

from vigil.cli.service import prepare_process
from vigil.monitor import Monitor
from vigil.monitor.montage import inputs_of
from vigil.settings import Settings
from vigil.signals import Floats
from vigil.simulation import Patient, Scenario
from vigil.simulation.stream import Stream
from vigil.store import EventKind, Recording
from vigil.web import create_app, serve
from vigil_device.cyton import Cyton
from vigil_device.cyton.protocol import COUNT_UV, PACKET_RATE_HZ
from vigil_device.emulator import Board, Converter, Radio, VirtualLink

CLOCK_RATIO = 1.002
GROWTH_LIMIT = 0.05
MEMORY_LIMIT_MB = 250
STRIDE_S = 2
"""Signal in each read of the port. Live it is 0.1 s, which only costs more time."""
HELD_BACK = 2
"""Samples that the driver keeps, to see their neighbours."""


class Witness(Converter):
    """Keeps a checksum of the montage's counts, taken before they become packets."""

    def __init__(self, inputs: int) -> None:
        super().__init__(Stream(_hours()))
        self._inputs = inputs
        self.start()

    def start(self) -> None:
        self.count, self.checksum, self._held = 0, 0, np.empty((self._inputs, 0))

    def convert(self, count, channels):
        counts, gaps = super().convert(count, channels)
        arrived, self._held = np.hsplit(np.hstack([self._held, -counts[: self._inputs]]), [-HELD_BACK])
        self.count, self.checksum = self.count + arrived.shape[1], _checksum(arrived, self.checksum)
        return counts, gaps


def _hours() -> Iterator[Floats]:
    """Each hour fades from activity into silence, and so passes through every finding."""
    for hour in itertools.count():
        patient = Patient(Scenario.FADING, seed=hour)
        yield from (patient.read(10 * PACKET_RATE_HZ) for _ in range(360))


def _checksum(counts: Floats, before: int) -> int:
    return zlib.crc32(np.ascontiguousarray(counts.T, np.int32), before)


def _memory_mb(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())[0]) / 1024


def _view(page: HTTPConnection, recording_id: str, minute: int, elapsed_s: float) -> str:
    """Ask what a tablet asks, and give the finding that it would show."""
    paths = [f"traces?after={max(0, elapsed_s - 10):.0f}", "status"]
    if minute % 10 == 0:
        queries = (f"trend?span_s={max(1, elapsed_s):.0f}", f"moment?time_s={elapsed_s / 2:.0f}", "events")
        paths[:0] = [f"recordings/{recording_id}/{query}" for query in queries]
    for path in paths:
        page.request("GET", f"/api/{path}")
        body = (reply := page.getresponse()).read()
        if reply.status != 200:
            sys.exit(f"FAILED: {path} gave {reply.status}: {body[:200]!r}")
    return json.loads(body)["finding"]


def _read_back(recording: Recording, first: int) -> tuple[int, int, int]:
    """From sample `first` on: how many are stored, how many of those are missing, and their checksum."""
    count = missing = checksum = 0
    for block in recording.blocks():
        samples_uv, first = block.samples_uv[:, first:], max(0, first - block.samples_uv.shape[1])
        count, missing = count + samples_uv.shape[1], missing + np.isnan(samples_uv).any(axis=0).sum()
        checksum = _checksum(np.rint(np.nan_to_num(samples_uv) / COUNT_UV), checksum)
    return count, int(missing), checksum


def soak(minutes: int, data_dir: Path) -> bool:
    settings, started_s = Settings(), time.monotonic()
    witness = Witness(len(settings.montage))
    link = VirtualLink(Radio(Board(witness, clock_ratio=CLOCK_RATIO)))
    driver = Cyton(inputs_of(settings.montage), link, clock=link)
    settled, findings, faults = min(60, minutes // 2), Counter(), set()
    with (
        Monitor(driver, settings, data_dir, simulated="The soak", clock=link) as monitor,
        serve(create_app(monitor.library, monitor=monitor)) as server,
    ):
        while (status := monitor.turn()).conditions.fault:
            if status.elapsed_s > 45:
                sys.exit(f"FAILED: the set-up ends in {status.conditions.fault}")
        witness.start()
        first, first_s = round(status.elapsed_s * PACKET_RATE_HZ) + HELD_BACK, link.monotonic()
        link.least_sleep_s, page = STRIDE_S, HTTPConnection(urlsplit(server.url).netloc)
        for minute in trange(minutes, unit="min", disable=None, leave=False):
            for _ in range(60 // STRIDE_S):
                faults.update((status := monitor.turn()).faults)
            if minute % 60 == 0:
                monitor.add_event(EventKind.CARE)
            monitor.flush()  # a real board leaves the disk time enough
            findings[_view(page, status.recording_id, minute, status.elapsed_s)] += 1
            if minute < settled:
                settled_mb = _memory_mb("VmHWM")
        page.close()
        peak_mb, wall_s = _memory_mb("VmHWM"), time.monotonic() - started_s
    recording = monitor.library.open(status.recording_id)
    count, missing, checksum = _read_back(recording, first)
    analysed_s = sum(1 for _ in recording.seconds())
    due = (link.monotonic() - first_s) * PACKET_RATE_HZ * CLOCK_RATIO
    growth = peak_mb / settled_mb - 1

    print(f"{minutes / 60:g} h in {wall_s:.0f} s, {minutes * 60 / wall_s:.0f} times real time")
    print(f"{monitor.library.list()[0].size_bytes / 1e6:.0f} MB stored; minutes by finding: {dict(findings)}")
    checks = {
        f"{count} of {witness.count} samples stored, {missing} missing": (count, missing)
        == (witness.count, 0),
        "the stored counts are the converter's": checksum == witness.checksum,
        f"{analysed_s} of {recording.duration_s:.1f} seconds analysed": analysed_s
        == int(recording.duration_s),
        f"{due - count:.0f} samples behind the board at the end": abs(due - count) <= HELD_BACK + 1,
        f"faults: {', '.join(sorted(faults)) or 'none'}": not faults,
        f"peak memory grew {growth:.1%} after minute {settled}": growth < GROWTH_LIMIT,
        f"peak memory {peak_mb:.0f} MB, emulator included": peak_mb < MEMORY_LIMIT_MB,
    }
    for words, passed in checks.items():
        print("ok    " if passed else "FAILED", words)
    return all(checks.values())


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--hours", type=float, default=72.0, help="of signal (default: %(default)s)")
    hours = parser.parse_args().hours
    if not 0.1 <= hours < math.inf:
        parser.error("--hours must be 0.1 or more")
    prepare_process()
    with TemporaryDirectory(prefix="vigil-soak-") as folder:
        return 0 if soak(round(hours * 60), Path(folder)) else 1


if __name__ == "__main__":
    sys.exit(main())
