"""The signal that the reader is given, and its routes' answers to bad input."""

import base64
from dataclasses import replace

import numpy as np
import pytest

from tests.host.store import made
from tests.host.web.reading import HEADER, stored, tone
from vigil.findings import Cause, Finding
from vigil.signals import Channel, Kind, Layout
from vigil.store import Event, Library
from vigil.web import create_app
from vigil.web.reader import Progress


def client_of(folder, **options):
    return create_app(Library(folder), **options).test_client()


def page_of(folder, recording, name="eeg", **query):
    reply = client_of(folder).get(f"/api/recordings/{recording.id}/page", query_string=query)
    seconds = [np.frombuffer(base64.b64decode(one[name]), "<f4") for one in reply.json["seconds"]]
    return np.hstack([uv.reshape(-1, 250) for uv in seconds])


def mains(length, hz=50.1, rate_hz=250):
    return 500 * np.sin(2 * np.pi * hz * np.arange(length) / rate_hz + 1)


@pytest.mark.parametrize(
    ("hz", "query", "share"),
    [
        (10, {}, 1),
        (1, {"high_pass_hz": 1}, 0.707),
        (1, {"high_pass_hz": 0.1}, 1),
        (30, {"low_pass_hz": 30}, 0.707),
        (50, {"notch": "50"}, 0),
        (50, {"notch": "60", "low_pass_hz": 100}, 1),
        (60, {"notch": "both"}, 0),
        (60, {"notch": "off", "low_pass_hz": 100}, 1),
    ],
)
def test_each_filter_passes_what_its_label_says(tmp_path, hz, query, share):
    recording = stored(tmp_path, tone(30, hz, 100) + 20_000)
    drawn_uv = page_of(tmp_path, recording, start_s=20, **query)
    assert drawn_uv.std(axis=1) * np.sqrt(2) == pytest.approx(100 * share, abs=1)


def test_a_second_looks_the_same_on_whichever_page_it_is(tmp_path):
    drift_uv = np.linspace(0, 3000, 250 * 60)
    recording = stored(tmp_path, made.samples(250 * 60) + drift_uv)
    first, second = (page_of(tmp_path, recording, start_s=start_s, high_pass_hz=0.1) for start_s in (40, 45))
    assert np.abs(first[:, 1250:] - second[:, :1250]).max() < 0.2


def test_the_start_lost_samples_and_a_gap_leave_holes_but_no_wave(tmp_path):
    samples_uv = np.tile(15_000 + mains(2500), (7, 1))
    samples_uv[:, 1500:] += 4000  # the offset comes back different
    lost = [300, 301, 777, *range(1250, 1500)]
    samples_uv[:, lost] = np.nan
    drawn_uv = page_of(tmp_path, stored(tmp_path, samples_uv), start_s=0)
    assert np.flatnonzero(np.isnan(drawn_uv[0])).tolist() == lost
    assert np.nanmax(np.abs(drawn_uv)) < 1


@pytest.mark.parametrize("rate_hz", [125, 200, 256, 2048])
def test_any_rate_is_drawn_at_its_true_size_and_time(tmp_path, rate_hz):
    time_s = np.arange(round(25.5 * rate_hz)) / rate_hz
    wave_uv = 20 * np.sin(2 * np.pi * 8 * time_s) * np.exp(-(((time_s - 23) / 0.5) ** 2))
    header = replace(HEADER, layout=replace(made.LAYOUT, sample_rate_hz=rate_hz))
    recording = stored(tmp_path, np.tile(wave_uv + mains(len(time_s), 50, rate_hz), (7, 1)), header)
    drawn_uv = page_of(tmp_path, recording, start_s=20)[0]
    assert np.nanmax(drawn_uv[:1300]) == pytest.approx(20, abs=1)
    assert np.average(np.arange(1300), weights=drawn_uv[:1300] ** 2) / 250 == pytest.approx(3, abs=0.03)
    assert np.isnan(drawn_uv[1380:]).all()


def test_a_rejected_second_comes_in_full_with_its_cause(tmp_path):
    def rejected(index):
        return made.second(index, Finding.CHECK_SIGNAL, Cause.UNATTACHED, quality=(Cause.UNATTACHED,) * 6)

    recording = stored(tmp_path, tone(20, peak_uv=9000), result=rejected)
    assert page_of(tmp_path, recording, start_s=10).max() == pytest.approx(9000, rel=0.01)
    reply = client_of(tmp_path).get(f"/api/recordings/{recording.id}/page?start_s=10").json
    assert reply["seconds"][0]["quality"] == ["unattached"] * 6


def test_each_lead_comes_under_its_own_name(tmp_path):
    leads = Channel("Hand", Kind.ARTEFACT), Channel("Resp", Kind.BREATH)
    header = replace(HEADER, layout=Layout((*leads, *made.LAYOUT.channels), 250.0))
    samples_uv = np.vstack(
        [tone(30, 10, 7, 1), tone(30, 0.25, 30, 1), tone(30, 10, 1, 6), tone(30, 10, 900, 1)]
    )
    recording = stored(tmp_path, samples_uv, header)
    peaks_uv = [
        page_of(tmp_path, recording, name, start_s=20).max() for name in ("artefact", "breath", "eeg", "ecg")
    ]
    assert peaks_uv == pytest.approx([7, 30, 1, 900], rel=0.06)


