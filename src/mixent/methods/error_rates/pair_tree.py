"""Drawing a sent input x and a rival x' about in proportion to how often they are confused.

A pair's mass is  wrong(x, x') sqrt(p(x) p(x')) sum_j c_j exp(-s_j |L_j (x' - x)|^2 / 8),  where
each term j is a *form*: one for a fixed matrix, one for each matrix of a stack, and several that
add up to the mean over Gaussian fading.

The pairs are the leaves of a tree over the levels. Every node has a certain bound on the mass below
it. The heaviest nodes are expanded, which tightens their bounds, and a draw walks down from the
root in proportion to the bounds. So every pair can be drawn, and none has a weight above the root's
bound, however few nodes were expanded.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.inputs.draws import draw_uniforms
from mixent.methods.error_rates.differences import differences_of
from mixent.search.decisions import Decisions

_PAIR_STREAM = 3 << 32
_FIRST_NODES, _GROWTH = 32, 8  # expanded at each level
_MOST_DOUBLES = 2**20  # of the expanded nodes' tables, over all levels
_MOST_PRODUCTS = 2**25  # to expand them
_TIGHT = np.log(1.5)  # a bound this close to the listed pairs' mass is not worth tightening
_USELESS = np.log(4.0)  # listed pairs of this mass show that errors are not rare
_RANK_STEPS = 1e6  # logs that agree to one part in this many are tied


class Forms(NamedTuple):
    """Each form is a scaled copy of one of the triangles."""

    triangles: Array  # (matrices, columns, columns) lower, in search order
    order: Array  # (matrices, levels)
    matrix: Array  # (forms,)
    log_factor: Array  # (forms,) log c
    scale: Array  # (forms,) s


class _Nodes(NamedTuple):
    form: Array
    steps: Array  # (nodes, levels * width) x' - x so far
    log_mass: Array  # without `wrong`
    wrong: Array
    is_same: Array  # whether x' and x agree so far


class PairTree:
    """`log_bound` is the log of a certain bound on the mass of all pairs."""

    def __init__(self, forms: Forms, decisions: Decisions) -> None:
        self.forms, self.differences = forms, differences_of(decisions)
        levels, (_, classes, self.width) = decisions.levels, self.differences.steps.shape
        self.depth, self.kind = len(levels), levels.kind[forms.order]
        self.share = decisions.level_share[forms.order]
        self.rows = _padded(forms.triangles, levels.widths[forms.order], self.width)
        is_coupled, table = self._look_ahead(), self.differences
        by_class = np.ascontiguousarray(table.steps.mT), table.log_mass, table.wrong
        by_form = forms.matrix, np.ascontiguousarray(forms.scale), self.wrong_ahead
        self.tree = kernels.pairs.Tree(self.rows, self.kind, self.share, *by_form, *by_class)
        most = min(_MOST_DOUBLES // classes, _MOST_PRODUCTS // self.rows[0, 0].size) // self.depth
        nodes = min(_FIRST_NODES, most) * is_coupled
        while True:
            log_listed = self._expand(nodes)
            is_tight = self.log_bound - log_listed < _TIGHT
            if is_tight or log_listed > _USELESS or not 0 < nodes < most:
                break
            nodes = min(nodes * _GROWTH, most)

    def _look_ahead(self) -> bool:
        """Bound what the levels after each one add. Returns whether any level shifts another.

        A level's masses over the differences are an autocorrelation, so their sum against a
        Gaussian is largest with no shift. That is not so once they are weighted by `wrong`.
        """
        forms, table, count = self.forms, self.differences, len(self.forms.matrix)
        self.log_ahead, self.wrong_ahead = np.zeros((2, count, self.depth))
        is_coupled = False
        for level in range(self.depth - 1, 0, -1):
            rows, kind = self.rows[:, level], self.kind[:, level]
            own = table.steps[kind] @ rows[:, :, self._columns(level)].mT
            distance = (own**2).sum(axis=2)[forms.matrix] * forms.scale[:, None]
            mass = np.exp(table.log_mass[kind[forms.matrix]] - distance / 8)
            wrong = (table.wrong[kind] * self.share[:, level, None])[forms.matrix]
            is_shifted = np.asarray(rows[:, :, : level * self.width].any(axis=(1, 2)))
            is_coupled |= bool(is_shifted.any())
            mean = (mass * wrong).sum(axis=1) / mass.sum(axis=1)
            added = np.where(is_shifted[forms.matrix], wrong.max(axis=1), mean)
            self.log_ahead[:, level - 1] = self.log_ahead[:, level] + np.log(mass.sum(axis=1))
            self.wrong_ahead[:, level - 1] = self.wrong_ahead[:, level] + added
        return is_coupled

    def _expand(self, most: int) -> float:
        """Tabulate the children of the heaviest nodes. Returns the log of the listed pairs' mass.

        The nodes in which x' is still x are always expanded, since their bounds are useless.
        """
        count = len(self.forms.matrix)
        steps, wrong = np.zeros((count, self.depth * self.width)), np.zeros(count)
        nodes = _Nodes(np.arange(count), steps, self.forms.log_factor, wrong, np.ones(count, bool))
        self.tables, self.kept = [], []
        for level in range(self.depth):
            log_mass, wrong, bound = self._children(nodes, level)
            rank = np.round(bound * _RANK_STEPS)
            rank[nodes.is_same, 0] = np.inf
            kept = _largest(rank.ravel(), most + count)
            self.tables.append(bound)
            self.kept.append(kept)
            nodes = self._taken(nodes, level, *np.divmod(kept, bound.shape[1]), log_mass, wrong)
        below = self.tables[-1].ravel()[self.kept[-1]]
        log_listed = float(_log_sum(below))
        for table, kept in zip(self.tables[::-1], self.kept[::-1], strict=True):
            table.ravel()[kept] = below
            below = _log_sum(table)
        self.root, self.log_bound = below, float(_log_sum(below))
        return log_listed

    @cached_property
    def _listed(self) -> "kernels.pairs.Listed":
        bounds, start = np.vstack(self.tables), 0
        child = np.full(bounds.shape, -1, np.int32)
        for table, kept in zip(self.tables[:-1], self.kept, strict=False):
            child[start:].ravel()[kept] = start + len(table) + np.arange(len(kept))
            start += len(table)
        bounds -= np.maximum(_log_sum(bounds), -1e300)[:, None]
        return kernels.pairs.Listed(np.exp(bounds).cumsum(axis=1), bounds, child)

    def draw(self, keys: Array) -> tuple[Array, Array, Array]:
        """The form, the sent and rival symbols (samples, 2, levels), and the log of the weight:
        the form's term without `wrong`, over the chance of this draw."""
        kernel, uniform = kernels.pairs, draw_uniforms(keys, 1 + 2 * self.depth, _PAIR_STREAM)
        chances = np.exp(self.root - self.log_bound).cumsum()
        form = chances.searchsorted(uniform[:, -1] * chances[-1])
        log_weight = self.forms.log_factor[form] + (self.log_bound - self.root[form])
        out = kernel.Walks(np.zeros((len(keys), self.depth), np.int64), log_weight)
        by_class = np.zeros((3, self.tables[0].shape[1]))
        memory = kernel.Memory(np.zeros(self.depth * self.width), *by_class)
        kernel.walk(self.tree, self._listed, form, uniform, memory, out)
        matrix, within = self.forms.matrix[form], uniform[:, self.depth : -1]
        known = self.differences.pairs_in(self.kind[matrix], out.classes, within).mT
        place = self.forms.order.argsort(axis=1)[matrix]
        return form, np.take_along_axis(known, place[:, None], axis=2), log_weight

    def _columns(self, level: int) -> slice:
        return slice(level * self.width, (level + 1) * self.width)

    def _children(self, nodes: _Nodes, level: int) -> tuple[Array, Array, Array]:
        """Each child's log-mass, share of wrong decisions and log-bound: (nodes, classes)."""
        matrix = self.forms.matrix[nodes.form]
        wrong = self.differences.wrong[self.kind[matrix, level]] * self.share[matrix, level, None]
        log_mass, miss = np.empty(wrong.shape), np.empty(wrong.shape[1])
        kernels.pairs.expand(self.tree, level, nodes.form, nodes.steps, miss, log_mass)
        log_mass += nodes.log_mass[:, None]
        wrong += nodes.wrong[:, None]
        with np.errstate(divide="ignore"):
            bound = np.log(wrong + self.wrong_ahead[nodes.form, level, None])
        return log_mass, wrong, bound + log_mass + self.log_ahead[nodes.form, level, None]

    def _taken(
        self, nodes: _Nodes, level: int, parent: Array, child: Array, log_mass: Array, wrong: Array
    ) -> _Nodes:
        form, steps = nodes.form[parent], nodes.steps[parent]
        kind = self.kind[self.forms.matrix[form], level]
        steps[:, self._columns(level)] = self.differences.steps[kind, child]
        is_same = nodes.is_same[parent] & (child == 0)
        return _Nodes(form, steps, log_mass[parent, child], wrong[parent, child], is_same)


