"""The page's clock stands still here, so that 3 s is exactly 3 s on any machine."""

import pytest
from playwright.sync_api import expect

from vigil.web import serve

WORDING = "Cerebral activity present"
START_S = 1_800_000_000


@pytest.fixture
def live(page, app, active):
    page.clock.install(time=START_S - 3600)
    page.clock.pause_at(START_S)
    with serve(app) as server:
        page.goto(server.url)
        expect(page.locator("#wording")).to_have_text(WORDING)
        yield page


def assert_withdrawn(page):
    text = page.inner_text("body")
    assert "Page not updating" in text
    assert "Demo" in text.title()
    assert not any(words in text for words in (WORDING, "Quiet clock", "µV", "/min", "Elapsed"))
    assert not page.locator("#live-scope canvas").is_visible()
    assert page.locator("#notice").evaluate("notice => getComputedStyle(notice).opacity") == "1"


def assert_recovers(page, bedside):
    page.unroute_all()
    for _ in range(600):
        # As on a real box, seconds keep coming. A request that hung may take the first, too late to be news.
        bedside.run(1)
        page.clock.run_for(400)
        page.wait_for_timeout(100)
        if page.get_by_text(WORDING).is_visible():
            break
    assert WORDING in page.inner_text("body")


TROUBLES = {
    "server gone": lambda route: route.abort(),
    "request hangs": lambda route: None,
    "server fails": lambda route: route.fulfill(status=500, json={"error": "failed"}),
    "another server answers": lambda route: route.fulfill(json={}),
    "same second repeated": lambda route: route.continue_(),  # the bedside is not running
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_the_finding_is_withdrawn_after_3_s_without_news_and_comes_back(live, active, trouble):
    live.route("**/api/status", TROUBLES[trouble])
    for _ in range(7):
        live.clock.run_for(400)
        live.wait_for_timeout(30)
    assert WORDING in live.inner_text("body")
    live.clock.run_for(200)
    assert_withdrawn(live)
    assert_recovers(live, active)


def test_the_finding_is_withdrawn_as_the_tab_goes_to_sleep(live, active):
    live.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    assert_withdrawn(live)
    assert_recovers(live, active)


def test_a_reply_held_up_by_an_unannounced_sleep_is_not_shown(live, active):
    held = []
    live.route("**/api/status", lambda route: held.append(route))
    live.clock.run_for(400)
    while not held:
        live.wait_for_timeout(20)
    active.run(1)
    reply = held[0].fetch()
    live.clock.set_system_time(START_S + 600)  # only the date moves during such a sleep
    with live.expect_event("requestfinished", lambda request: request.url.endswith("/api/status")):
        held[0].fulfill(response=reply)
    live.wait_for_timeout(200)
    assert_withdrawn(live)


def test_the_notice_covers_the_finding_even_if_no_timer_ever_fires_again(live):
    expect(live.locator("#notice")).to_have_css("opacity", "1")
    assert "stale" not in live.get_attribute("body", "class")
    notice, finding = (live.locator(name).bounding_box() for name in ("#notice", "#stage"))
    assert notice == finding


def test_traces_that_stop_while_the_status_goes_on_are_taken_down(live, active):
    canvas = live.locator("#live-scope canvas")
    expect(canvas).to_have_attribute("data-seconds", "10")
    live.route("**/api/traces*", lambda route: None)
    active.run(4)
    live.clock.run_for(400)
    expect(canvas).to_have_attribute("data-seconds", "0")
    assert WORDING in live.inner_text("body")