def test_next_and_previous_visit_each_marker_and_restart_once(tmp_path):
    events = [Event(5, "pain"), Event(7, "confounder", item="sedatives", answer="yes"), Event(70, "care")]
    recording = Library(tmp_path).store(HEADER, made.care_and_odd_beats(), events)
    client = client_of(tmp_path)

    def visits(time_s, **query):
        found = client.get(
            f"/api/recordings/{recording.id}/next", query_string={"time_s": time_s, **query}
        ).json
        return [] if found["time_s"] is None else [found["time_s"], *visits(found["time_s"], **query)]

    assert visits(-1, direction=1) == [5, 21.25, 60.25, 70]
    assert visits(100, direction=-1) == [70, 60.25, 21.25, 5]
    assert visits(-1, direction=1, group="unjudged.odd_beats") == [30, 50]


def test_a_file_has_no_finding_until_all_of_it_is_analysed(tmp_path):
    recording, progress = stored(tmp_path, tone(20)), Progress(3600)
    client, path = client_of(tmp_path, progress=progress), f"/api/recordings/{recording.id}"
    status = client.get("/api/status").json
    assert (status["finding"], status["elapsed_s"], status["analysed_s"]) == ("starting", 3600, 20)
    assert client.get(f"{path}/reading").json["final"] is None
    assert client.get(f"{path}/page?start_s=20").json == {"seconds": []}

    progress.end("night.edf: it is cut short")
    assert client.get("/api/status").json["finding"] == "check_signal"
    assert client.get(f"{path}/reading").json["final"] is None
    for part in ("", "/report", "/export.bdf", "/export.csv"):
        assert "it is cut short" in client.get(path + part).json["error"]


SIGNED = {"text": "Flat.", "reading": "no_activity", "name": "A", "role": "B"}
BAD = [
    ("page?start_s=-1", None, "start_s"),
    ("page?start_s=0&span_s=61", None, "span_s"),
    ("page?start_s=0&high_pass_hz=nan", None, "high_pass_hz"),
    ("page?start_s=0&notch=55", None, "notch"),
    ("page?start_s=0&signal=best", None, "signal"),
    ("next?time_s=1&direction=0", None, "direction"),
    ("trend?span_s=60&detail=most", None, "detail"),
    ("additions", {"kind": "pain", "time_s": 1}, "afterwards"),
    ("additions", {"kind": "note", "text": "x", "time_s": 1e6}, "after the end"),
    ("additions", {"kind": "confounder", "item": [], "answer": "yes"}, "item"),
    ("judgements", {"episodes": ["restart-1"], "call": "cerebral"}, "no such event"),
    ("judgements", {"episodes": ["restart-20"], "call": "artefact"}, "which artefact"),
    ("judgements", {"group": 7, "call": "unsure"}, "group"),
    ("missed", {"start_s": 5, "end_s": 4, "call": "cerebral"}, "stretch"),
    ("pages-read", {"reader": "A", "spans": [[1]]}, "pairs"),
    ("pages-read", {"spans": [[1, 2]]}, "name"),
    ("conclusions", SIGNED | {"role": " "}, "role"),
    ("conclusions", SIGNED | {"reading": None}, "reading"),
    ("conclusions", SIGNED | {"amends": "gone"}, "not the one that you saw"),
]


def test_bad_input_is_refused_by_name_and_stores_nothing(tmp_path):
    recording = Library(tmp_path).store(HEADER, made.care_and_odd_beats())
    client, path = client_of(tmp_path), f"/api/recordings/{recording.id}"
    before = client.get(f"{path}/reading").json, client.get(f"{path}/episodes").json
    for route, body, words in BAD:
        reply = client.post(f"{path}/{route}", json=body) if body else client.get(f"{path}/{route}")
        assert reply.status_code in (400, 409), route
        assert words in reply.json["error"]
    assert (client.get(f"{path}/reading").json, client.get(f"{path}/episodes").json) == before


def test_judgements_and_signatures_are_in_the_report_and_the_downloads_as_text(tmp_path):
    recording = Library(tmp_path).store(HEADER, made.care_and_odd_beats())
    client, path = client_of(tmp_path), f"/api/recordings/{recording.id}"
    judged = {"group": recording.last_restart().group, "call": "unsure", "note": "<b>odd</b>", "key": "a"}
    for _ in range(2):  # as after an answer that was lost
        assert client.post(f"{path}/judgements", json=judged).status_code == 200
        assert client.post(f"{path}/conclusions", json=SIGNED | {"key": "b"}).status_code == 200
    assert (len(recording.judgements("restart-60")), len(recording.conclusions())) == (1, 1)
    for part, note in (
        ("export.csv", b"<b>odd"),
        ("export.bdf", b"<b>odd"),
        ("report?eeg=whole", b"&lt;b&gt;odd"),
    ):
        with client.get(f"{path}/{part}") as reply:
            assert note in reply.data
            assert b"Flat." in reply.data


def test_the_examination_counts_only_eeg_and_stimuli_since_it_began(tmp_path):
    def course(index):
        return made.second(index, Finding.CHECK_SIGNAL if 1000 <= index < 1100 else Finding.QUIET)

    events = [Event(100, "light"), Event(200, "examination"), Event(300, "pain"), Event(400, "sound")]
    recording = Library(tmp_path).store(HEADER, made.without_signal(map(course, range(2110))), events)

    def step():
        steps = client_of(tmp_path).get(f"/api/recordings/{recording.id}/examination").json["steps"]
        return next((one["done"], one["detail"]) for one in steps if one["code"] == "recording")

    assert step() == (False, "0:30:10 of EEG; pain 1, sound 1, light 0")
    recording.add_event(Event(500, "light"))
    assert step()[0]
    recording.add_event(Event(211, "examination"))
    assert step() == (False, "0:29:59 of EEG; pain 1, sound 1, light 1")
