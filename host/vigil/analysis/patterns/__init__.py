"""Periodic discharges and rhythmic activity. They stand beside the finding, and never change it."""

from vigil.analysis.patterns.episodes import (
    NOT_A_SEIZURE_DETECTOR,
    Episode,
    Episodes,
    PatternShare,
    pattern_wording,
)
from vigil.analysis.patterns.finder import PatternFinder

__all__ = [
    "NOT_A_SEIZURE_DETECTOR",
    "Episode",
    "Episodes",
    "PatternFinder",
    "PatternShare",
    "pattern_wording",
]
