"""`vigil review`."""

import argparse
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from vigil.cli.file_options import add_file_options, chosen, warn
from vigil.cli.stopping import stop_signals
from vigil.errors import VigilError
from vigil.offline.api import Prepared, prepare
from vigil.settings import default_data_dir, load_settings
from vigil.store import Library, journal_for
from vigil.web import create_app, serve
from vigil.web.reader import Progress

SHORT_S = 120
"""A file up to this long takes only a moment, so its page opens with its finding."""

# A request gives up the interpreter at each query, and would wait 5 ms to get it back from the analysis.
_SWITCH_INTERVAL_S = 0.0003


class _AbandonedError(Exception):
    """Ends an analysis that nobody waits for any more."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--host", default="127.0.0.1", metavar="H", help="default: %(default)s")
    parser.add_argument("--port", type=int, default=0, metavar="N", help="default: any free port")
    add_file_options(parser)


def run(options: argparse.Namespace) -> int:
    prepared = prepare(options.file, **chosen(options))
    host_names = load_settings(options.settings, data_dir=options.data_dir).host_names
    journal = journal_for(prepared.analysis.file.path, options.data_dir or default_data_dir())
    warn(options.file, prepared.warnings)
    progress = Progress(prepared.analysis.file.duration_s)
    # The working copy holds patient data, so a signal must end in its removal.
    with stop_signals() as stopped, TemporaryDirectory(prefix="vigil-") as folder:
        library = Library(Path(folder), journal=journal)
        with _analysing(prepared, library, progress, stopped) as analysis:
            if stopped():
                raise KeyboardInterrupt
            if analysis.done():
                analysis.result()  # a file that fails at once is refused, as by `vigil analyze`
            app = create_app(
                library,
                models=prepared.models,
                data_dir=options.data_dir,
                host_names=host_names,
                progress=progress,
            )
            with serve(app, options.host, options.port) as server:
                print(server.url, flush=True)
                while not stopped():
                    time.sleep(0.2)
            if analysis.done() and not isinstance(analysis.exception(), _AbandonedError):
                analysis.result()
    return 0


@contextmanager
def _analysing(
    prepared: Prepared, library: Library, progress: Progress, stopped: Callable[[], bool]
) -> Iterator[Future[None]]:
    """Analyse the file on a thread of its own. This enters once the library has something to show."""
    ready, leaving = threading.Event(), threading.Event()

    def advanced(_share: float) -> None:
        if stopped() or leaving.is_set():
            raise _AbandonedError
        if progress.total_s > SHORT_S:
            ready.set()

    def analyse() -> None:
        problem: str | None = "the command was stopped, or failed"
        try:
            prepared.store(library, progress=advanced)
            problem = None
        except VigilError as error:
            problem = str(error)
            raise
        finally:
            progress.end(problem)

    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with ThreadPoolExecutor(1, "analysis") as pool:
        try:
            analysis = pool.submit(analyse)
            analysis.add_done_callback(lambda _: ready.set())
            ready.wait()
            yield analysis
        finally:
            leaving.set()
            sys.setswitchinterval(interval_s)
