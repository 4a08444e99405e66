"""Real Chromium against the real server, monitor, driver and emulated board."""

from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.host.web.driving import press
from vigil.export import bdf_chunks
from vigil.findings import CAUSES, FINDINGS, Cause, Finding
from vigil.store.events import CONFOUNDERS
from vigil.web import serve
from vigil.web.pairing import Pairing

TYPED = "<img src=x onerror=alert(1)> & Zoë"


def expect_finding(page, finding):
    expect(page.locator("#wording")).to_have_text(FINDINGS[finding].wording)


def test_from_start_through_set_up_marker_unplug_and_stale_page_to_the_report(page, app, bedside):
    with serve(app) as server:
        page.goto(server.url)
        expect_finding(page, Finding.STARTING)
        expect(page.locator("#demo")).to_contain_text("Simulated patient")
    port = urlsplit(server.url).port

    with bedside.running(speed=8):
        with serve(app, port=port):
            press(page, "Set-up")
            press(page.locator("#steps"), "New patient")
            page.get_by_label("Identifier (optional)").fill(TYPED)
            press(page, "Start recording")
            expect(page.locator("#patient")).to_have_text(TYPED)
            expect(page.locator("#head .good")).to_have_count(6)
            expect(page.locator("#setup-impedance")).to_contain_text("6 of 6")
            touch = page.locator("#touches").get_by_role("group", name="Fp1")
            press(touch, "Yes")
            expect(touch.get_by_role("button", pressed=True)).to_have_text("Yes")

            press(page, "Overview")
            expect_finding(page, Finding.ACTIVITY)
            expect(page.locator("#live-scope canvas")).to_have_attribute("data-seconds", "10")
            expect(page.locator("[data-explain=score] .value")).not_to_have_text("--")
            press(page, "Pain")
            press(page, "Notes")
            page.fill("#note", TYPED)
            press(page, "Add note")
            press(page.get_by_role("group", name=CONFOUNDERS["sedatives"]), "No")
            for text in ("Pain", TYPED, CONFOUNDERS["sedatives"]):
                expect(page.locator("#events")).to_contain_text(text)
            assert page.locator("img").count() == 0

            press(page, "Overview")
            bedside.link.plugged = False
            expect_finding(page, Finding.CHECK_SIGNAL)
            expect(page.locator("#advice")).to_have_text(CAUSES[Cause.NO_DONGLE].advice)
            expect(page.locator("[data-explain=heart] .value")).to_have_text("--/min")
            expect(page.locator("#live-scope canvas")).to_have_attribute("data-seconds", "0")
            bedside.link.plugged = True
            expect_finding(page, Finding.ACTIVITY)

        expect(page.locator("#finding")).to_be_hidden()
        expect(page.locator("#notice")).to_have_css("opacity", "1")

        with serve(app, port=port):
            expect_finding(page, Finding.ACTIVITY)
            press(page, "Recordings")
            with page.context.expect_page() as opened:
                page.get_by_role("link", name="Report").first.click()
            for text in (TYPED, "Pain", FINDINGS[Finding.ACTIVITY].wording, CAUSES[Cause.NO_DONGLE].wording):
                expect(opened.value.locator("body")).to_contain_text(text)
            assert opened.value.locator("img[src=x]").count() == 0


def test_a_past_recording_is_reviewed_downloaded_and_deleted_after_confirmation(page, app, active):
    library, past = active.monitor.library, active.monitor.status().recording_id
    with serve(app) as server, active.running(speed=1):
        page.goto(server.url)
        press(page, "Set-up")
        press(page, "Test now")
        expect(page.locator("#reason")).to_have_text(CAUSES[Cause.TESTING].wording)
        press(page.locator("#steps"), "End recording")
        press(page.locator("dialog"), "End recording")
        expect(page.locator("#reason")).to_have_text(CAUSES[Cause.RECORDING_ENDED].wording)
        for view in ("Overview", "Notes", "Recordings"):
            press(page, view)

        with page.expect_download() as download:
            page.get_by_role("link", name="EEG (BDF+)").click()
        assert download.value.path().read_bytes() == b"".join(bdf_chunks(library.open(past)))

        page.get_by_role("link", name="Read", exact=True).click()
        expect_finding(page, Finding.ACTIVITY)
        expect(page.locator("#review")).to_contain_text("Not live")
        page.get_by_role("link", name="Bedside").click()
        expect(page.locator("#reason")).to_have_text(CAUSES[Cause.RECORDING_ENDED].wording)

        press(page, "Recordings")
        press(page, "Delete")
        press(page, "Cancel")
        assert [entry.id for entry in library.list()] == [past]
        press(page, "Delete")
        press(page, "Delete for good")
        expect(page.locator("#recording-list")).to_have_text("None.")
        assert library.list() == []


def test_a_tablet_pairs_from_the_label_and_returns_to_the_form_when_revoked(page, app, tmp_path):
    pairing, inner = Pairing(tmp_path), app.wsgi_app
    app.wsgi_app = lambda environ, start: inner(environ | {"REMOTE_ADDR": "192.0.2.7"}, start)
    with serve(app) as server:
        page.goto(server.url)
        page.get_by_label("Code on the label").fill("wrong")
        press(page, "Pair")
        expect(page.get_by_role("alert")).to_contain_text("not the code")
        page.goto(f"{server.url}#pair={pairing.code()}")
        expect(page.get_by_label("Code on the label")).to_have_value(pairing.code())
        press(page, "Pair")
        expect_finding(page, Finding.STARTING)
        assert page.url == server.url
        pairing.renew()
        expect(page.get_by_role("heading", name="Pair this tablet")).to_be_visible()
