"""What the monitor remembers beside the finding, and how it keeps entries with their patient."""

import threading
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from tests.host.bedside import Bedside
from vigil.analysis.patterns import PatternFinder
from vigil.analysis.results import Excursion, Pattern, PatternKind, Side
from vigil.findings import Cause, Finding, Lamp, Verdict, lamps_for
from vigil.monitor.entries import open_confounders
from vigil.monitor.recap import Tally
from vigil.store import ConflictError, Event, EventKind
from vigil.store.events import CONFOUNDERS
from vigil.web import create_app
from vigil.web.words import CONFOUNDER_NAMES

PATTERN = Pattern(PatternKind.PERIODIC, 1.5, Side.LEFT, 0.0)


@pytest.fixture(scope="module")
def active(tmp_path_factory):
    with Bedside(tmp_path_factory.mktemp("data")) as bedside:
        return bedside.until(Finding.ACTIVITY, 60)


@pytest.fixture
def bedside(tmp_path):
    with Bedside(tmp_path) as bedside:
        yield bedside


def recap_of(status, changes):
    tally, plain = Tally(6), replace(status.second, excursion=None, pattern=None)
    for index, change in enumerate(changes):
        tally.add(replace(plain, index=index, **change))
    return tally.recap()


def quiet(quiet_s, **more):
    return {"verdict": Verdict(Finding.QUIET, None, quiet_s), **more}


def test_the_last_activity_is_the_wave_and_not_the_minute_that_it_is_shown_for(active):
    wave = {"excursion": Excursion(0.4, ("F3",), 20)}
    pop = {"excursion": Excursion(30.5, ("F3",), 90, likely=Cause.MOVEMENT)}
    assert recap_of(active, [wave, *[{}] * 29, pop, *[{}] * 29, quiet(1)]).last_activity_s == 0.4
    assert recap_of(active, [wave, *[{}] * 99, quiet(1)]).last_activity_s == 100  # later waves had no time
    assert recap_of(active, [quiet(1)]).last_activity_s is None


def test_unjudged_time_and_electrodes_are_counted_since_the_clock_left_zero(active):
    f3_out = {"quality": (None, None, Cause.MUSCLE, None, None, None)}
    fault = {"verdict": Verdict(Finding.CHECK_SIGNAL, Cause.NO_DATA, 3), "quality": (Cause.NO_DATA,) * 6}
    run = [quiet(1, **f3_out), quiet(2, unjudged_s=0.5), quiet(3), fault, quiet(4)]
    recap = recap_of(active, [*run, {}, *run])
    assert recap.unjudged_share == pytest.approx(1.5 / 5)
    assert recap.unjudged_channels == (0, 0, 0.25, 0, 0, 0)
    assert recap_of(active, [*run, {}]).unjudged_share is None
    assert [recap_of(active, [f3_out] * count).lasting[2] for count in (2, 3)] == [None, Cause.MUSCLE]


def test_the_call_for_a_physician_outlasts_a_pattern_by_a_minute(active):
    recap = recap_of(active, [{"pattern": PATTERN}] * 10 + [{}] * 30)
    assert recap.pattern_share == 0.25
    status = replace(active, recap=recap, second=replace(active.second, pattern=None))
    assert [Lamp.REVIEW in replace(status, elapsed_s=s).lamps for s in (69, 70)] == [True, False]


@pytest.mark.parametrize("finding", Finding)
def test_a_pattern_never_lights_the_lamps_of_inactivity(finding):
    lamps = lamps_for(finding, pattern=True)
    assert Lamp.REVIEW in lamps
    assert Lamp.QUIET not in lamps


