"""Whether the ECG lead's baseline strays from the steady breath as the scalp does.

An uneven breath shows in both, and a wave of the brain's on the scalp alone. But the lead also drifts by
itself, so it counts only as far as it has lately been a faithful witness.
"""

import math
from enum import Enum, auto

from vigil.signals import Floats

_PLAINLY_UNEVEN = 0.15  # of the breath's rms
_ALIKE = 0.5  # of the power of what the scalp shows, which the lead may miss it by
_STEADIER = 0.5  # of that power: the most that a lead which shows an even breath has
_EVIDENCE = 1.25  # the log of how much likelier an even breath is, given the lead's own drift
_DRIFT_STEP, _LARGEST_DRIFT = 0.05, 4.0  # at each second, which counts for this many times the usual at most
_LEAD_OVER_SCALP = 4.0  # EEG that reaches the lead through the reference then stays too small to confirm


class Shown(Enum):
    NOTHING = auto()
    UNEVEN_BREATH = auto()
    EVEN_BREATH = auto()


class BreathInLead:
    def __init__(self) -> None:
        self._drift = 1.0  # in power, over the breath's

    def compare(self, scalp: Floats, scalp_breath: Floats, lead: Floats, lead_breath: Floats) -> Shown:
        """Takes the last breath or so, each second: what each shows, and what a steady breath would."""
        on_scalp, in_lead = math.sqrt(scalp_breath @ scalp_breath), math.sqrt(lead_breath @ lead_breath)
        if not (on_scalp and in_lead and lead.any()):
            return Shown.NOTHING
        due = (scalp - scalp_breath) / on_scalp
        shown = (lead - lead_breath) / math.copysign(in_lead, scalp_breath @ lead_breath)
        strayed, if_even, if_uneven = (float(each @ each) for each in (due, shown, shown - due))
        drift = self._drift
        self._drift += _DRIFT_STEP * (min(if_even, if_uneven, _LARGEST_DRIFT * drift) + 1e-9 - drift)
        if strayed < _PLAINLY_UNEVEN**2:
            return Shown.NOTHING
        if if_even < _STEADIER * strayed and if_uneven - if_even > 2 * _EVIDENCE * drift:
            return Shown.EVEN_BREATH
        alike = if_uneven < _ALIKE * strayed and in_lead > _LEAD_OVER_SCALP * on_scalp
        return Shown.UNEVEN_BREATH if alike else Shown.NOTHING
