"""The sum over every leaf of a tree, exact to rounding, by the cheaper of two kernels."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.kernels.layout import BLOCK, LANES, Targets, aligned_zeros
from mixent.search.search_trees import SearchTrees

MAX_NODES = 2**26  # for one received vector
_MAX_PRODUCT_LEAVES = 2**21  # the product holds a double for each leaf: 16 MB per thread
_MAX_PRODUCT_ENERGY = 2e4  # of the triangle; exponents this large cost a sum four of its digits
_WAITING_LEAVES = 256  # enough to exponentiate as vectors, and few enough to stay in the cache

# Work, in nodes of a breadth-first search.
_PRODUCT_LEAF = 1 / 100
_PRODUCT_COLUMN = 3
_SEARCH_NODE = 1.5

# The guess at a search's size only chooses the kernel, and never changes a sum.
_REACH = 9  # the width, in noise deviations, of the points on one axis that may still matter
_NEAREST = 0.7  # points that are in reach however far apart they lie
_OVERCOUNT = 4  # the guess counts a box, of which the search visits only a ball


@dataclass(frozen=True, eq=False)
class ExactSum:
    """A matrix product at low SNR; at high SNR, a search that skips what rounding would lose."""

    search: SearchTrees

    @cached_property
    def product_work(self) -> float:
        """Work per sample by the matrix product."""
        leaves, columns = self.search.levels.leaves, self.search.levels.columns
        if leaves > _MAX_PRODUCT_LEAVES:
            return math.inf
        return leaves * _PRODUCT_LEAF + math.sqrt(leaves) + _PRODUCT_COLUMN * columns

    @cached_property
    def search_work(self) -> Array:
        """A guess at each tree's work per sample by the search, from the points in a sphere."""
        levels, order = self.search.levels, self.search.order
        diagonal = np.abs(np.einsum("...ii->...i", self.search.triangles))
        level_of_column = levels.level_of_column[levels.columns_in(order)]
        in_reach = np.log(_NEAREST + _REACH / (diagonal * levels.spacings[level_of_column]))
        most = np.log(levels.sizes) / levels.widths
        parents = np.cumsum(np.clip(in_reach, 0, most[level_of_column]), axis=1)
        nodes = np.exp(np.minimum(parents, math.log(MAX_NODES))).sum(axis=1) * levels.sizes.max()
        return np.asarray(np.minimum(nodes, MAX_NODES) * _SEARCH_NODE / _OVERCOUNT)

    def __call__(self, targets: Targets) -> tuple[Array, Array]:
        """log Z and the work done, for each target."""
        log_sum = np.full(len(targets.tree), np.nan)
        work = np.zeros(len(log_sum))
        by_product = (self.is_in_range & (self.product_work < self.search_work))[targets.tree]
        if by_product.any():
            log_sum[by_product] = self.product(subset_of(targets, by_product))
            work[by_product] = self.product_work
        # The product marks the sums that left the range of a double.
        rest = np.isnan(log_sum)
        if rest.any():
            log_sum[rest], nodes = self._search(subset_of(targets, rest))
            work[rest] += nodes * _SEARCH_NODE
        return log_sum, work

    @cached_property
    def is_in_range(self) -> Array:
        """Whether the product's exponents are small enough to keep their digits."""
        return np.asarray((self.search.trees.entries**2).sum(axis=1) < _MAX_PRODUCT_ENERGY)

    def product(self, targets: Targets, laws: Array | None = None) -> Array:
        """log Z, or NaN out of range. The marginals go to `laws`, (samples, levels, symbols)."""
        levels, module = self.search.levels, kernels.product_sum
        columns, largest = levels.columns, int(levels.sizes.max())
        most_upper = math.isqrt(levels.leaves * largest)

        def half(leaves: int) -> "kernels.product_sum.Half":
            return module.Half(
                np.zeros((columns, leaves)), np.zeros(leaves), aligned_zeros(leaves * BLOCK)
            )

        size = min(most_upper + largest, levels.leaves) + LANES
        memory = module.Products(
            most_upper,
            half(size),
            half(size),
            np.empty(levels.leaves + 2 * LANES * size),
            np.zeros((columns + 1, size)),
            np.empty((columns, columns)),
            aligned_zeros(columns * BLOCK),
            np.zeros(columns + 2 * BLOCK),
        )
        out = np.empty(len(targets.tree))
        sums = aligned_zeros(size * BLOCK), aligned_zeros(largest * BLOCK)
        marginals = None if laws is None else module.Laws(self.search.order, *sums, laws)
        module.run(self.search.trees, levels.tables, targets, memory, marginals, out)
        return out

    def _search(self, targets: Targets) -> tuple[Array, Array]:
        levels = self.search.levels
        depth, symbols = len(levels), int(levels.sizes.max())
        memory = kernels.pruned_sum.Memory(
            np.zeros((depth + 1, levels.columns + LANES)),
            np.zeros((depth, symbols)),
            np.zeros(depth, np.int64),
            np.zeros(depth + 1, np.int64),
            np.zeros(depth + 1),
            np.zeros(2 * symbols + _WAITING_LEAVES),
        )
        out, done = kernels.pruned_sum.Sums(*np.zeros((2, len(targets.tree)))), 0
        while done < len(targets.tree):
            done = kernels.pruned_sum.run(
                self.search.trees, levels.tables, targets, MAX_NODES, memory, done, out
            )
            if out.nodes[done - 1] > MAX_NODES:
                raise InputError(
                    f"The exact density needs over {MAX_NODES:,} nodes for one vector, since too "
                    "many components matter here. Use logpdf_bounds, or entropy for its mean."
                )
        return out.log_sum, out.nodes


def subset_of(targets: Targets, chosen: Array) -> Targets:
    """The targets for which `chosen` is true."""
    return targets if chosen.all() else Targets(*(array[chosen] for array in targets))
