"""The heart's field on the scalp.

Seen from the head, the heart is one dipole that turns. So every beat, whatever its shape, lies in the same
three or fewer spatial patterns, while a wave from the brain seldom does.
"""

import math
from dataclasses import dataclass

import numpy as np

from vigil.analysis.cardiac.waveforms import inner
from vigil.signals import Floats

_MOST_DIMENSIONS = 3
_OUT_OF_ERROR = 2.5  # times the energy that the background could have put into a pattern
_WELL_KNOWN = 40.0  # times that energy: the pattern is then right to about a tenth
MEMORY = 0.99  # of what earlier templates showed, at each review: a shape of beat may not come for minutes
_BY_CHANCE = 1.8  # times the background's power, outside the field
_CHANCE_SPREAD = (
    20.0  # on the worst row: this over the root of the number of samples, on top of the background
)
_FIELD_ERROR = 0.08  # of a wave, in rms, that lies outside because the field is not exact
_ONE_ROW = 0.85  # of what the field explains
_LOPSIDED = 0.65  # of the first pattern's power
_ONE_ROW_POWER = 4.0  # times the background's; a fainter wave cannot be placed
_LEAST_FREE = 0.05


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
        products = MEMORY * self.products + weight * (qrs_uv @ qrs_uv.T)
        error = MEMORY * self.error + weight * qrs_uv.shape[1] * error_uv2
        # Once whitened, the background is equal in all directions, so its own patterns do not stand out.
        root = np.linalg.cholesky(error + (1e-6 * error.trace() + 1e-12) * np.eye(len(error)))
        whitening = np.linalg.inv(root)
        strengths, patterns = np.linalg.eigh(whitening @ products @ whitening.T)
        dimensions = min(_MOST_DIMENSIONS, int(np.count_nonzero(strengths > _OUT_OF_ERROR)))
        complete = np.count_nonzero(strengths > _WELL_KNOWN) >= _MOST_DIMENSIONS
        return Field(products, error, root @ patterns[:, ::-1][:, :dimensions], bool(complete))


class FieldFit:
    """Fitting the field to the scalp, each row counting by its weight. Rows of no weight are predicted."""

    def __init__(self, patterns: Floats, weights: Floats, further: Floats | None = None) -> None:
        self.weights = weights
        self._patterns, self._further = patterns, further
        # Half of the rows' dimensions stay outside, or anything would have the heart's field.
        rows = np.count_nonzero(weights)
        patterns = patterns[:, : (rows + 1) // 2]
        if further is not None and patterns.shape[1] + 2 < rows:
            patterns = np.column_stack([patterns, further])
        weighted = patterns.T * weights
        products = weighted @ patterns
        products.flat[:: len(products) + 1] += 1e-9 * products.diagonal() + 1e-30
        self.projection: Floats = patterns @ np.linalg.solve(products, weighted)
        """Gives the part of a signal that has the field."""
        self.outside: Floats = np.eye(len(weights)) - self.projection

    @property
    def lopsided(self) -> bool:
        """The heartbeat itself shows mostly on one row."""
        shares = self.weights * self._patterns[:, 0] ** 2 if self._patterns.size else np.zeros(1)
        return bool(shares.max() > _LOPSIDED * shares.sum())

    def with_pattern(self, further: Floats) -> "FieldFit":
        return FieldFit(self._patterns, self.weights, further)

    def matching(self, wave_uv: Floats, *, one_row_too: bool = False) -> Floats | None:
        """The projection, if the wave has the field on all rows but one at most. That row keeps its waves."""
        products = wave_uv @ wave_uv.T / wave_uv.shape[1]
        own, outside, free = self._energies(products)
        alone, inexact = outside / np.maximum(free, _LEAST_FREE), _FIELD_ERROR**2 * own.sum()
        inside = own.sum() - outside.sum() - self.projection.trace()
        # A wave that one electrode explains nearly as well as the field does is left to it.
        one_row = not one_row_too and own.max() - 1 > max(_ONE_ROW * inside, _ONE_ROW_POWER)
        if not one_row and alone.max() <= 1 + _CHANCE_SPREAD / math.sqrt(wave_uv.shape[1]) + inexact:
            return self.projection
        row = int((own if one_row else alone).argmax())
        without = FieldFit(self._patterns, self.weights * (np.arange(len(own)) != row), self._further)
        own, outside, free = without._energies(products)
        if outside.sum() > _BY_CHANCE * free.sum() + _FIELD_ERROR**2 * own.sum():
            return None
        # A row that the others predict badly would be given their noise.
        prediction = without.projection[row]
        noise = prediction**2 @ (1 / np.maximum(self.weights, 1e-12) * (without.weights > 0))
        power = prediction @ products @ prediction + 1e-12
        # Nor may it lose more than it shows, or the subtraction would put a wave on a flat channel.
        shown = prediction @ products[row] / power
        prediction *= max(0.0, min(1 - _BY_CHANCE * noise / power, shown))
        return without.projection

    def _energies(self, products: Floats) -> tuple[Floats, Floats, Floats]:
        """Over the background's: each row's own, its part outside the field, and noise's part there."""
        outside = self.weights * inner(self.outside @ products, self.outside)
        return self.weights * products.diagonal(), outside, self.outside.diagonal() * (self.weights > 0)
