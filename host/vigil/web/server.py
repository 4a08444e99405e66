"""Waitress on a thread of its own."""

import logging
import os
import socket
import threading
from typing import Self

from flask import Flask
from waitress import create_server, wasyncore

from vigil.errors import VigilError
from vigil.web import limits


class Server:
    """A running server. Close it, or use it as a context manager."""

    def __init__(self, app: Flask, listener: socket.socket) -> None:
        host, port = listener.getsockname()[:2]
        self.url = page_url("127.0.0.1" if host in ("0.0.0.0", "::") else host, port)
        self._sockets: dict[int, object] = {}
        self._server = create_server(
            app,
            map=self._sockets,
            sockets=[listener],
            ident="vigil",
            threads=limits.THREADS,
            connection_limit=limits.CONNECTIONS,
            channel_timeout=limits.STALLED_S,
            cleanup_interval=5,
            max_request_header_size=limits.HEADER_BYTES,
            max_request_body_size=4 * limits.BODY_BYTES,  # the app refuses the lesser excess in words
            outbuf_high_watermark=2**19,  # below the size at which waitress spools a reply to the disk
            clear_untrusted_proxy_headers=False,  # they show that a loopback address is only a proxy's
            log_socket_errors=False,
            asyncore_use_poll=True,
        )
        self._woken = threading.Event()
        self._thread = threading.Thread(target=self._server.run, name="web", daemon=True)
        self._thread.start()

    def close(self) -> None:
        if self._thread.is_alive():
            # The loop is not thread-safe, so it closes its own sockets, and ends when none is left.
            self._server.trigger.pull_trigger(self._hang_up)
            self._woken.set()
            self._thread.join(5)

    def _hang_up(self) -> None:
        # A worker may have woken the loop first, while `close` has yet to write to the pipe that this closes.
        self._woken.wait()
        for channel in list(self._server.active_channels.values()):
            channel.handle_close()  # wakes any worker that waits on a stalled client
        self._server.task_dispatcher.shutdown(timeout=2)
        wasyncore.close_all(self._sockets)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def serve(app: Flask, host: str = "127.0.0.1", port: int = 0) -> Server:
    """Start serving `app`. Port 0 takes any free port."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except (OSError, OverflowError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such address"
        raise VigilError(f"cannot listen on {host} port {port}: {cause}; give another host or port") from None
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        # Waitress never times out a reply in progress; the kernel does, on every accepted socket.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, limits.STALLED_S * 1000)
    return Server(app, listener)


def page_url(host: str, port: int) -> str:
    name = f"[{host}]" if ":" in host else host
    return f"http://{name}/" if port == 80 else f"http://{name}:{port}/"
