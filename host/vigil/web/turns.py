"""Analysing again competes with the live analysis, so one request does it at a time."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flask import abort, current_app

from vigil.web import limits

BUSY = "The box is busy with other requests. Try again in a moment."


@contextmanager
def in_turn() -> Iterator[None]:
    """Wait for this app's turn, or refuse the request if too many are waiting already."""
    waiting, working = current_app.extensions.setdefault(
        __name__, (threading.BoundedSemaphore(limits.REPLAYS), threading.Lock())
    )
    if not waiting.acquire(blocking=False):
        abort(503, BUSY)
    try:
        with working:
            yield
    finally:
        waiting.release()
