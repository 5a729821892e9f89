"""The SNRs that simple receivers see at each level, from which certain limits follow."""

import math
from collections.abc import Callable

import numpy as np

from mixent.base.arrays import Array
from mixent.base.caching import cached_property
from mixent.search.alphabets import Alphabet
from mixent.search.levels import Levels
from mixent.search.ordering import error_covariance, reliable_first

# Where levels do not interfere, a table is the answer. Elsewhere it only narrows the limits.
MOST_TABLE_WORK, _QUICK_TABLE_WORK = 3e9, 5e7
_GRAM_LIMIT = 1e6  # up to this energy, A^T A keeps the digits that matter beside the noise
_ROUNDING = 1e-14  # of a column's length, in a QR factor
_MOST_ORDERED = 512  # columns; past this the order costs more than it adds to a limit
_WORST_CONDITION = 1e-7  # a level with less of its length to itself is not forced to zero


class LevelGains:
    """Arrays are (channels, levels). A level with several columns counts as its weakest direction
    in a lower limit, and as its strongest in an upper one."""

    def __init__(
        self, gain: Array, levels: Levels, is_orthogonal: bool, table_work: float = math.inf
    ) -> None:
        self.table_work = min(table_work, MOST_TABLE_WORK if is_orthogonal else _QUICK_TABLE_WORK)
        """The most that one table of a level alone may take."""
        self.gain, self.levels, self.is_orthogonal = gain, levels, is_orthogonal
        self.gram = gain.mT @ gain

    def each(self, limit: Callable[[Alphabet, Array, float], Array], snr: Array) -> Array:
        """A function of one level's alphabet and SNR, and of `table_work`, at every level."""
        out = np.empty(snr.shape)
        for kind, alphabet in enumerate(self.levels.alphabets):
            here = self.levels.kind == kind
            out[:, here] = limit(alphabet, snr[:, here], self.table_work)
        return out

    @cached_property
    def alone(self) -> Array:
        """With all other levels revealed: the weakest and the strongest direction."""
        return self._extremes(self.gram)

    @cached_property
    def successive(self) -> Array:
        """With earlier levels cancelled and later ones forced to zero, in V-BLAST order."""
        if self.is_orthogonal:
            return np.asarray(self.alone[0])
        own = self._triangle * self._same_level
        least = np.sqrt(self._extremes(own.mT @ own)[0]) - _ROUNDING * np.sqrt(self.alone[1])
        return np.asarray(np.maximum(least, 0) ** 2)

    @cached_property
    def zero_forcing(self) -> Array:
        """With all other levels forced to zero. It is 0 throughout a singular channel."""
        if self.is_orthogonal:
            return np.asarray(self.alone[0])
        is_regular = (self.successive > _WORST_CONDITION**2 * self.alone[1] + 1e-100).all(axis=1)
        identity = np.eye(self.levels.columns)
        inverse = np.linalg.inv(np.where(is_regular[:, None, None], self._triangle, identity))
        return np.asarray(is_regular[:, None] / self._extremes(inverse @ inverse.mT)[1])

    @cached_property
    def spectrum(self) -> Array:
        """The eigenvalues of A^T A, in rising order: (channels, columns)."""
        energy = np.einsum("pii->pi", self.gram)
        if self.is_orthogonal and self.levels.columns == len(self.levels):
            return np.sort(energy, axis=1)
        power = np.maximum(np.linalg.eigvalsh(self.gram), 0)
        if (is_loud := energy.sum(axis=1) > _GRAM_LIMIT).any():
            singular = np.linalg.svd(self._at_least_square(self.gain[is_loud]), compute_uv=False)
            power[is_loud] = singular[:, ::-1] ** 2
        return np.asarray(power)

    @cached_property
    def gaussian_bound(self) -> Array:
        """The information of Gaussian levels: (channels,)."""
        return np.asarray(np.log1p(self.spectrum).sum(axis=1) / 2)

    @cached_property
    def linear_error(self) -> Array:
        """(A^T A + I)^-1, the error covariance of the best linear estimate."""
        count, rows, size = self.gain.shape
        identity = np.broadcast_to(np.eye(size), (count, size, size))
        root = np.linalg.qr(np.concatenate([self.gain, identity], axis=1))[0][:, rows:]
        return np.asarray(root @ root.mT)

    @cached_property
    def gaussian_share(self) -> Array:
        """At least what Gaussian levels would each tell of themselves, beside all the others."""
        variance = np.maximum(self._extremes(self.linear_error)[1], 1e-300)
        return np.asarray(-self.levels.widths / 2 * np.log(variance))

    @cached_property
    def common_error(self) -> Array:
        """How many columns' worth of the linear estimate's error lie along one direction, at
        most: the largest eigenvalue of that error's correlation matrix. (channels,)"""
        deviation = np.sqrt(np.einsum("pii->pi", self.linear_error)) + 1e-150
        correlation = self.linear_error / deviation[:, :, None] / deviation[:, None, :]
        return np.asarray(np.linalg.eigvalsh(correlation)[:, -1])

    @cached_property
    def _triangle(self) -> Array:
        """R with R^T R = A^T A, triangular once rows and columns are in the order of decision."""
        levels, count = self.levels, len(self.gain)
        order = np.tile(np.arange(len(levels)), (count, 1))
        if levels.columns <= _MOST_ORDERED:
            order = reliable_first(error_covariance(self.gram, 0), levels, order * 0)
        backwards = levels.columns_in(order)[:, ::-1]
        columns = np.take_along_axis(self.gain, backwards[:, None], axis=2)
        factor = np.asarray(np.linalg.qr(self._at_least_square(columns), mode="r"))
        place = backwards.argsort(axis=1)
        return np.asarray(
            factor[np.arange(count)[:, None, None], place[:, :, None], place[:, None]]
        )

    @property
    def _same_level(self) -> Array:
        return np.asarray(np.equal.outer(*[self.levels.level_of_column] * 2))

    def _extremes(self, matrices: Array) -> Array:
        """The least and the largest eigenvalue of each level's diagonal block."""
        out = np.empty((2, len(matrices), len(self.levels)))
        for kind in range(len(self.levels.alphabets)):
            columns = self.levels.columns_of_kind(kind)
            blocks = matrices[:, columns[:, :, None], columns[:, None, :]]
            power = blocks[..., 0] if columns.shape[1] == 1 else np.linalg.eigvalsh(blocks)
            least = power[..., 0] - _ROUNDING * power[..., -1]
            out[:, :, self.levels.kind == kind] = np.maximum(least, 0), power[..., -1]
        return out

    @staticmethod
    def _at_least_square(gain: Array) -> Array:
        _, rows, size = gain.shape
        return gain if rows >= size else np.pad(gain, ((0, 0), (0, size - rows), (0, 0)))
