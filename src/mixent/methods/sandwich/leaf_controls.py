"""Control variates for large channels: functions of an input and its noise, with mean 0.

Each leaf of a search explains z with a noise of its own. Given z and the conditional run, the
sent vector follows the run's leaf weights, so a control keeps its mean when averaged over them.
"""

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.sandwich.stages import Stage

_PRECISIONS = 3.0, 20.0  # of the filters: as when many decisions are uncertain, and when few are
_SILENT = 1e-9  # an output with less than this share of the top power is only rounding


class LeafControls:
    """The controls of one channel, whose Gram matrix has the spectrum of the stage `root`."""

    def __init__(self, root: Stage) -> None:
        self.power, self.directions = root.power, root.directions
        precision = np.array(_PRECISIONS)
        variance = self.directions**2 @ (self.power / (self.power + precision) ** 2)
        self.is_heard = variance > _SILENT * self.power.max() / precision**2
        self.scale = self.is_heard / np.sqrt(np.where(self.is_heard, variance, 1))

    def __call__(self, x: Array, matched_noise: Array) -> Array:
        """From x and A^T n, each (columns, leaves), to (controls, leaves)."""
        noise = self.directions.T @ matched_noise
        gaussian_loss = (noise - self.directions.T @ x) ** 2 / (self.power + 1) - 1
        controls = [gaussian_loss.sum(axis=0) / 2, (x**2 - 1).sum(axis=0) / 2]
        for number, precision in enumerate(_PRECISIONS):
            # Filtered noise is standard normal and independent of x. So its Hermite polynomials
            # have mean 0, and they follow how often the noise pushes a symbol over a boundary.
            u = self.directions @ (noise / (self.power + precision)) * self.scale[:, [number]]
            square, heard = u * u, self.is_heard[:, [number]]
            terms = x * u, square - heard, x * u * (square - 3), square * (square - 6) + 3 * heard
            controls += [term.sum(axis=0) for term in terms]
        return np.array(controls)
