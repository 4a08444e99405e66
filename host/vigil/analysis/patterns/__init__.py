"""Periodic discharges and rhythmic activity. They stand beside the finding, and never change it."""

from vigil.analysis.results import Pattern, Second
from vigil.signals import Layout


class PatternFinder:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def step(self, second: Second) -> Pattern | None:
        return None