def _largest(rank: Array, count: int) -> Array:
    """The places of so many finite ranks, in order. Of equal ones, the first are taken."""
    least = np.partition(rank, -count)[-count] if count < len(rank) else -np.inf
    above = np.flatnonzero(rank > least)
    tied = np.flatnonzero((rank == least) & (least > -np.inf))
    return np.sort(np.concatenate([above, tied[: count - len(above)]]))


def _padded(triangles: Array, widths: Array, width: int) -> Array:
    """The rows of each level, with every level `width` wide: (matrices, levels, width, columns)."""
    count, depth = widths.shape
    used = np.nonzero((np.arange(width) < widths[:, :, None]).reshape(count, -1))[1]
    place, rows = used.reshape(count, -1), np.zeros((count, depth * width, depth * width))
    rows[np.arange(count)[:, None, None], place[:, :, None], place[:, None, :]] = triangles
    return rows.reshape(count, depth, width, -1)


def _log_sum(logs: Array) -> Array:
    """Over the last axis."""
    top = logs.max(axis=-1, initial=-1e300)
    # The floor spares exp its slow underflow.
    total = np.exp(np.maximum(logs - top[..., None], -700)).sum(axis=-1)
    return np.where(top > -1e300, top + np.log(np.maximum(total, 1)), -np.inf)
