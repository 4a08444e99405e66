"""The routes for markers, notes and answers. Every entry is addressed to one recording."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from flask import Blueprint

from vigil.errors import VigilError
from vigil.monitor import Monitor
from vigil.monitor.entries import file_entry
from vigil.store import ConflictError, Event, Header
from vigil.web import inputs, limits
from vigil.web.beside import iso_time
from vigil.web.wire import Json


def entry_routes(monitor: Monitor) -> Blueprint:
    routes = Blueprint("entries", __name__, url_prefix="/api")
    library = monitor.library

    @routes.post("/events")
    def add() -> Json:
        """To the running recording, and to no other."""
        event, recording = _event(), inputs.recording(monitor.status().recording_id)
        try:
            with monitor.holding(recording):
                return monitor.enter(event).as_json()
        except ConflictError:
            # The first attempt may have arrived in time, and only its reply have been lost.
            with suppress(VigilError):
                for stored in library.open(str(recording)).events(struck=True):
                    if stored.id == event.id and stored.wording == event.wording:
                        return stored.as_json()
            raise

    @routes.get("/entries")
    def running() -> Json:
        status = monitor.status()
        return _listed(status.recording_id, status.header, monitor.events(status.recording_id, struck=True))

    @routes.get("/recordings/<name>/earlier")
    def earlier(name: str) -> Json:
        """The same patient's recordings before this one, the latest first."""
        return {
            "recordings": [
                _listed(one.id, one.header, one.events(struck=True)) | {"duration_s": one.duration_s}
                for one in reversed(library.chain(name, later=False)[:-1])
            ]
        }

    @routes.post("/recordings/<name>/entries")
    def add_late(name: str) -> Json:
        """To the recording that it was meant for, though that has ended since."""
        return file_entry(library.open(name), _event()).as_json()

    @routes.post("/recordings/<name>/entries/move")
    def move(name: str) -> Json:
        time_s = inputs.number("time_s", 0, limits.LATEST_S)
        return library.open(name).move_event(inputs.body().get("id", ""), time_s).as_json()

    @routes.post("/recordings/<name>/entries/strike")
    def strike(name: str) -> Json:
        fields = inputs.body()
        return (
            library.open(name).strike_event(fields.get("id", ""), reason=fields.get("reason", "")).as_json()
        )

    return routes


def _event() -> Event:
    fields: Any = inputs.body()  # Event checks every field
    return Event(
        inputs.number("time_s", 0, limits.LATEST_S, limits.LATEST_S),
        fields.get("kind"),
        fields.get("text", ""),
        fields.get("item"),
        fields.get("answer"),
        fields.get("dose", ""),
        fields.get("key", ""),
    )


def _listed(recording: str | None, header: Header | None, events: Iterable[Event]) -> Json:
    if header is None:
        return {"recording": None, "events": []}
    return {
        "recording": recording,
        "patient": header.patient,
        "started_at": iso_time(header, 0),
        "events": [event.as_json() | {"time": iso_time(header, event.time_s)} for event in events],
    }
