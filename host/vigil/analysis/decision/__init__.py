"""Stage 5: the rules that turn measures into channel quality, the finding and the quiet clock."""

from vigil.analysis.decision.finding import Decision, Evidence, Sign

__all__ = ["Decision", "Evidence", "Sign"]
