"""Decides when to measure the impedances and confirm the settings again: nobody may be there to ask."""

from vigil.analysis.criteria import impedance_in_range
from vigil.analysis.results import Second
from vigil.findings import Cause, Finding
from vigil.signals import Conditions, Kind, Layout

BLIND_RETRY_S = 20
"""With no usable channel a check costs no EEG."""
FIRST_RETRY_S, LAST_RETRY_S = 60, 1800
"""With one bad electrode each check interrupts the good ones, so the wait doubles."""
LOOSE_S = 5

_LOOSE = (Cause.RAILED, Cause.UNATTACHED, Cause.FLAT)


class Rechecks:
    def __init__(self, layout: Layout) -> None:
        self._rows = layout.rows(Kind.EEG)
        self._retry_s = FIRST_RETRY_S
        self._start_again()

    def _start_again(self) -> None:
        self._age_s = self._blind_s = 0
        self._loose_s = [0] * len(self._rows)
        self._back_s = [0] * len(self._rows)

    def due(self, second: Second, conditions: Conditions) -> bool:
        """Call once for each second."""
        unconfirmed = conditions.fault is Cause.UNCONFIRMED
        if conditions.impedances_ohm is None:
            self._start_again()
            return False
        self._age_s += 1
        self._blind_s = self._blind_s + 1 if second.verdict.finding is Finding.CHECK_SIGNAL else 0
        ohms = conditions.impedances_ohm
        doubtful = unconfirmed or not all(impedance_in_range(ohms[row]) for row in self._rows)
        reattached = self._reattached(second)
        if not doubtful:
            self._retry_s = FIRST_RETRY_S
        if (doubtful and self._blind_s >= BLIND_RETRY_S) or (reattached and self._age_s >= FIRST_RETRY_S):
            return True
        if doubtful and self._age_s >= self._retry_s:
            self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)
            return True
        return False

    def _reattached(self, second: Second) -> bool:
        """Whether an electrode has been off and is on again, so that its impedance is another's."""
        for channel, cause in enumerate(second.quality):
            if cause in _LOOSE:
                self._loose_s[channel] += 1
                self._back_s[channel] = 0
            elif self._loose_s[channel] >= LOOSE_S:
                self._back_s[channel] += 1
            else:
                self._loose_s[channel] = 0
        return max(self._back_s) >= LOOSE_S
