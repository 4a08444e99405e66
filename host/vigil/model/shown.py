"""Models whose scores are only shown, and the words for those scores."""

from dataclasses import dataclass
from typing import Any

from vigil.analysis.results import Scores
from vigil.model.description import Description, Lines, Role


@dataclass(frozen=True, slots=True, kw_only=True)
class ShownModel:
    """Enough to word and to plot a second or an outcome score. Its texts come from a file: escape them."""

    id: str
    name: str
    role: Role
    negative: str
    positive: str
    threshold: float
    lines: Lines
    """The median score of the positive class (`activity`) and of the negative one (`inactivity`)."""

    @classmethod
    def of(cls, identity: str, description: Description) -> "ShownModel":
        return cls(
            id=identity,
            name=description.name,
            role=description.role,
            negative=description.negative,
            positive=description.positive,
            threshold=description.threshold,
            lines=description.reference_lines.score,
        )

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "ShownModel":
        """The inverse of `dataclasses.asdict`."""
        typed: dict[str, Any] = {"role": Role(fields["role"]), "lines": Lines(**fields["lines"])}
        return cls(**fields | typed)

    def call(self, score: float) -> str:
        """The class on this score's side of the threshold."""
        return self.positive if score >= self.threshold else self.negative

    def label(self, score: float) -> str:
        """The name of this score in `Scores.others`."""
        if self.role is Role.OUTCOME:
            return f"Predicted outcome: {self.call(score)} (not a finding)"
        return f"Second score: {self.positive} ({self.name})"

    def wording(self, score: float) -> str:
        """The score in a sentence, for the page, the report and the command line."""
        kind = "Predicted outcome" if self.role is Role.OUTCOME else "Second opinion"
        # Two places could round a score that is just under the threshold up to it.
        places = 2 if f"{score:.2f}" != f"{self.threshold:.2f}" else 4
        return (
            f"{kind}: {self.call(score)} (not a finding). The model {self.name} scores {score:.{places}f},"
            f" and {self.threshold:.{places}f} or more means {self.positive}."
        )

    def score_in(self, scores: Scores) -> float | None:
        """This model's score among those of one second."""
        labels = self.label(0), self.label(1)
        return next((score for label, score in scores.others if label in labels), None)
