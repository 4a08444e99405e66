"""The reader's page, and the routes that it reads and writes by. Each names its recording."""

from contextlib import nullcontext
from typing import Any

from flask import Blueprint, Response, current_app, request

from vigil.analysis.reactivity import STRIP_S
from vigil.errors import VigilError
from vigil.monitor import Monitor
from vigil.store import Event, EventKind, Library, Recording, confounders
from vigil.web import inputs, limits
from vigil.web.reader.examination import examination
from vigil.web.reader.filters import Filters
from vigil.web.reader.pages import LONGEST_PAGE_S, page
from vigil.web.reader.progress import Progress
from vigil.web.reader.stepping import neighbour
from vigil.web.reader.summary import Opened, outline, summary
from vigil.web.turns import in_turn
from vigil.web.wire import Json

MOST_EPISODES = 300
"""In one answer about a stretch. A group's list comes in shorter parts."""
MOST_LISTED = 50
MOST_SPANS = 200

_NOTCHES_HZ = {"both": (50.0, 60.0), "50": (50.0,), "60": (60.0,), "off": ()}
_SIGNALS = ("recorded", "cleaned")
_LATER_ENTRIES = (EventKind.NOTE, EventKind.CONFOUNDER, EventKind.EXAMINATION)


def reader_routes(library: Library, monitor: Monitor | None, progress: Progress | None = None) -> Blueprint:
    routes = Blueprint("reader", __name__)

    def running() -> str | None:
        return monitor.status().recording_id if monitor else None

    def opened(name: str) -> Opened:
        return Opened.of(library, name, running(), progress)

    @routes.get("/reader")
    def reader() -> Response:
        return current_app.send_static_file("reader.html")

    @routes.get("/api/reader")
    def opening() -> Json:
        readable = (
            (entry.id for entry in reversed(library.list()) if not entry.problem) if not running() else ()
        )
        return {
            "recording": running() or next(iter(readable), None),
            "strip_s": STRIP_S,
        }

    @routes.get("/api/recordings/<name>/reading")
    def reading(name: str) -> Json:
        return summary(opened(name))

    @routes.get("/api/recordings/<name>/chain")
    def chain(name: str) -> Json:
        return {"recordings": [outline(opened(recording.id)) for recording in library.chain(name)]}

    @routes.get("/api/recordings/<name>/examination")
    def steps(name: str) -> Json:
        return examination(library.open(name), request.args.get("reader", ""), active=name == running())

    routes.register_blueprint(_looking(library))
    routes.register_blueprint(_writing(library, of_file=monitor is None))
    return routes


def _looking(library: Library) -> Blueprint:
    routes = Blueprint("looking", __name__, url_prefix="/api/recordings/<name>")

    @routes.get("/page")
    def one_page(name: str) -> Json:
        start_s = int(inputs.number("start_s", 0, limits.LATEST_S))
        span_s = int(inputs.number("span_s", 1, LONGEST_PAGE_S, limits.TRACE_S))
        filters = Filters(
            inputs.number("high_pass_hz", 0.1, 10, 0.5),
            inputs.number("low_pass_hz", 12, 100, 70),
            _NOTCHES_HZ[_choice("notch", *_NOTCHES_HZ)],
        )
        cleaned = _choice("signal", *_SIGNALS) == "cleaned"
        with in_turn() if cleaned else nullcontext():
            return {"seconds": page(library.open(name), start_s, span_s, filters, cleaned=cleaned)}

    @routes.get("/episodes")
    def episodes(name: str) -> Json:
        group = request.args.get("group")
        most = MOST_LISTED if group else MOST_EPISODES
        start_s = inputs.number("start_s", 0, limits.LATEST_S, 0)
        end_s = inputs.number("end_s", 0, 2 * limits.LATEST_S, limits.LATEST_S)
        found = library.open(name).episodes(start_s, end_s, group=group, limit=most + 1)
        return {"episodes": [episode.as_json() for episode in found[:most]], "more": len(found) > most}

    @routes.get("/episode-groups")
    def groups(name: str) -> Json:
        return {"groups": [group.as_json() for group in library.open(name).episode_groups()]}

    @routes.get("/next")
    def next_event(name: str) -> Json:
        return neighbour(
            library.open(name),
            inputs.number("time_s", -1, limits.LATEST_S),
            later=_choice("direction", "1", "-1") == "1",
            group=request.args.get("group"),
            unjudged="unjudged" in request.args,
        )

    @routes.get("/reactivity")
    def reactivity(name: str) -> Json:
        with in_turn():
            result = library.open(name).reactivity()
        return {
            "outcome": result.outcome,
            "wording": result.wording,
            "explanation": result.explanation,
            "responses": [
                {"at_s": one.stimulus.at_s, "kind": one.stimulus.kind, "wording": one.wording}
                for one in result.responses
            ],
        }

    return routes


