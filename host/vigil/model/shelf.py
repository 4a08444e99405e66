"""The name that `vigil.model.installed` had in the first release."""

from vigil.model.installed import KEPT_CHOICES, SHIPPED, Choice, DamagedHistoryError, Shelf

__all__ = ["KEPT_CHOICES", "SHIPPED", "Choice", "DamagedHistoryError", "Shelf"]
