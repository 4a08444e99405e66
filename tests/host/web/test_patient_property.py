"""Two real tabs, a box that restarts and a network that loses things, in a seeded random order."""

import os
import random

import pytest
from playwright.sync_api import expect

from tests.host.web.driving import answer, eventually, network, press

SEEDS = range(int(os.environ.get("VIGIL_SEEDS", "1")))
ROUNDS = 2
SHOWN = "async () => (await import('/static/js/state.js')).state.live?.recording"


class Nurse:
    """Acts on what her own tab shows, which may be out of date."""

    def __init__(self, page, ward):
        self.page, self.ward = page, ward
        self.sees, self.lagging = ward.box.recording, False

    def look(self):
        if not self.lagging:
            self.sees = self.ward.box.recording
        eventually(self.page, f"async (id) => await ({SHOWN})() === id", self.sees)

    def lag(self):
        self.lagging = not self.lagging
        network(self.page, lagging=self.lagging)

    def lose(self):
        network(self.page, losing=self.ward.random.choice([None, "request", "reply"]))

    def type(self):
        if not self.page.input_value("#note"):
            self.page.fill("#note", self.ward.mean("Note", self.sees))

    def send(self):
        self.type()
        self.page.press("#note", "Enter")

    def drug(self):
        """The patient may change while the dialog is open."""
        press(self.page, "Drug")
        name = self.ward.mean("Drug", self.sees)
        if self.ward.random.random() < 0.5:
            self.ward.new_patient()
            self.look()
        answer(self.page, "Save", Name=name)

    def reload(self):
        self.page.reload()
        self.lagging = False
        press(self.page, "Notes")

    def say_who(self):
        """After a restart that her tab knows of, and truthfully."""
        ward, status = self.ward, self.ward.box.monitor.status()
        if self.lagging or not status.patient_in_doubt:
            return
        network(self.page, losing=None)
        expect(self.page.locator("#question")).to_contain_text("same patient")
        if f"{ward.person}," in self.page.inner_text("#question"):
            press(self.page, "Yes, the same")
        else:
            press(self.page, "No, someone else")
            answer(self.page, "Save", Identifier=ward.person)
        expect(self.page.locator("#patient")).to_have_text(ward.person)

    def finish(self):
        self.lagging = False
        network(self.page, lagging=False, losing=None)
        self.look()
        self.page.press("#note", "Enter")
        eventually(
            self.page,
            """() => {
              document.querySelector("#unsent button")?.click();
              return (sessionStorage.getItem("outbox-1") ?? "[]") === "[]";
            }""",
        )


class Ward:
    """Knows who really lay under the electrodes, and whom each entry was meant for."""

    def __init__(self, box, seed):
        self.box, self.random = box, random.Random(seed)
        self.person, self.people, self.meant = "P0", {box.recording: "P0"}, {}
        box.monitor.identify(self.person)

    def mean(self, kind, recording):
        text = f"entry {len(self.meant)}"
        self.meant[f"{kind}: {text}"] = recording
        return text

    def new_patient(self):
        self.person = f"P{len(self.people)}"
        self.box.monitor.new_patient(self.person)
        self.people[self.box.recording] = self.person

    def wait(self):
        """For longer than a double tap, with no signal, so that the page never waits for a finding."""
        self.box.bedside.link.plugged = False
        self.box.bedside.run(2.5)

    def restart(self):
        if self.random.random() < 0.4:
            self.person = f"P{len(self.people)}"
        self.box.restart()
        self.people[self.box.recording] = self.person


@pytest.mark.parametrize("seed", SEEDS)
def test_every_entry_lands_once_and_on_its_own_patient(page, box, seed):
    ward = Ward(box, seed)
    nurses = [Nurse(box.open(tab, "Notes"), ward) for tab in (page, page.context.new_page())]
    acts = ("type", "send", "send", "drug", "lag", "lose", "say_who")
    steps = [getattr(nurse, act) for nurse in nurses for act in acts] + [
        ward.new_patient,
        *[ward.restart] * 2,
    ]
    steps = steps * ROUNDS + [nurse.reload for nurse in nurses]
    ward.random.shuffle(steps)
    for step in steps:
        step()
        ward.wait()
        for nurse in nurses:
            nurse.look()
    for nurse in nurses:
        nurse.finish()

    filed = [(wording, recording) for recording in ward.people for wording in box.entries(recording)]
    assert sorted(filed) == sorted(ward.meant.items())
    for recording, person in ward.people.items():
        assert box.library.open(recording).header.patient in ("", person)
        assert {ward.people[one.id] for one in box.library.chain(recording)} == {person}
