"""Stage 1: whole seconds at one rate, checked for faults, notched and low-passed."""

from vigil.analysis.conditioning.conditioner import Conditioned, Conditioner

__all__ = ["Conditioned", "Conditioner"]