def _writing(library: Library, *, of_file: bool) -> Blueprint:
    """The store checks every field, so they are handed on as they came."""
    routes = Blueprint("writing", __name__, url_prefix="/api/recordings/<name>")

    @routes.post("/additions")
    def add_entry(name: str) -> Json:
        recording, fields = library.open(name), _fields()
        if fields.get("kind") not in _LATER_ENTRIES:
            raise VigilError(f"only these can be added afterwards: {', '.join(_LATER_ENTRIES)}")
        time_s = fields["time_s"] if "time_s" in fields else _undated(recording, fields, of_file=of_file)
        answer = fields.get("item"), fields.get("answer")
        event = Event(time_s, fields["kind"], fields.get("text", ""), *answer, id=fields.get("key", ""))
        return recording.add_event(event).as_json()

    @routes.post("/judgements")
    def judge(name: str) -> Json:
        recording, fields = library.open(name), _fields()
        given = _given(fields, "artefact", "note", "by", "until_s", "key")
        if "group" in fields:
            return recording.judge_group(fields["group"], fields.get("call"), **given).as_json()
        return recording.judge(fields.get("episodes"), fields.get("call"), **given).as_json()

    @routes.post("/missed")
    def add_missed(name: str) -> Json:
        fields = _fields()
        given = _given(fields, "channels", "artefact", "note", "by", "key")
        episode = library.open(name).add_missed(*map(fields.get, ("start_s", "end_s", "call")), **given)
        return episode.as_json()

    @routes.post("/pages-read")
    def mark_read(name: str) -> Json:
        recording, fields = library.open(name), _fields()
        spans = fields.get("spans")
        if not (
            isinstance(spans, list)
            and len(spans) <= MOST_SPANS
            and all(isinstance(span, list) and len(span) == 2 for span in spans)
        ):
            raise VigilError(f"spans must be a list of up to {MOST_SPANS} pairs of a start and an end")
        for start_s, end_s in spans:
            recording.mark_read(fields.get("reader"), start_s, end_s)
        return {}

    @routes.post("/conclusions")
    def sign(name: str) -> Json:
        fields = _fields()
        signer = {"name": fields.get("name"), "role": fields.get("role")}
        given = _given(fields, "start_s", "amends", "key")
        return library.open(name).sign(fields.get("text"), fields.get("reading"), **signer, **given).as_json()

    return routes


def _undated(recording: Recording, fields: Any, *, of_file: bool) -> float:
    """The time of an entry that is about no one moment. It is never before the answer that it replaces.

    A file's end may not be analysed yet, the next time that it is opened, so its entries go to the start.
    """
    last = confounders(recording.events()).get(str(fields.get("item")))
    return max(last.time_s if last else 0.0, 0.0 if of_file else recording.duration_s)


def _fields() -> Any:
    return inputs.body()


def _given(fields: Any, *names: str) -> dict[str, Any]:
    return {name: fields[name] for name in names if name in fields}


def _choice(name: str, *choices: str) -> str:
    """From the query. The first is the default."""
    value = request.args.get(name, choices[0])
    if value not in choices:
        raise VigilError(f"{name} must be one of {', '.join(choices)}")
    return value
