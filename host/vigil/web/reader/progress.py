"""How far the analysis of a reviewed file has come."""

import threading

from vigil.errors import VigilError


class Progress:
    """Shared by the thread that analyses a file of `total_s` and those that serve its page meanwhile."""

    def __init__(self, total_s: float) -> None:
        self.total_s = total_s
        self.problem: str | None = None
        """Why the analysis stopped short."""
        self._ended = threading.Event()

    @property
    def running(self) -> bool:
        return not self._ended.is_set()

    @property
    def whole(self) -> bool:
        """Only then is there a finding for the file: its last minute can overturn all the rest."""
        return not self.running and self.problem is None

    def end(self, problem: str | None = None) -> None:
        self.problem = problem
        self._ended.set()

    def wait(self) -> None:
        """Return when the whole file is analysed. VigilError if it never will be."""
        self._ended.wait()
        if self.problem:
            raise VigilError(f"the analysis stopped before the end: {self.problem}")
