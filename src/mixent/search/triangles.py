"""Factors of A^T A plus a prior's precision, for many channels at once."""

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import LANES, aligned_zeros

SMALL = 256  # columns; past this, LAPACK's blocks beat the kernel


def posterior_precision(grams: Array, channel: Array, precision: Array, columns: Array) -> Array:
    """grams[channel] + diag(precision), each in the order of its row of `columns`."""
    out = np.empty((len(channel), *grams.shape[1:]))
    grams, channel, precision, columns = map(
        np.ascontiguousarray, (grams, channel, precision, columns)
    )
    kernels.triangles.posterior_precision(grams, channel, precision, columns, out)
    return out


def inverse_triangles(lower: Array) -> Array:
    count, size, _ = lower.shape
    out = aligned_zeros(count, size, -(-size // LANES) * LANES)
    kernels.triangles.invert(np.ascontiguousarray(lower), out)
    return out[:, :, :size]


def inverses(precisions: Array) -> Array:
    """Of matrices that are positive definite by far more than their rounding."""
    if precisions.shape[1] > SMALL:
        return np.linalg.inv(precisions)
    root = inverse_triangles(np.linalg.cholesky(precisions))
    return np.asarray(root.mT @ root)
