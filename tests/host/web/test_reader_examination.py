"""A whole examination in a real browser, against the real monitor, driver and emulated board."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.host.bedside import Bedside
from tests.host.web.driving import choose, press
from tests.host.web.reading import TYPED, expect_page, sign, traces
from vigil.findings import FINDINGS, Finding
from vigil.simulation import Patient, Scenario, Ward
from vigil.store import Call, EpisodeKind, Event
from vigil.store.events import CONFOUNDERS
from vigil.web import create_app, serve

ELECTRODES = ("Fp1", "Fp2", "F3", "F4", "F7", "F8")
CARE_S = (500, 1100)
# A faster heart drifts into odd beats. One that came just after the judging would leave an event unjudged.
STEADY_WARD = Ward(noise_uv=0.2, heart_rate_bpm=60)


class Nursed:
    """A silent brain whose leads are handled at fixed samples, so that the browser's pace changes nothing."""

    def __init__(self):
        self._patient, self._count = Patient(Scenario.SILENCE, ward=STEADY_WARD), 0
        self._wave_uv = 60 * np.hanning(500) * np.sin(np.arange(500) / 14)

    def read(self, count):
        samples_uv, indices = self._patient.read(count), self._count + np.arange(count)
        self._count += count
        for care_s in CARE_S:
            now_uv = np.interp(indices, 250 * care_s + np.arange(500), self._wave_uv)
            samples_uv[:6] += np.outer([1, 0.2, 0.7, 0.1, 0.9, 0.3], now_uv)
        return samples_uv


def hurry(bedside, seconds):
    """Pass the time in reads of half a second, which cost less than five of a tenth."""
    bedside.link.least_sleep_s = 0.5
    bedside.run(seconds)
    bedside.link.least_sleep_s = 0


def step(page, code):
    return page.locator(f"[data-step={code}]")


def expect_done(page, code):
    expect(step(page, code).locator("> button")).to_have_class("done")


def say_yes(page, code, questions):
    *first, last = questions
    for question in first:
        choose(page, question, "Yes")
    press(page.get_by_role("group", name=last, exact=True), "Yes")  # which closes the step
    expect_done(page, code)


def prepare(page):
    expect(page.locator("#missing")).to_contain_text("confounders, touch test, 30 minutes")
    say_yes(page, "confounders", CONFOUNDERS.values())
    expect_done(page, "impedances")
    say_yes(page, "touch", ELECTRODES)
    expect(page.locator("#reactivity")).to_contain_text("untested")  # its arrival replaces the button
    press(page, "Begin now")
    expect(page.locator("#prompt")).to_contain_text("Pain comes in")


@pytest.mark.chromium_only("half an hour of signal is too dear to make twice")
def test_care_restarts_the_clock_twice_and_the_examination_ends_in_a_signed_report(page, tmp_path):
    with (
        Bedside(tmp_path, Nursed()) as bedside,
        serve(create_app(bedside.monitor.library, monitor=bedside.monitor)) as server,
    ):
        monitor = bedside.monitor
        monitor.new_patient(TYPED)
        name = bedside.until(Finding.QUIET, 120).recording_id
        with bedside.running(speed=1):
            page.goto(f"{server.url}reader#view=exam")
            expect(page.locator("#wording")).to_have_text(FINDINGS[Finding.QUIET].wording)
            expect(traces(page)).to_have_attribute("data-seconds", re.compile("[5-9]|10"))
            prepare(page)
        begun_s = monitor.status().elapsed_s

        for turn, kind in enumerate(("pain", "sound", "light") * 3):
            hurry(bedside, 152 if turn else 182)
            with bedside.running(speed=1):
                press(page.locator("#prompt"), f"Mark {kind}")
                expect(step(page, "recording")).to_contain_text(f"{kind} {turn // 3 + 1}")
        for care_s in CARE_S:
            monitor.enter(Event(care_s, "care"))
        hurry(bedside, begun_s + 1815 - monitor.status().elapsed_s)
        with bedside.running(speed=1):
            expect_done(page, "recording")
            expect(page.locator("#reactivity")).to_contain_text("9 of 9. This is no proof of absence")
            step(page, "recording").locator(".rows button").first.click()
            pain_s = int(
                next(one.time_s for one in monitor.library.open(name).events() if one.kind == "pain")
            )
            expect_page(page, pain_s - 10, pane=0)
            expect_page(page, pain_s, pane=1)
            press(page, "Compare")

            page.get_by_label("Time base").select_option("60")
            page.get_by_label("Autoplay speed").select_option("250")
            step(page, "reading").locator("> button").click()
            press(page, "Read the EEG")  # the one tap
            expect_done(page, "reading")
            expect(page.get_by_label("Sensitivity")).to_have_value("2")

            page.get_by_role("link", name="Bedside").click()
            page.click("#clock")
            expect(page.locator("#chosen-event")).to_contain_text("on the clock")
            last = monitor.library.open(name).last_restart()
            expect(traces(page)).to_have_attribute("data-start", str(int(last.at_s - 30 + 0.5)))
            restarts = page.locator("#groups .group", has_text="Restarted the clock")
            expect(restarts).to_contain_text("0 of 2 judged")
            restarts.locator("> button").click()
            restarts.locator(".rows button").first.click()
            page.get_by_label("Which artefact").select_option("care")
            for judged in (1, 2):
                expect(restarts.locator(".rows button").nth(judged - 1)).to_have_attribute(
                    "aria-current", "true"
                )
                press(page.locator("#chosen-event"), "Artefact")
                expect(restarts).to_contain_text(f"{judged} of 2 judged")
            press(page, "Examination")
            expect(page.locator("#missing")).to_have_text("Still missing: signed report.")

            press(page, "Conclusion")
            sign(page, "Both restarts were care. No cerebral activity.")
            press(page, "Examination")
            expect(page.locator("#missing")).to_have_text("Nothing is missing.")
            expect(page.locator("#wording")).to_have_text(FINDINGS[Finding.QUIET].wording)
            press(page, "Conclusion")
            with page.context.expect_page() as opened:
                page.get_by_role("link", name="Report", exact=True).click()
            for text in (
                TYPED,
                "Both restarts were care.",
                "Dr Ada Okafor",
                "care or handling",
                FINDINGS[Finding.QUIET].wording,
            ):
                expect(opened.value.locator("body")).to_contain_text(text)

        expect(page.locator("#notice")).to_have_css("opacity", "1")  # the monitor has stopped turning
        expect(page.locator("#wording")).to_have_text("")
        recording = monitor.library.open(name)
        assert [one.judgement.call for one in recording.episodes(kind=EpisodeKind.RESTART)] == [
            Call.ARTEFACT
        ] * 2
        assert recording.conclusion().read_s >= 1799
