"""The routes that read stored recordings, the running one included."""

import threading
from collections.abc import Callable
from dataclasses import asdict
from itertools import chain

from flask import Blueprint, Response, abort, request

from vigil.export import bdf_chunks, recording_csv
from vigil.model import Models
from vigil.report import render
from vigil.store import Library
from vigil.web import inputs, limits, moment
from vigil.web.access import BASE_POLICY
from vigil.web.scene import stored_scene
from vigil.web.trend import trend_json
from vigil.web.turns import BUSY, in_turn
from vigil.web.wire import Json

_TYPES = {"bdf": "application/octet-stream", "csv": "text/csv"}


def archive_routes(
    library: Library,
    models: Callable[[], Models | None],
    *,
    may_delete: bool,
    until_whole: Callable[[], None] = lambda: None,
) -> Blueprint:
    """`until_whole` waits for a file's analysis. A report or an export of a part would pass for the whole."""
    routes = Blueprint("archive", __name__, url_prefix="/api/recordings")
    downloads = threading.BoundedSemaphore(limits.DOWNLOADS)

    @routes.get("")
    def listing() -> Json:
        return {"recordings": [entry.as_json() for entry in reversed(library.list())]}

    @routes.get("/<name>")
    def summary(name: str) -> Json:
        until_whole()
        recording = library.open(name)
        return stored_scene(recording, moment.final_second(recording))

    @routes.get("/<name>/events")
    def events(name: str) -> Json:
        recording = library.open(name)
        header = recording.header
        return {
            "started_at": header.started_at and header.started_at.isoformat(),
            "continues": header.continues,
            "events": [asdict(event) | {"wording": event.wording} for event in recording.events()],
        }

    @routes.get("/<name>/trend")
    def trend(name: str) -> Json:
        start_s = inputs.number("start_s", 0, limits.LATEST_S, 0)
        span_s = inputs.number("span_s", 1, limits.TREND_S)
        points = inputs.number("points", 1, limits.TREND_POINTS, limits.TREND_POINTS)
        found = library.open(name).trend(start_s, start_s + span_s, int(points))
        return trend_json(found, request.args.get("detail", "usual"))

    @routes.get("/<name>/moment")
    def one_moment(name: str) -> Json:
        with in_turn():
            return moment.moment(library.open(name), inputs.number("time_s", 0, limits.LATEST_S))

    @routes.get("/<name>/explanation")
    def explanation(name: str) -> Json:
        with in_turn():
            return moment.explanation(
                library.open(name), inputs.number("time_s", 0, limits.LATEST_S), models()
            )

    @routes.get("/<name>/report")
    def report(name: str) -> Response:
        from_s = inputs.number("from", 0, limits.LATEST_S) if "from" in request.args else None
        whole_eeg = request.args.get("eeg") == "whole" or from_s is not None
        with in_turn():
            until_whole()
            *earlier, recording = library.chain(name, later=False)
            page = render(recording, models(), earlier=earlier, whole_eeg=whole_eeg, eeg_from_s=from_s)
        policy = f"{BASE_POLICY}; style-src 'unsafe-inline'; img-src data:"
        return Response(page, headers={"Content-Security-Policy": policy})

    @routes.get("/<name>/export.<any(bdf, csv):kind>")
    def export(name: str, kind: str) -> Response:
        if not downloads.acquire(blocking=False):
            abort(503, BUSY)
        try:
            until_whole()
            recording = library.open(name)
            chunks = bdf_chunks(recording) if kind == "bdf" else recording_csv(recording)
            first = next(chunks)  # so that a refusal comes as words, and not as a broken download
        except BaseException:
            downloads.release()
            raise
        response = Response(chain([first], chunks), mimetype=_TYPES[kind])
        response.headers["Content-Disposition"] = f'attachment; filename="vigil-{recording.id}.{kind}"'
        response.call_on_close(downloads.release)
        return response

    if may_delete:

        @routes.delete("/<name>")
        def delete(name: str) -> Json:
            library.delete(name)
            return {}

    return routes
