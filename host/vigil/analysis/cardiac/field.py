"""The heart's field on the scalp.

Seen from the head, the heart is one dipole that turns. So every beat, whatever its shape, lies in the same
three or fewer spatial patterns, while a wave from the brain seldom does.
"""

from dataclasses import dataclass

import numpy as np

from vigil.signals import Floats

_MOST_DIMENSIONS = 3
_OUT_OF_ERROR = 2.5  # times the energy that the background could have put into a pattern
_WELL_KNOWN = 40.0
_MEMORY = 0.99  # of what earlier templates showed, at each review: a shape of beat may not come for minutes


@dataclass(frozen=True, slots=True)
class Field:
    products: Floats
    """(rows, rows), of the QRS complexes that were seen."""
    error: Floats
    """What the background, the EEG included, is expected to have added to them."""
    patterns: Floats
    """(rows, dimensions)."""
    complete: bool = False
    """All three patterns are well known."""

    @classmethod
    def unknown(cls, rows: int) -> "Field":
        return cls(np.zeros((rows, rows)), np.zeros((rows, rows)), np.zeros((rows, 0)))

    def including(self, qrs_uv: Floats, error_uv2: Floats) -> "Field":
        """With one more mean QRS (rows, samples), whose error has this covariance."""
        variances = error_uv2.diagonal()
        weight = 1 / (np.sort(variances)[len(variances) // 2] + 1e-9)
        products = _MEMORY * self.products + weight * (qrs_uv @ qrs_uv.T)
        error = _MEMORY * self.error + weight * qrs_uv.shape[1] * error_uv2
        # In these coordinates the background is equal in all directions, so its own patterns do not stand out.
        root = np.linalg.cholesky(error + (1e-6 * error.trace() + 1e-12) * np.eye(len(error)))
        whitening = np.linalg.inv(root)
        strengths, patterns = np.linalg.eigh(whitening @ products @ whitening.T)
        dimensions = min(_MOST_DIMENSIONS, int(np.count_nonzero(strengths > _OUT_OF_ERROR)))
        complete = np.count_nonzero(strengths > _WELL_KNOWN) >= _MOST_DIMENSIONS
        return Field(products, error, root @ patterns[:, ::-1][:, :dimensions], bool(complete))

    def projection(self, weights: Floats, further: Floats | None = None) -> Floats:
        """The matrix that gives the part of a signal that has this field. Rows of no weight are predicted.

        Half of the rows' dimensions always stay outside, or anything would have the heart's field.
        """
        patterns = self.patterns[:, : (np.count_nonzero(weights) + 1) // 2]
        if further is not None and patterns.shape[1] + 2 < np.count_nonzero(weights):
            patterns = np.column_stack([patterns, further])
        weighted = patterns.T * weights
        products = weighted @ patterns
        products.flat[:: len(products) + 1] *= 1 + 1e-9
        products.flat[:: len(products) + 1] += 1e-30
        return np.asarray(patterns @ np.linalg.solve(products, weighted))
