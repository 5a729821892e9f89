"""The density of listed components: by a tree where it prunes well, and densely elsewhere."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.inputs.draws import fresh_keys
from mixent.kernels.layout import CALL_WORK, LANES, LEAF, ComponentTree, aligned_zeros
from mixent.search.components import Components
from mixent.search.single_precision import SinglePrecisionSum

ROUNDING = 1e-13  # a relative error that counts as exact
_TRIAL_POINTS = 32  # that measure how well the tree prunes, and how much rounding costs
_TREE_PENALTY = 2.0  # a leaf reached through the tree costs this many of the dense path's
_SINGLE_SHARE = 0.2  # of the dense path's work, in single precision
_FEWEST_SINGLES = 8 * LEAF  # with fewer components, the sum is not where the time goes
_WORST_POINT = 8  # times the precision; a point whose rounding may be worse is summed again
_SKIPPED_NODES = 30  # about the most that one descent leaves out near its threshold
_EXP_ROWS = 12  # a component's exponential costs as much as this many rows of its leaf
_ROWS_A_NODE = 80  # rows that cost as much as a node of a breadth-first search
_POINT_WORK = 40  # nodes that a point costs beside its components
_CALL_POINTS = 32, 2**14  # in one call: at least a tile, and few enough to stay in the cache
_PACK_DOUBLES = 2**20
_STACK = 128  # deeper than any balanced tree that fits in memory
_PLACES = 64  # at least the kernel's tile


class LogDensity(NamedTuple):
    """Certain bounds at each point, and the components that were scored."""

    lower: Array
    upper: Array
    nodes: Array


class ComponentSearch:
    """Takes points in the components' frame, and gives densities of z."""

    def __init__(self, components: Components) -> None:
        self.components = components
        count, size = components.means.shape
        leaves = -(-count // LEAF)
        self.order = np.arange(count)
        child = np.empty(2 * leaves - 1, np.int64)
        spans = np.empty((len(child), 2), np.int64)
        kernels.partition.split(components.means, self.order, np.empty(count), spans, child)

        span = size if components.is_full else -1 if components.is_spherical else 0
        rows = 2 + {-1: size, 0: 2 * size, size: size * (size + 3) // 2}[span]
        data, leaf_boxes = aligned_zeros(leaves, rows * LEAF), np.empty((leaves, 2 + 2 * size))
        step = max(1, _PACK_DOUBLES // (rows * LEAF))
        for start in range(0, leaves, step):
            block = slice(start, start + step)
            chosen = self.order[start * LEAF : (start + step) * LEAF]
            data[block], leaf_boxes[block] = _pack(components, chosen, span)
        boxes = np.empty((len(child), 2 + 2 * size))
        kernels.partition.merge_boxes(child, leaf_boxes, boxes)
        self.tree = ComponentTree(data, span, child, boxes)
        self.node_work = (rows + _EXP_ROWS) / _ROWS_A_NODE

    @cached_property
    def _trial_points(self) -> Array:
        """A few of the mixture's own samples."""
        return self.components.draw(fresh_keys(_TRIAL_POINTS, 0))[2]

    @cached_property
    def _tree_nodes(self) -> float:
        """What the tree costs, in components of the dense path."""
        found = self._run(self._trial_points, -math.log(ROUNDING), by_tree=True)
        return float(found.nodes.mean()) * _TREE_PENALTY

    @cached_property
    def uses_tree(self) -> bool:
        return self._tree_nodes < len(self.components)

    @cached_property
    def _singles(self) -> SinglePrecisionSum:
        return SinglePrecisionSum(self.components)

    @cached_property
    def _single_gap(self) -> float:
        """The mean distance between the bounds of a sum in single precision."""
        return float(np.minimum(2 * self._singles(self._trial_points)[1], 1).mean())

    def _uses_singles(self, precision: float) -> bool:
        count = len(self.components)
        pays = count >= _FEWEST_SINGLES and _SINGLE_SHARE * count < self._tree_nodes
        may_serve = self.components.is_spherical and precision > SinglePrecisionSum.least_gap
        return may_serve and pays and self._single_gap < min(precision, 0.01)

    def work(self, precision: float = ROUNDING) -> float:
        """About what one point takes, in nodes of a breadth-first search."""
        dense = len(self.components) * (_SINGLE_SHARE if self._uses_singles(precision) else 1)
        return float(_POINT_WORK + max(min(self._tree_nodes, dense), LEAF) * self.node_work)

    def log_density(self, y: Array, precision: float = ROUNDING) -> LogDensity:
        """Bounds that are about `precision` apart, relative to the density."""
        # The dense path bounds what it leaves out one component at a time, the tree by nodes.
        slack = math.log((_SKIPPED_NODES if self.uses_tree else len(self.components)) / precision)
        if not self._uses_singles(precision):
            return self._run(y, slack, self.uses_tree)
        value, error = self._singles(y)
        found = LogDensity(
            value - error, value + error, np.full(len(y), float(len(self.components)))
        )
        if (is_rough := 2 * error > _WORST_POINT * precision).any():
            for whole, part in zip(
                found, self._run(y[is_rough], slack, self.uses_tree), strict=True
            ):
                whole[is_rough] = part
        return found

    def heaviest(self, y: Array, count: int) -> tuple[Array, Array]:
        """The numbers of the components that weigh most at each point, and their log-weights."""
        costs, places = self._best(y, count, None)
        rank = np.argsort(costs, axis=1, kind="stable")
        numbers = self.components.numbers[self.order[np.take_along_axis(places, rank, axis=1)]]
        return numbers, -np.take_along_axis(costs, rank, axis=1)

    def heavy(self, y: Array, leaves: int | None) -> Array:
        """The index of the heaviest component in that many promising leaves, or in all."""
        return np.asarray(self.order[self._best(y, 1, leaves).places[:, 0]])

    def _best(self, y: Array, count: int, leaves: int | None) -> "kernels.components.Heaviest":
        kernel, shape = kernels.components, (len(y), count)
        out = kernel.Heaviest(np.full(shape, np.inf), np.zeros(shape, np.int64))
        leaves, memory = leaves or len(self.tree.leaves), (_memory(), np.empty(count, np.int64))
        for block in self._calls(len(y)):
            part = kernel.Heaviest(*(array[block] for array in out))
            kernel.heaviest(self.tree, y[block], leaves, *memory, part)
        return out

    def _calls(self, count: int) -> list[slice]:
        step = int(np.clip(CALL_WORK / (len(self.components) * self.node_work), *_CALL_POINTS))
        return [slice(start, start + step) for start in range(0, count, step)]

    def _run(self, y: Array, slack: float, by_tree: bool) -> LogDensity:
        kernel = kernels.components
        out, memory = kernel.Sums(*np.empty((3, len(y)))), _memory()
        for block in self._calls(len(y)):
            part = kernel.Sums(*(array[block] for array in out))
            (kernel.pruned if by_tree else kernel.dense)(self.tree, y[block], slack, memory, part)
        nodes = np.minimum(out.leaves * LEAF, len(self.components))
        return LogDensity(out.log_sum, np.logaddexp(out.log_sum, out.log_left_out), nodes)


def _memory() -> "kernels.components.Memory":
    return kernels.components.Memory(
        scores=aligned_zeros(LEAF),
        nodes=np.empty(_STACK, np.int64),
        bounds=np.empty(_STACK),
        tops=np.empty(_PLACES),
        totals=aligned_zeros(_PLACES * LANES),
        skipped=np.empty(_PLACES),
    )


def _pack(components: Components, chosen: Array, span: int) -> tuple[Array, Array]:
    """The leaves and boxes of some components. The last leaf is padded with weightless copies."""
    count, size = len(chosen), components.size
    chosen = np.pad(chosen, (0, -count % LEAF), mode="edge")
    means, roots = components.means[chosen], components.roots[chosen]
    peak = np.log(components.weights[chosen]) - components.entropies[chosen] + size / 2
    peak[count:] = -1e300
    factor = np.full(len(chosen), 0.5)
    if span < 0:
        widest, rows = roots[:, 0] ** 2, means
        factor = factor / widest
    elif span == 0:
        widest, rows = roots.max(axis=1) ** 2, np.stack([-means / roots, 1 / roots], axis=2)
    else:
        covariances = roots @ roots.mT
        by_rows = np.abs(covariances).sum(axis=2).max(axis=1)
        widest = np.minimum(by_rows, np.linalg.norm(covariances, axis=(1, 2)))
        inverse = np.linalg.inv(roots)
        affine = np.concatenate([-inverse @ means[:, :, None], inverse], axis=2)
        rows = affine[:, np.tri(size, size + 1, 1, dtype=bool)]
    table = np.column_stack([peak, factor, rows.reshape(len(chosen), -1)])
    leaves = table.reshape(-1, LEAF, table.shape[1]).mT
    boxes = np.empty((len(leaves), 2 + 2 * size))
    top = leaves[:, 0].max(axis=1)
    boxes[:, 0] = top + np.log(np.exp(leaves[:, 0] - top[:, None]).sum(axis=1))
    boxes[:, 1] = 0.5 / widest.reshape(-1, LEAF).max(axis=1)
    by_leaf = np.ascontiguousarray(means.reshape(-1, LEAF, size).mT)
    boxes[:, 2::2], boxes[:, 3::2] = by_leaf.min(axis=2), by_leaf.max(axis=2)
    return leaves.reshape(len(leaves), -1), boxes