def test_a_pattern_before_a_restart_counts_for_the_same_patient_only(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, Bedside(tmp_path) as before:
        patch.setattr(PatternFinder, "step", lambda *_: PATTERN)
        before.until(Finding.ACTIVITY, 60)
    with Bedside(tmp_path) as after:
        assert after.monitor.status().recap.last_pattern is None
        after.monitor.continue_patient()
        recap = after.monitor.status().recap
        assert (recap.last_pattern.side, recap.pattern_share) == (Side.LEFT, 1)
        assert max(recap.last_pattern_s, recap.last_activity_s) <= 0
        after.monitor.new_patient()
        assert after.monitor.status().recap.last_pattern is None


def test_every_confounder_has_a_name_for_the_headline():
    assert CONFOUNDER_NAMES.keys() == CONFOUNDERS.keys()


def test_a_drug_reopens_sedatives_unless_it_was_on_record_when_they_were_excluded():
    noon = datetime(2027, 1, 1, 12, tzinfo=UTC)
    excluded = Event(600, EventKind.CONFOUNDER, item="sedatives", answer="yes", entered_at=noon)
    for time_s, entered_h, reopens in ((100, 11, False), (100, 13, True), (700, 13, True)):
        drug = Event(time_s, EventKind.DRUG, "Propofol", entered_at=noon.replace(hour=entered_h))
        assert ("sedatives" in open_confounders([excluded, drug])) == reopens


def test_two_taps_from_anywhere_are_one_marker_unless_seconds_apart(bedside):
    for wait_s in (0, 0.3, 3):
        bedside.run(wait_s)
        bedside.monitor.press_button()
    for answer in ("yes", "no", "yes"):
        bedside.monitor.enter(Event(9, EventKind.CONFOUNDER, item="sedatives", answer=answer))
    events = bedside.monitor.events(bedside.monitor.status().recording_id)
    assert [event.answer or event.kind for event in events] == ["button", "button", "yes", "no", "yes"]


def test_the_patient_cannot_change_between_the_check_and_the_entry(bedside):
    monitor, ada = bedside.monitor, bedside.monitor.status().recording_id
    other_tablet = threading.Thread(target=monitor.new_patient)
    with monitor.holding(ada):
        other_tablet.start()
        other_tablet.join(0.2)
        monitor.enter(Event(0, EventKind.PAIN))
    other_tablet.join()
    assert len(monitor.library.open(ada).events()) == 1
    with pytest.raises(ConflictError), monitor.holding(ada):
        pass


def test_an_old_client_cannot_replace_a_typed_identifier_by_continuing(bedside):
    client = create_app(bedside.monitor.library, monitor=bedside.monitor).test_client()
    for identifier in ("Ada", "Ben"):
        client.post("/api/patient", json={"identifier": identifier})
    assert client.post("/api/continue", json={}).status_code == 409
    assert (client.get("/api/status").json["patient"], client.get("/api/status").json["continues"]) == (
        "Ben",
        None,
    )


def test_no_odd_value_crashes_the_routes_for_entries_and_identifiers(bedside):
    client = create_app(bedside.monitor.library, monitor=bedside.monitor).test_client()
    bedside.monitor.identify("Ada")
    bedside.monitor.new_patient()
    stored = f"recordings/{bedside.monitor.status().recording_id}/entries"
    pain = client.post("/api/events", json={"kind": "pain"}).json["id"]
    for value in (["a"], {"a": 1}, True, 10**400, float("nan"), "x" * 501):
        for path, fields in (
            ("events", {"kind": "care", "key": value}),
            ("events", {"kind": "care", "time_s": value}),
            ("events", {"kind": "care", "recording": value}),
            ("events", {"kind": "drug", "text": "a", "dose": value}),
            (f"{stored}/move", {"id": value, "time_s": 0}),
            (f"{stored}/strike", {"id": pain, "reason": value}),
            ("identifier", {"identifier": value}),
            ("different", {"identifier": value}),
            ("continue", {"previous": value}),
            ("continue", {"chosen_identifier": value}),
            ("time", {"epoch_s": 1_800_000_000, "zone": value}),
        ):
            assert client.post(f"/api/{path}", json=fields).status_code in (400, 409), (path, fields)
    assert [(one["wording"], one["history"]) for one in client.get("/api/entries").json["events"]] == [
        ("Pain", [])
    ]


@pytest.mark.parametrize("had_signal", [False, True])
def test_a_source_that_changes_begins_a_new_recording_and_asks_only_if_there_was_a_signal(
    bedside, monkeypatch, had_signal
):
    monitor, amplifier = bedside.monitor, bedside.monitor._amplifier
    monitor.identify("Ada")
    before = bedside.run(14 if had_signal else 1)[-1]
    reading = amplifier.read()
    monkeypatch.setattr(amplifier, "read", lambda: replace(reading, changed=True))
    monkeypatch.setattr(amplifier, "sample_rate_hz", 500.0)
    after = monitor.turn()
    assert (after.layout.sample_rate_hz, after.elapsed_s) == (500, 0)
    assert (after.patient, after.patient_in_doubt) == (("", True) if had_signal else ("Ada", False))
    assert (before.recording_id in [entry.id for entry in monitor.library.list()]) == had_signal
