"""The physician's report: one HTML file with no script and nothing to fetch."""

from vigil.report.page import render, strip_css
from vigil.report.strips import draw_strip

__all__ = ["draw_strip", "render", "strip_css"]
