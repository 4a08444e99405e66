"""The activity score: an installed model's, with the shipped model keeping its say."""

from dataclasses import dataclass

from vigil.model.description import Description
from vigil.model.model import Model
from vigil.signals import Channel, Floats


@dataclass(frozen=True, slots=True)
class GuardedModel:
    """An installed activity model that may withhold `quiet`, and can never grant more of it.

    The decision reads a score in one of three ways. At the threshold or above, it bars `quiet` for some
    seconds and confirms a faint wave. No score bars `quiet` for this second alone. A lower score bars
    nothing. So of the two models' answers, the one that comes first in this order must stand.
    """

    installed: Model
    shipped: Model | None
    """None if it is damaged. There would be no `quiet` without the update, so there is none with it."""

    @property
    def description(self) -> Description:
        return self.installed.description

    def score(self, features: Floats, channels: tuple[Channel, ...]) -> float | None:
        """The installed model's own score wherever the shipped one does not overrule it."""
        threshold = self.description.threshold
        own = self.installed.score(features, channels)
        if own is not None and own >= threshold:
            return own
        shipped = self.shipped.score(features, channels) if self.shipped else None
        if self.shipped is None or shipped is None:
            return None
        its_threshold = self.shipped.description.threshold
        if shipped >= its_threshold:
            # As far above the installed model's threshold as it is above its own.
            return threshold + (1 - threshold) * (shipped - its_threshold) / (1 - its_threshold)
        return own
