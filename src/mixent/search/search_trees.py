"""Ordered triangular forms of channels, which is what tree searches walk.

Factor [A; sqrt(precision) I] = Q L, with L lower triangular once the levels are in search order.
With precision 1, a node's weight is the mass that its subtree would have if the undecided
symbols were Gaussian, and L exists for wide and singular channels too. Precision 0 is plain QR.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import BLOCK, LANES, Targets, Trees, aligned_zeros
from mixent.search.batch import Batch
from mixent.search.level_gains import LevelGains
from mixent.search.levels import Levels
from mixent.search.ordering import error_covariance, independent_parts, reliable_first
from mixent.search.triangles import SMALL, inverse_triangles, inverses, posterior_precision

_MILD_ENERGY = 1e6  # up to this, factoring A^T A keeps 10 digits
_ROUNDING = 1e-14  # of a column's length, in its entries after QR


class Sent(NamedTuple):
    """The sent leaf x of each sample."""

    energy: Array  # |x|^2
    distance: Array  # |v - L x|^2
    log_prior: Array

    @property
    def gaussian_density(self) -> Array:
        """With precision 1: the Gaussian-input information density, less its mean."""
        return np.asarray((self.energy - self.distance) / 2)


@dataclass(frozen=True, eq=False)
class SearchTrees:
    """One tree for each channel of a batch."""

    levels: Levels
    order: Array  # (trees, levels) from the root down
    part: Array  # (trees, levels) from `independent_parts`
    trees: Trees
    projectors: Array  # (trees, rows + columns, padded columns): [noise, x] to v - L x

    @property
    def triangles(self) -> Array:
        """L, (trees, columns, columns)."""
        size = self.levels.columns
        return self.trees.entries[:, : size * size].reshape(-1, size, size).mT

    @property
    def by_tree(self) -> tuple[Array, ...]:
        """The arrays in which trees differ."""
        entries, _, kind, starts_part, *_ = self.trees
        return self.order, self.part, self.projectors, entries, kind, starts_part

    def from_draws(self, tree: Array, points: Array, noise: Array) -> tuple[Targets, Sent]:
        """Targets for drawn points and white noise, as seen from the sent leaf."""
        levels, count = self.levels, len(tree)
        origin = np.empty((count, len(levels)), np.int64)
        targets = Targets(tree, origin, np.zeros((count, levels.columns + BLOCK)))
        sent = np.empty((3, count))
        kernels.projection.project(
            *(self.projectors, self.order, levels.kind, levels.stream, levels.symbol_table),
            *(levels.tables, points, noise, targets, sent),
        )
        return targets, Sent(*sent)

    def from_received(self, z: Array) -> tuple[Targets, Array]:
        """Targets for whitened, centred vectors on the first tree.

        Also returns what to add to a leaf's score to make it log p(x) - |z - A x|^2 / 2.
        """
        columns, rows = self.levels.columns, z.shape[1]
        projector = self.projectors[0, :, :columns]
        v = z @ projector[:rows]
        outside = v @ projector.T
        outside[:, :rows] -= z
        origin = np.full((len(z), len(self.levels)), -1)
        residual = np.zeros((len(z), columns + BLOCK))
        residual[:, :columns] = v
        offset = -np.einsum("ij,ij->i", outside, outside) / 2
        return Targets(np.zeros(len(z), np.int64), origin, residual), offset


def search_trees(
    gain: Array, levels: Levels, *, look_ahead: bool = True, reorder: bool = True
) -> SearchTrees:
    """Order and factor `gain`, (trees, rows, columns).

    Only with `look_ahead` are independent parts searched apart. Without `reorder`, the last
    column is at the root.
    """
    count, rows, size = gain.shape
    gram = gain.mT @ gain
    part = independent_parts(gram, levels) if look_ahead else np.zeros((count, len(levels)), int)
    if reorder:
        order = reliable_first(error_covariance(gram, float(look_ahead)), levels, part)
    else:
        order = np.tile(np.arange(len(levels))[::-1], (count, 1))
        part[:] = 0
    del gram
    # LAPACK gives an upper triangle, so factor the columns backwards and flip the result.
    backwards = levels.columns_in(order)[:, None, ::-1]
    stacked = np.zeros((count, rows + size, size))
    stacked[:, :rows] = np.take_along_axis(gain, backwards, axis=2)
    stacked[:, rows:] = np.eye(size)[::-1] * look_ahead
    q, r = np.linalg.qr(stacked)
    if not look_ahead:
        # A singular channel leaves rows of rounding, which would choose among tied children.
        r[np.abs(r) < _ROUNDING * np.linalg.norm(r, axis=1, keepdims=True)] = 0
    del stacked
    projectors = aligned_zeros(count, rows + size, -(-size // LANES) * LANES)
    projectors[:, :rows, :size] = q[:, :rows, ::-1]
    # Without look-ahead, these rows of Q only complete a basis for a singular channel.
    projectors[:, rows:, :size] = q[:, rows:, ::-1] * -float(look_ahead)
    precision = np.full((count, size), float(look_ahead))
    trees = dense_trees(r[:, ::-1, ::-1], levels, order, part, precision, np.zeros((count, size)))
    return SearchTrees(levels, order, part, trees, projectors)


def sampling_trees(gains: LevelGains) -> SearchTrees:
    """`search_trees` to 10 digits, which is several times quicker on many small channels."""
    gain, gram, levels = gains.gain, gains.gram, gains.levels
    count, rows, size = gain.shape
    is_loud = np.einsum("pii->p", gram) > _MILD_ENERGY
    if size > SMALL or is_loud.all():
        return search_trees(gain, levels)
    if is_loud.any():
        gram = gram * ~is_loud[:, None, None]  # and their trees are replaced below
    part, ones, number = independent_parts(gram, levels), np.ones((count, size)), np.arange(count)
    order = reliable_first(inverses(gram + np.eye(size)), levels, part)
    backwards = levels.columns_in(order)[:, ::-1]
    factor = np.linalg.cholesky(posterior_precision(gram, number, ones, backwards))
    inverse = inverse_triangles(factor).mT[:, ::-1, ::-1]
    projectors = aligned_zeros(count, rows + size, -(-size // LANES) * LANES)
    projectors[:, rows:, :size] = -inverse
    projectors[:, :rows, :size] = gain @ inverse[number[:, None], backwards[:, ::-1].argsort()]
    trees = dense_trees(factor.mT[:, ::-1, ::-1], levels, order, part, ones, np.zeros(ones.shape))
    found = SearchTrees(levels, order, part, trees, projectors)
    if is_loud.any():
        loud = search_trees(gain[is_loud], levels)
        for mine, theirs in zip(found.by_tree, loud.by_tree, strict=True):
            mine[is_loud] = theirs
    return found


def plain_trees(batch: Batch, reorder: bool) -> SearchTrees:
    """The trees of the paper's searches: one level per stream, and no look-ahead."""
    levels = batch.levels("plain")
    return search_trees(levels.gain(batch.matrices), levels, look_ahead=False, reorder=reorder)


def dense_trees(
    triangles: Array, levels: Levels, order: Array, part: Array, precision: Array, shift: Array
) -> Trees:
    """Pack lower triangles, in search order, for the kernels."""
    count, size, _ = triangles.shape
    entries = aligned_zeros(count, size * size + BLOCK)
    entries[:, :-BLOCK].reshape(count, size, size)[:] = triangles.mT
    starts_part = np.diff(np.take_along_axis(part, order, axis=1), prepend=-1) != 0
    return Trees(entries, np.arange(size) * size, levels.kind[order], starts_part, precision, shift)


def runs_of(numbers: Array) -> list[tuple[int, int]]:
    """The start and end of each run of equal numbers."""
    return list(pairwise(np.flatnonzero(np.diff(numbers, prepend=-1, append=-1)).tolist()))
