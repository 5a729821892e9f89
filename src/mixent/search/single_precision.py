"""The density of spherical components in single precision, with a bound on its rounding.

A component's score is linear in |y|^2 and y, so sixteen components take one instruction for each
axis. docs/background/mixtures.md derives the bound.
"""

import math

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import aligned_zeros
from mixent.search.components import Components

_ROUNDOFF = 1.01 * 2.0**-24  # of one operation, with room for the errors of errors
_CALL_PRODUCTS = 2**31  # about 0.1 s
_CALL_POINTS = 2**9  # whose features and totals stay in the cache
_LARGEST = 1e15  # of a feature or a factor, whose products then fit a single
_LEAST_LOG_SHARE = -50.0  # of the highest peak; in a smaller sum, the floor under each term shows


class SinglePrecisionSum:
    """Takes points in the components' frame. Scores are relative to the highest peak."""

    least_gap = 1e-5
    """No two bounds are closer than this."""

    def __init__(self, components: Components) -> None:
        strip, (count, size) = kernels.single_precision.STRIP, components.means.shape
        peaks = np.log(components.weights) - components.entropies + size / 2
        precisions = components.roots[:, 0] ** -2
        self.top, self.sharpest, self.count = float(peaks.max()), float(precisions.max()), count
        table = np.zeros((-(-count // strip) * strip, 2 + size))
        table[:, 0] = -_LARGEST  # the padding has no weight
        table[:count, 0] = peaks - self.top - precisions * (components.means**2).sum(axis=1) / 2
        table[:count, 1], table[:count, 2:] = (
            -precisions / 2,
            precisions[:, None] * components.means,
        )
        self.is_in_range = bool(np.abs(table).max() <= _LARGEST)
        by_strip = (table.clip(-_LARGEST, _LARGEST) / math.log(2)).reshape(-1, strip, 2 + size).mT
        self.strips = aligned_zeros(table.size // 2).view(np.float32).reshape(by_strip.shape)
        self.strips[:] = by_strip

    def __call__(self, y: Array) -> tuple[Array, Array]:
        """The log of the density of z, and the most that it is off. That may be infinite."""
        kernel, energy = kernels.single_precision, np.einsum("ij,ij->i", y, y)
        features = np.column_stack([energy, y]).clip(-_LARGEST, _LARGEST).astype(np.float32)
        totals = np.zeros(len(y))
        step = int(np.clip(_CALL_PRODUCTS // self.strips.size, 1, _CALL_POINTS))
        for start in range(0, len(y), step):
            kernel.run(self.strips, features[start : start + step], totals[start : start + step])

        # A score of -s is off by at most fixed + growth * s.
        rows = features.shape[1]
        of_sizes = (rows / 2 + 3) * _ROUNDOFF
        fixed, growth = 2.5 * of_sizes * self.sharpest * energy, 5 * of_sizes + rows / 2 * _ROUNDOFF
        with np.errstate(invalid="ignore"):
            log_sum, adding = np.log(totals), kernel.EXP2_ERROR + kernel.ADDITIONS * _ROUNDOFF
            error = (fixed + adding + growth * (math.log(self.count) - log_sum)) / (1 - growth)
        is_bounded = (log_sum > _LEAST_LOG_SHARE) & (fixed < 0.1) & (energy < _LARGEST)
        is_bounded &= self.is_in_range
        return np.where(is_bounded, log_sum + self.top, 0), np.where(is_bounded, error, np.inf)
