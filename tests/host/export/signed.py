"""A recording in which every field that can be typed holds a word that a search will find."""

from dataclasses import replace
from datetime import UTC, datetime

from tests.host.store.bedside import GOOD
from tests.host.store.made import HEADER, care_and_odd_beats
from vigil.signals import Block
from vigil.store import Event

IDENTIFIERS = ("Zebedee", "Yorick", "Xanthe", "Wilhelmina")
TEXTS = ("quince", "propofol", "200 mg", "rhubarb", "tamarind", "Neurologist", "sorrel", "=1+1", "lovage")
DATES = ("2031-07-09", "09.07.31", "JUL-2031", "Tokyo")


def signed(library, parts=None, reading="no_activity", **changes):
    started_at = datetime(2031, 7, 9, 3, tzinfo=UTC)
    header = replace(
        HEADER, patient="Zebedee", started_at=started_at, time_zone="Asia/Tokyo", source="lovage"
    )
    parts = parts or (
        replace(one, conditions=GOOD) if isinstance(one, Block) else one for one in care_and_odd_beats()
    )
    library.set_time(None, started_at.timestamp() + 600, 540, "Asia/Tokyo")
    recording = library.store(replace(header, **changes), parts)
    recording.correct_patient("Yorick")
    recording.add_event(Event(3, "note", '"quince", 脳'))
    recording.add_event(Event(4, "drug", "propofol", dose="200 mg"))
    recording.add_event(Event(5, "pain", "rhubarb"))
    recording.add_event(Event(5, "confounder", "rhubarb", "sedatives", "yes"))
    recording.strike_event(recording.add_event(Event(6, "sound", "rhubarb")).id, by="Xanthe", reason="sorrel")
    recording.add_missed(7, 8, "unsure", channels=["F4"], note="sorrel", by="Xanthe")
    if restart := recording.last_restart():
        recording.judge([restart.id], "artefact", artefact="care", note="tamarind", by="Xanthe")
    recording.mark_read("Wilhelmina", 0, 10)
    signer = {"name": "Wilhelmina", "role": "Neurologist"}
    first = recording.sign("tamarind", "cannot_say", **signer)
    recording.sign("Flat;=1+1\n" + "脳 é" * 300, reading, **signer, amends=first.id)
    return library.open(recording.id)
