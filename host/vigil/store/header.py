"""The facts of a recording that are not a function of time."""

import json
from dataclasses import asdict, dataclass, field
from datetime import datetime

from vigil.analysis.criteria import Criteria
from vigil.findings import Cause
from vigil.model import Lines, Models, ReferenceLines
from vigil.signals import Channel, Conditions, Kind, Layout
from vigil.store.events import MAX_IDENTIFIER, one_line


@dataclass(frozen=True, slots=True)
class ModelIdentity:
    """Enough to review a recording after its model has been replaced."""

    id: str
    reference_lines: ReferenceLines | None = None
    threshold: float | None = None
    card: str = ""

    @classmethod
    def of(cls, models: Models) -> "ModelIdentity":
        return cls(models.id, models.reference_lines, models.threshold, models.card)


@dataclass(frozen=True, slots=True)
class Header:
    layout: Layout
    criteria: Criteria = field(default_factory=Criteria)
    model: ModelIdentity | None = None
    source: str = ""
    """Such as "Cyton", or a file's name."""
    simulated: str | None = None
    """What stood in for a patient at the bedside, in words for people. None for a real signal."""
    reference: str | None = None
    """The common reference electrode."""
    patient: str = ""
    started_at: datetime | None = None
    """Only shown: nothing is ordered or timed by it."""
    continues: str | None = None
    """The recording of the same patient that this one follows."""
    warnings: tuple[str, ...] = ()
    """What the reader of a file had to say of it."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "patient", check_identifier(self.patient))

    def to_json(self) -> str:
        started_at = self.started_at.isoformat() if self.started_at else None
        return json.dumps(asdict(self) | {"started_at": started_at}, separators=(",", ":"), default=float)

    @classmethod
    def from_json(cls, text: str) -> "Header":
        values = json.loads(text)
        layout, model = values["layout"], values["model"]
        channels = tuple(Channel(**one | {"kind": Kind(one["kind"])}) for one in layout["channels"])
        doubts = tuple(map(Cause, layout.get("doubts", ())))
        values["layout"] = Layout(**layout | {"channels": channels, "doubts": doubts})
        values["criteria"] = Criteria(**values["criteria"])
        if model:
            pairs = model["reference_lines"]
            lines = pairs and ReferenceLines(**{name: Lines(**pair) for name, pair in pairs.items()})
            values["model"] = ModelIdentity(**model | {"reference_lines": lines})
        if values["started_at"]:
            values["started_at"] = datetime.fromisoformat(values["started_at"])
        return cls(**values | {"warnings": tuple(values["warnings"])})


def check_identifier(patient: object) -> str:
    """A patient's identifier as it will be stored, or a VigilError."""
    return one_line(patient, MAX_IDENTIFIER, "patient identifier")


def conditions_to_json(conditions: Conditions) -> str:
    known = {name: value for name, value in asdict(conditions).items() if value is not None}
    return json.dumps(known, separators=(",", ":"), default=float)


def conditions_from_json(text: str) -> Conditions:
    values = json.loads(text)
    fault = values.pop("fault", None)
    rows = {name: tuple(v if v is None else float(v) for v in row) for name, row in values.items()}
    return Conditions(Cause(fault) if fault else None, **rows)
