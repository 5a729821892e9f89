"""Which levels interfere, and the order in which a search decides them."""

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import LANES, aligned_zeros
from mixent.search.levels import Levels

_ORTHOGONAL = 1e-13  # a cosine that is only rounding
# Errors within this share of the least count as tied. Symmetry makes exact ties common: the real
# and imaginary levels of a stream are one. Rounding splits them by up to 1e-4 on a singular
# channel at high SNR, and differently on each processor. A search gains nothing from so little.
_TIE = 2.0**-10
_RIDGE = 1e-12  # of each column's energy, which keeps a singular matrix invertible


def coupled_levels(gram: Array, levels: Levels) -> Array:
    """Which pairs of levels have columns that are not orthogonal, to rounding."""
    norm = np.sqrt(np.einsum("...ii->...i", gram))
    coupled = np.abs(gram) > _ORTHOGONAL * norm[:, :, None] * norm[:, None, :]
    if levels.columns > len(levels):
        for axis in (1, 2):
            coupled = np.logical_or.reduceat(coupled, levels.first_column, axis=axis)
    return np.asarray(coupled)


def interferes(gain: Array, levels: Levels) -> Array:
    """For each channel, whether any two levels do."""
    coupled = coupled_levels(gain.mT @ gain, levels) & ~np.eye(len(levels), dtype=bool)
    return np.asarray(coupled.any(axis=(1, 2)))


def independent_parts(gram: Array, levels: Levels) -> Array:
    """A number for each level, shared by those that interfere directly or through others."""
    part = np.empty((len(gram), len(levels)), np.int64)
    coupled = np.ascontiguousarray(coupled_levels(gram, levels))
    kernels.ordering.label_parts(coupled, part, np.empty(len(levels), np.int64))
    return part


def error_covariance(gram: Array, precision: float) -> Array:
    """(gram + precision I)^-1, good enough to order by even where gram is singular."""
    diagonal = np.einsum("...ii->...i", gram)
    ridge = precision + _RIDGE * diagonal + 1e-100
    return np.linalg.inv(gram + ridge[:, None] * np.eye(gram.shape[1]))


def reliable_first(covariance: Array, levels: Levels, part: Array) -> Array:
    """The V-BLAST order of the levels, allowing for how close each one's points are."""
    fragility = 1 / (levels.spacings**2 * levels.widths)
    return least_error_first(covariance, levels.widths, _TIE, fragility, part)


def least_error_first(
    covariance: Array,
    widths: Array,
    tie: float,
    fragility: Array | None = None,
    part: Array | None = None,
) -> Array:
    """The V-BLAST order of runs of columns. Errors within the share `tie` count as equal."""
    count, size, _ = covariance.shape
    order = np.empty((count, len(widths)), np.int64)
    kernels.ordering.reliable_first(
        *(np.ascontiguousarray(covariance), np.cumsum(widths) - widths, np.array(widths)),
        1 / widths if fragility is None else fragility,
        np.zeros_like(order) if part is None else part,
        *(tie, order, aligned_zeros(size + 1, (size // LANES + 1) * LANES)),
    )
    return order
