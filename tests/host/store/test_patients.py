"""Whose recording it is, and when it was made."""

import time
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from tests.host.store.made import HEADER, gap, samples, second
from vigil.findings import Finding
from vigil.signals import Block
from vigil.store import ConflictError, Library

SIGNAL = [Block(samples(250))]
BEFORE_SUMMER_TIME_S = datetime(2026, 3, 29, 0, 59, tzinfo=UTC).timestamp()


def test_a_corrected_identifier_keeps_the_chain_and_the_earlier_ones(tmp_path):
    library = Library(tmp_path)
    first = library.store(replace(HEADER, patient="bed 4"), SIGNAL)
    with library.create(HEADER) as live:
        library.continue_patient(live)
        library.open(live.id).correct_patient("4711")
    library.open(live.id).correct_patient("4712")
    recording = library.open(live.id)
    assert (recording.header.patient, recording.header.continues) == ("4712", first.id)
    assert [change[1:] for change in recording.identifiers()] == [
        ("", "bed 4"),
        ("bed 4", "4711"),
        ("4711", "4712"),
    ]


def test_continuing_never_replaces_what_was_typed(tmp_path):
    library = Library(tmp_path)
    first = library.store(replace(HEADER, patient="bed 4"), SIGNAL)
    with library.create(replace(HEADER, patient="4711")) as live:
        for unsettled in ({}, {"previous_id": "0009-abcdef", "identifier": "4711"}):
            with pytest.raises(ConflictError):
                library.continue_patient(live, **unsettled)
        assert (live.header.patient, live.header.continues) == ("4711", None)
        library.continue_patient(live, previous_id=first.id, identifier="4711")
        assert (live.header.patient, live.header.continues) == ("4711", first.id)


def test_two_restarts_in_a_row_keep_the_patient_and_the_last_activity(tmp_path):
    library, restarted = Library(tmp_path), replace(HEADER, unconfirmed=True)
    library.store(replace(HEADER, patient="another"), SIGNAL)
    first = library.store(replace(HEADER, patient="bed 4"), [*SIGNAL, second(0, Finding.ACTIVITY)])
    between = library.store(restarted, [*SIGNAL, second(0)])
    with library.create(restarted) as live:
        assert library.previous(live.id, simulated=False).id == first.id
        library.continue_patient(live)
    library.store(replace(HEADER, patient="the next"), SIGNAL)
    chain = library.chain(between.id)
    assert [(one.id, one.header.patient, one.header.unconfirmed) for one in chain] == [
        (one.id, "bed 4", False) for one in (first, between, live)
    ]
    found, time_s = library.last_activity(live.id)
    assert (found.id, time_s) == (first.id, 1)
    library.delete(first.id)
    assert [one.id for one in library.chain(between.id, later=False)] == [between.id]


def test_the_zone_outlasts_a_restart_and_a_box_with_no_clock_never_goes_back(tmp_path, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1.6e9)
    library = Library(tmp_path)
    with library.create(library.dated(HEADER)) as live:
        library.set_time(live, BEFORE_SUMMER_TIME_S, 60, "Europe/Paris")
        live.add_block(Block(gap(250 * 120)))
    assert [f"{live.header.time_at(at_s):%H:%M%z}" for at_s in (0, 120)] == ["01:59+0100", "03:01+0200"]
    header = Library(tmp_path).dated(HEADER)
    assert (header.time_zone, header.time_confirmed) == ("Europe/Paris", False)
    assert header.started_at.timestamp() == pytest.approx(BEFORE_SUMMER_TIME_S + 120, abs=30, rel=0)


@pytest.mark.parametrize("name", ["Mars/Olympus", "../../etc/passwd", "Europe", 5, "x" * 999])
def test_a_zone_that_is_not_known_is_named_by_its_offset(tmp_path, name):
    Library(tmp_path).set_time(None, 1.8e9, -210, name)
    assert Library(tmp_path).time_zone == "UTC-03:30"


def test_the_list_is_in_one_zone_and_says_which_time_cannot_be_right(tmp_path):
    library = Library(tmp_path)
    for hour, confirmed in ((8, False), (23, False), (10, True), (9, False)):
        at = datetime(2026, 1, 1, hour, tzinfo=UTC)
        library.store(replace(HEADER, started_at=at, time_confirmed=confirmed), [])
    library.set_time(None, 1.8e9, 540, "Asia/Tokyo")
    listed = [entry.as_json() for entry in Library(tmp_path).list()]
    assert [one["time_doubtful"] for one in listed] == [False, True, False, True]
    assert (listed[0]["started_at"], listed[0]["time_zone"]) == ("2026-01-01T17:00:00+09:00", "Asia/Tokyo")


def test_starts_that_were_stored_in_two_zones_are_listed_in_one(tmp_path):
    for text in ("2026-01-01T10:00+02:00", "2026-01-01T09:00+00:00"):
        Library(tmp_path).store(replace(HEADER, started_at=datetime.fromisoformat(text)), [])
    assert [entry.header.started_at.hour for entry in Library(tmp_path).list()] == [8, 9]
