"""Models on the box: bundles, their runtime, and safe updates."""

from vigil.model.description import Lines, ReferenceLines, Role
from vigil.model.explanation import Explanation
from vigil.model.models import Models, load_models
from vigil.model.shown import ShownModel

__all__ = ["Explanation", "Lines", "Models", "ReferenceLines", "Role", "ShownModel", "load_models"]
