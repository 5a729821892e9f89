"""Every level's posterior, with no random pruning, by the cheaper of two kernels."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import BLOCK, LANES, Targets, aligned_zeros
from mixent.search.exact_sum import ExactSum, subset_of
from mixent.search.levels import Levels
from mixent.search.search_trees import SearchTrees

MOST_COLUMNS = 32
MOST_NODES = 2**21  # that a list could ever hold
_FIRST_NODES = 2**12  # memory grows from this
# Work, in nodes of a breadth-first search: for a node, a vector of its children, and a level.
_NODE, _CHILDREN, _LEVEL = 1.6, 1.0, 8
_ENTRY = 0.25  # of the product's matrix


@dataclass(frozen=True, eq=False)
class ExactMarginals:
    """A matrix product at low SNR. At high SNR, a list of the paths near the received vector.

    The list lacks the sent path with a chance of `miss` at most. Given that it does not, its
    marginals are exact. The trees must have the Gaussian look-ahead.
    """

    search: SearchTrees
    miss: float
    samples: float = math.inf  # in a row on one tree
    may_multiply: bool = True  # the product needs all samples to have the same priors

    @cached_property
    def work(self) -> Array:
        """A forecast for each tree, per sample. It is infinite where neither kernel serves."""
        return np.where(self._by_product, self.product_work, self._list_work)

    def __call__(self, targets: Targets) -> tuple[Array, Array]:
        """The laws (samples, levels, symbols), and the work done for each target."""
        levels, by_product = self.search.levels, self._by_product[targets.tree]
        laws = np.zeros((len(by_product), len(levels), int(levels.sizes.max())))
        work, rest = by_product * np.nan_to_num(self.product_work), ~by_product
        if by_product.all():
            rest = np.isnan(self._sum.product(targets, laws))
        elif by_product.any():
            some = laws[by_product]
            rest[by_product] = np.isnan(self._sum.product(subset_of(targets, by_product), some))
            laws[by_product] = some
        if rest.any():
            laws[rest], more = self.listed(subset_of(targets, rest))
            work[rest] += more
        return laws, work

    @cached_property
    def _sum(self) -> ExactSum:
        return ExactSum(self.search)

    @property
    def product_work(self) -> float:
        """Few samples still pay for a whole block, and share the work of the matrix."""
        leaves = self.search.levels.leaves
        in_block = (self._sum.product_work + leaves / 300) * max(BLOCK / self.samples, 1)
        return in_block + _ENTRY * leaves / self.samples

    @cached_property
    def _by_product(self) -> Array:
        is_cheaper = self.product_work < self._list_work
        return np.asarray(self._sum.is_in_range & is_cheaper & self.may_multiply)

    @cached_property
    def _limits(self) -> Array:
        """By the number of columns, the squared distance that the sent path exceeds at any level
        with a chance of `miss`. This is Chernoff's bound, for coordinates that are sub-Gaussian."""
        levels = self.search.levels
        columns = np.arange(levels.columns + 1).clip(1)
        ratio = excess = 1 + 2 * math.log(len(levels) / self.miss) / columns
        for _ in range(20):
            ratio = excess + np.log(ratio)
        return np.asarray(ratio * columns * max(a.variance_proxy for a in levels.alphabets))

    @cached_property
    def _list_work(self) -> Array:
        """The points within a ball are counted as those within a cube of its volume."""
        levels, order = self.search.levels, self.search.order
        diagonal = np.abs(np.einsum("pii->pi", self.search.triangles))
        level = levels.level_of_column[levels.columns_in(order)]
        depth = np.arange(1, levels.columns + 1)
        ball = np.exp(-np.array([math.lgamma(d / 2 + 1) for d in depth]) / depth)
        edge = ball * np.sqrt(math.pi * self._limits[1:])
        reach = edge[:, None] / (diagonal * levels.spacings[level])[:, None]
        most = (levels.sizes ** (1 / levels.widths))[level][:, None]
        # Seen from a point near the constellation's edge, part of the cube is empty.
        inside = np.where(reach < 2 * most, reach * (1 - reach / (4 * most)), most).clip(1)
        counts = np.where(depth <= depth[:, None], inside, 1).prod(axis=2)
        is_parent = np.diff(level, append=level[:, -1:]) != 0
        work = self._work_of(1 + (counts * is_parent).sum(axis=1))
        return np.where(self._most_nodes <= MOST_NODES, work, np.inf)

    @property
    def _most_nodes(self) -> Array:
        """A certain bound. It takes a level with several columns as a whole."""
        levels, order = self.search.levels, self.search.order
        widths = levels.widths[order]
        ends = np.cumsum(widths, axis=1)
        diagonal = np.abs(np.einsum("pii->pi", self.search.triangles))
        apart = np.array([a.least_distance for a in levels.alphabets])[levels.kind[order]]
        apart = np.take_along_axis(diagonal, ends - 1, axis=1) * apart * (widths == 1)
        within = np.floor(1 + 2 * np.sqrt(self._limits[ends]) / np.maximum(apart, 1e-9))
        return np.asarray(np.minimum(within, levels.sizes[order])[:, :-1].prod(axis=1))

    def _work_of(self, nodes: Array) -> Array:
        levels = self.search.levels
        vectors = math.ceil(levels.sizes.max() / LANES)
        return np.asarray(nodes * (_NODE + _CHILDREN * vectors) + _LEVEL * len(levels) * vectors)

    def listed(self, targets: Targets, log_laws: Array | None = None) -> tuple[Array, Array]:
        """By the list alone. `log_laws` gives each sample's levels priors of their own."""
        search, module = self.search, kernels.sphere_list
        levels, symbols, count = search.levels, _symbols(search.levels), len(targets.tree)
        tables, size = levels.tables, int(levels.sizes.max())
        log_laws = tables.log_prior[None, levels.kind] if log_laws is None else log_laws
        energy = np.where(
            np.arange(size) < tables.size[:, None], (tables.points**2).sum(2), -np.inf
        )
        bonuses = np.full((*log_laws.shape[:2], symbols.points.shape[2]), -np.inf)
        bonuses[:, :, :size] = log_laws + energy[levels.kind] / 2
        out = module.Out(np.zeros((count, len(levels), size)), np.zeros(count))
        done, capacity = 0, _FIRST_NODES
        while done < count:
            memory = module.Memory(
                np.zeros(len(levels) + 1, np.int64),
                np.zeros(capacity),
                np.zeros(capacity),
                np.zeros(capacity),
                aligned_zeros(capacity, -(-levels.columns // LANES) * LANES),
                aligned_zeros(*symbols.points.shape[1:]),
                aligned_zeros(*symbols.points.shape[1:]),
                aligned_zeros(symbols.points.shape[2]),
            )
            given = search.trees, search.order, symbols, bonuses, self._limits
            done = module.run(*given, targets, done, memory, out)
            capacity *= 4
        return out.laws, self._work_of(out.nodes)


@lru_cache(maxsize=64)
def _symbols(levels: Levels) -> "kernels.sphere_list.Symbols":
    tables = levels.tables
    kinds, most, width = tables.points.shape
    points = aligned_zeros(kinds, width, -(-most // LANES) * LANES)
    points[:, :, :most] = tables.points.mT
    return kernels.sphere_list.Symbols(tables.size, tables.width, points)
