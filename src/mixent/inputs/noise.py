"""The Gaussian noise of a channel, and the map that makes it white."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import Advice, option
from mixent.base.arrays import Array, finite_array, frozen, one_of
from mixent.base.errors import InputError
from mixent.base.real_form import real_covariances
from mixent.inputs.covariances import cholesky_each, is_mirrored

_COVARIANCE = option("noise_cov")


@dataclass(frozen=True, eq=False)
class Noise:
    """Noise whose real form is R w for w ~ N(0, I), where R is block diagonal.

    `root` holds the blocks: one for each receiver if their noises are independent, and otherwise
    one in all. White noise has no `root`.
    """

    is_complex: bool
    receivers: int
    root: Array | None = None
    is_proper: bool = True

    @property
    def rows(self) -> int:
        """Real dimensions of the noise."""
        return self.receivers * (2 if self.is_complex else 1)

    @property
    def log_normalizer(self) -> float:
        """Minus the log of the density at 0."""
        if self.root is None:
            return self.rows / 2 * math.log(math.pi if self.is_complex else 2 * math.pi)
        pivots = np.einsum("...ii->...i", self.root)
        return self.rows / 2 * math.log(2 * math.pi) + float(np.log(pivots).sum())

    @property
    def entropy(self) -> float:
        """Differential entropy in nats."""
        return self.log_normalizer + self.rows / 2

    def whiten(self, columns: Array, *, transposed: bool = False) -> Array:
        """Map real-form columns (..., rows, n) to where the noise is N(0, I).

        The transposed map takes a derivative in whitened columns back to one in the columns.
        """
        if self.root is None:
            return columns * math.sqrt(2) if self.is_complex else columns
        inverse = np.linalg.inv(self.root)
        return _by_blocks(inverse.mT if transposed else inverse, columns)

    def colour(self, columns: Array) -> Array:
        """Undo `whiten`."""
        if self.root is None:
            return columns / math.sqrt(2) if self.is_complex else columns
        return _by_blocks(self.root, columns)


def _by_blocks(blocks: Array, columns: Array) -> Array:
    """The product of a block-diagonal matrix and `columns`."""
    *stack, rows, count = columns.shape
    side = blocks.shape[-1]
    product = blocks @ columns.reshape(*stack, rows // side, side, count)
    return np.asarray(product.reshape(columns.shape))


def make_noise(
    kind: str, receivers: int, covariance: ArrayLike | None, pseudo: ArrayLike | None
) -> Noise:
    """Validate the noise arguments of a channel."""
    is_complex = one_of(kind, option("noise"), ("complex", "real")) == "complex"
    if covariance is None and pseudo is None:
        return Noise(is_complex, receivers)
    if pseudo is not None and not is_complex:
        raise InputError(
            "noise_pseudo_cov describes complex noise. Use " + option("noise", "complex") + "."
        )
    blocks = _blocks(1 if covariance is None else covariance, _COVARIANCE, receivers, is_complex)
    if not is_mirrored(blocks, blocks.conj().mT, blocks).all():
        remedy = Advice("pass (C + C.conj().T) / 2", "average it with its conjugate transpose")
        raise InputError(_COVARIANCE + " is not Hermitian. If that is rounding, " + remedy + ".")
    root = _root(real_covariances(blocks) if is_complex else blocks)
    if root is None:
        raise InputError(
            _COVARIANCE + " is not positive definite: its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(blocks).min():.3g}. Add a small multiple of the identity, or "
            "drop the receivers that repeat others."
        )
    if pseudo is None:
        return Noise(is_complex, receivers, root)
    twisted = _blocks(pseudo, "noise_pseudo_cov", receivers, is_complex)
    if len(twisted) != len(blocks):
        blocks, twisted = _as_one(blocks), _as_one(twisted)
    if not is_mirrored(twisted, twisted.mT, blocks).all():
        raise InputError(
            "noise_pseudo_cov is not symmetric. If that is rounding, pass (C + C.T) / 2."
        )
    root = _root(real_covariances(blocks, twisted))
    if root is None:
        raise InputError(
            "noise_pseudo_cov is too large for noise_cov: together they are not positive "
            "definite. Scale noise_pseudo_cov down."
        )
    return Noise(is_complex, receivers, root, is_proper=not twisted.any())


def _blocks(value: Any, name: str, receivers: int, is_complex: bool) -> Array:
    """A covariance as (receivers, 1, 1) if it is diagonal, and otherwise as one block."""
    square = receivers, receivers
    is_sparse = hasattr(value, "count_nonzero") and value.shape == square
    if is_sparse and value.count_nonzero() == np.count_nonzero(value.diagonal()):
        value = value.diagonal()
    given = finite_array(value, name, real=not is_complex)
    if given.shape in ((), (receivers,), (receivers, 1), (1, receivers)):
        return np.broadcast_to(given.reshape(-1, 1, 1), (receivers, 1, 1))
    if given.shape != square:
        raise InputError(
            name + f" has shape {given.shape}, but H has {receivers} rows. Give a matrix of shape "
            f"{square}, one variance for each receiver, or one for all."
        )
    is_diagonal = np.count_nonzero(given) == np.count_nonzero(given.diagonal())
    return given.diagonal()[:, None, None] if is_diagonal else given[None]


def _as_one(blocks: Array) -> Array:
    return blocks if len(blocks) == 1 else np.diag(blocks.ravel())[None]


def _root(blocks: Array) -> Array | None:
    """The Cholesky factors, or None if a pivot is lost in rounding."""
    roots, is_good = cholesky_each(blocks)
    return frozen(roots) if is_good.all() else None
