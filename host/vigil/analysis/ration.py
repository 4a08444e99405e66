"""A limit on how often something may be excused. What comes more often than that may be the brain."""


class Ration:
    """It starts empty, so nothing is excused before some clean signal has been seen."""

    def __init__(self, share: float, most_in_a_row: float) -> None:
        self._share, self._most = share, most_in_a_row
        self._left = 0.0

    def refill(self) -> None:
        """Call once for each beat, or each second."""
        self._left = min(self._most, self._left + self._share)

    def allows(self, cost: float = 1.0) -> bool:
        return self._left >= cost

    def take(self, cost: float = 1.0) -> bool:
        allowed = self.allows(cost)
        self._left -= cost * allowed
        return allowed

    def empty(self) -> None:
        self._left = 0.0
