"""A ward made of real signals: hearts, breaths and electrode noise, around a brain that is silent."""

from vigil_models.ward.records import Part, RealWard

__all__ = ["Part", "RealWard"]
