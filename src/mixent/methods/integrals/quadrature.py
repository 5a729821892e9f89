"""Numerical integration, for scalar channels and those that fall apart into them."""

from dataclasses import dataclass, replace

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.base.real_form import complex_covariances
from mixent.kernels.layout import BIT_ENTROPY, ERROR
from mixent.methods.method import Method, Prepared
from mixent.metrics.quantity import Quantity
from mixent.metrics.scalar.integral import NODES, integral_work, integrate
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.bits import bits_of
from mixent.search.levels import Levels
from mixent.search.ordering import coupled_levels

_MOST_NODES = {1: 256, 2: 256, 3: 128, 4: 64}  # on each axis, by the number of axes


@dataclass(frozen=True)
class Quadrature(Method, name="quadrature"):
    """Integrate over the noise on a grid, with no sampling.

    The value is right to about 1e-9 bit for square QAM, and 1e-6 for other formats in the plane.
    It needs streams that do not interfere: H has one column, or orthogonal ones after whitening.
    A symbol may span up to four real dimensions.

    Examples
    --------
    >>> import mixent as mx
    >>> round(mx.mutual_information(mx.Channel(1, "qam16"), 10, method="quadrature").value, 6)
    3.163943
    """

    def serves(self, quantity: Quantity) -> bool:
        return quantity.integrand is not None

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        levels = separate_levels(batch, quantity)
        if levels is None:
            raise InputError(
                "Quadrature needs streams that do not interfere (a scalar H, or orthogonal "
                'columns), each of at most 4 real dimensions. Use method="auto".'
            )
        refinement = 1
        while True:
            averages = _integrate(batch, levels, quantity, refinement)
            refinement *= 2
            widest = int(levels.widths.max())
            if (
                (averages.upper - averages.lower).max() <= 2 * settings.tol
                or refinement * NODES[widest] > _MOST_NODES[widest]
                or quadrature_work(levels, refinement) > settings.budget
            ):
                return averages


def separate_levels(batch: Batch, quantity: Quantity) -> Levels | None:
    """The finest levels that do not interfere on any of the channels, if there are any."""
    for split in (True, False):
        levels = quantity.levels(batch, split)
        if batch.is_one_column:
            return levels
        gain = levels.gain(batch.matrices)
        coupled = coupled_levels(gain.mT @ gain, levels) & ~np.eye(len(levels), dtype=bool)
        if not coupled.any():
            return levels if levels.widths.max() in NODES else None
    return None


def quadrature_work(levels: Levels, refinement: int = 1) -> float:
    """About the most work that one channel takes."""
    return float(
        np.array([integral_work(a, refinement) for a in levels.alphabets])[levels.kind].sum()
    )


def _integrate(batch: Batch, levels: Levels, quantity: Quantity, refinement: int) -> Averages:
    assert quantity.integrand is not None
    gain, error, integrals = levels.gain(batch.matrices), np.zeros(len(batch)), []
    for kind, alphabet in enumerate(levels.alphabets):
        axes = alphabet.points.shape[1]
        columns = gain[:, :, levels.columns_of_kind(kind)].transpose(0, 2, 1, 3)
        if axes == 1:
            triangles = np.sqrt((columns**2).sum(axis=2, keepdims=True))
        else:
            padding = np.zeros((*columns.shape[:2], axes, axes))
            triangles = np.linalg.qr(np.concatenate([columns, padding], axis=2), mode="r")
        values, errors = integrate(
            triangles.reshape(-1, axes, axes), alphabet, quantity.integrand, refinement
        )
        integrals.append(values.reshape(*columns.shape[:2], *values.shape[1:]))
        error += errors.reshape(len(batch), -1).sum(axis=1)
    value, extras = np.sum([np.einsum("plii->p", each) for each in integrals], axis=0), {}
    if quantity.integrand == BIT_ENTROPY:
        bits = bits_of(levels)
        left = bits.gather([np.einsum("plii->pli", each) for each in integrals])
        value, extras = levels.entropy - value, bits.terms(bits.entropies - left)
    if quantity.integrand == ERROR:
        extras = {"error_matrix": _error_matrix(batch, levels, integrals)}
    averages = Averages.certain(value - error, value + error, value, "Raise tol.")
    return replace(averages, extras=extras, work=len(batch) * quadrature_work(levels))


def _error_matrix(batch: Batch, levels: Levels, blocks: list[Array]) -> Array:
    matrix = np.zeros((len(batch), len(levels.mean), len(levels.mean)))
    for kind, block in enumerate(blocks):
        inputs = levels.first_input[levels.kind == kind, None] + np.arange(block.shape[-1])
        matrix[:, inputs[:, :, None], inputs[:, None, :]] += block
    return complex_covariances(matrix) if batch.noise.is_complex else matrix
