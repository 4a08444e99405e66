"""Runs a monitor with its page, lamps and watchdog until it is told to stop."""

import ctypes
import logging
from collections.abc import Callable
from contextlib import suppress

from vigil.errors import VigilError
from vigil.findings import CAUSES, Cause
from vigil.monitor.monitor import Monitor
from vigil.web import Server, create_app, serve
from vigil_device.appliance import Appliance
from vigil_device.lamps import Lamp
from vigil_device.service import start_logging

_M_ARENA_MAX = -8
_OF_THE_PATIENT = (Cause.MUSCLE, Cause.MOVEMENT)

_log = logging.getLogger(__name__)


def prepare_process() -> None:
    """Call before any thread starts."""
    start_logging()
    # glibc gives each of the page's threads a heap of its own, and each grows by 5 MB over the first hours.
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def run_monitor(monitor: Monitor, stopped: Callable[[], bool], *, any_port: bool = False) -> None:
    """With `any_port`, a free port stands in for one that is taken."""
    with monitor, _serve(monitor, any_port) as server:
        print(server.url, flush=True)
        with Appliance(on_press=monitor.press_button) as box:
            box.ready()
            troubles: list[Cause] = []
            logged = ""
            while not stopped():
                status = monitor.turn(troubles)
                # A finding is patient data, so systemd and the log hear only of the equipment.
                faults = [CAUSES[fault].wording for fault in status.faults if fault not in _OF_THE_PATIENT]
                line = "; ".join(faults) or "Monitoring"
                lamps = frozenset(map(Lamp, status.lamps))
                troubles = [Cause(trouble) for trouble in box.turn(lamps, line)]
                if line != logged:
                    _log.info("%s", logged := line)


def _serve(monitor: Monitor, any_port: bool) -> Server:
    settings, data_dir = monitor.settings, monitor.data_dir
    try:
        app = create_app(monitor.library, monitor=monitor, data_dir=data_dir, host_names=settings.host_names)
        if any_port:
            with suppress(VigilError):
                return serve(app, settings.host, settings.port)
        return serve(app, settings.host, 0 if any_port else settings.port)
    except VigilError:
        unused = monitor.status().recording_id
        monitor.end_recording()
        with suppress(VigilError, OSError):
            monitor.library.delete(unused or "")
        raise
