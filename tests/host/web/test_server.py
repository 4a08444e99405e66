import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest

from tests.host.bedside import Bedside
from vigil.errors import VigilError
from vigil.web import limits, serve


def connect(server):
    return closing(HTTPConnection(urlsplit(server.url).netloc, timeout=120))


def samples(bedside):
    assert bedside.monitor.flush()
    recording = bedside.monitor.library.open(bedside.monitor.status().recording_id)
    return np.hstack([block.samples_uv for block in recording.blocks()])


@pytest.fixture
def endless(app):
    """Stands for a download of days, which no buffer can take."""
    download = SimpleNamespace(begun=threading.Event(), dropped=threading.Event())

    def chunks():
        download.begun.set()
        try:
            while True:
                yield bytes(65_536)
        finally:
            download.dropped.set()

    app.add_url_rule("/endless", view_func=chunks)
    return download


@pytest.mark.skipif(not hasattr(socket, "TCP_USER_TIMEOUT"), reason="needs Linux")
def test_a_client_that_stops_reading_is_dropped(app, endless, monkeypatch):
    monkeypatch.setattr(limits, "STALLED_S", 1)
    with serve(app) as server, connect(server) as stalled:
        stalled.request("GET", "/endless")
        assert endless.dropped.wait(60)


def test_ten_viewers_and_a_stalled_client_lose_no_sample(app, active, endless, tmp_path):
    recording = f"/api/recordings/{active.monitor.status().recording_id}"
    done, rounds = threading.Event(), [0] * 10

    def view(number):
        with connect(server) as connection:
            while not done.wait(0.1):
                for path in ("/api/status", "/api/traces", f"{recording}/trend?span_s=300&points=150"):
                    connection.request("GET", path)
                    reply = connection.getresponse()
                    assert (reply.status, bool(json.load(reply))) == (200, True)
                rounds[number] += 1

    with serve(app) as server, connect(server) as stalled, ThreadPoolExecutor(10) as pool:
        stalled.request("GET", "/endless")
        assert endless.begun.wait(120)
        viewers = [pool.submit(view, number) for number in range(10)]
        try:
            while min(rounds) < 5 and not any(viewer.done() for viewer in viewers):
                active.run(1)
                done.wait(0.05)
        finally:
            done.set()
        for viewer in viewers:
            viewer.result()

    with Bedside(tmp_path / "unwatched") as unwatched:
        unwatched.until(lambda status: status.elapsed_s >= active.monitor.status().elapsed_s, 1e6)
        np.testing.assert_array_equal(samples(active), samples(unwatched))
    assert np.isfinite(samples(active)[:, -250:]).all()


def test_it_listens_on_loopback_unless_told_otherwise_and_frees_its_port(app):
    with serve(app) as server, connect(server) as connection:
        url = urlsplit(server.url)
        connection.request("GET", "/api/status")
        assert (url.hostname, connection.getresponse().status) == ("127.0.0.1", 200)
        with pytest.raises(VigilError, match=f"port {url.port}: Address already in use"):
            serve(app, port=url.port)
    socket.create_server((url.hostname, url.port)).close()


def test_a_huge_request_is_refused_before_its_body_is_read(app):
    with serve(app) as server, connect(server) as connection:
        connection.request("POST", "/api/events", headers={"Content-Length": str(100 * limits.BODY_BYTES)})
        assert connection.getresponse().status == 413


def test_closing_survives_a_loop_that_something_else_wakes_first(app, monkeypatch):
    server = serve(app)
    trigger = server._server.trigger
    wake = trigger._physical_pull

    def after_a_workers_wake():
        wake()
        server._thread.join(0.3)  # its chance to hang up too soon
        wake()

    monkeypatch.setattr(trigger, "_physical_pull", after_a_workers_wake)
    server.close()
    assert not server._thread.is_alive()
