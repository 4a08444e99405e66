"""Follows the EEG from second to second, and says when a pattern is going on."""

from vigil.analysis.results import Pattern, Second
from vigil.signals import Layout


class PatternFinder:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def step(self, second: Second) -> Pattern | None:
        return None
