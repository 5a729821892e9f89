"""Drawing a sent input x and a rival x' about in proportion to how often they are confused.

A pair's mass is  wrong(x, x') sqrt(p(x) p(x')) sum_j c_j exp(-s_j |L_j (x' - x)|^2 / 8),  where
each term j is a *form*: one for a fixed matrix, one for each matrix of a stack, and several that
add up to the mean over Gaussian fading.

The pairs are the leaves of a tree over the levels. Every node has a certain bound on the mass below
it. The heaviest nodes are expanded, which tightens their bounds, and a draw walks down from the
root in proportion to the bounds. So every pair can be drawn, and none has a weight above the root's
bound, however few nodes were expanded.
"""

from typing import NamedTuple

import numpy as np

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


class Pairs(NamedTuple):
    form: Array
    known: Array  # (samples, 2, levels) the sent symbols, and the rival's
    log_weight: Array  # the form's term without `wrong`, over the chance of this draw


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
        is_coupled = self._look_ahead()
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
        nodes = self._roots(np.arange(len(self.forms.matrix)))
        self.tables, self.kept = [], []
        for level in range(self.depth):
            log_mass, wrong, bound = self._children(nodes, level)
            rank = np.round(bound * _RANK_STEPS)
            rank[nodes.is_same, 0] = np.inf
            kept = np.argsort(-rank, axis=None, kind="stable")[: most + len(self.forms.matrix)]
            kept = np.sort(kept[rank.ravel()[kept] > -np.inf])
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

    def draw(self, keys: Array) -> Pairs:
        count, each = len(keys), np.arange(len(keys))
        uniform = draw_uniforms(keys, 1 + 2 * self.depth, _PAIR_STREAM)
        chances = np.exp(self.root - self.log_bound).cumsum()
        node = chances.searchsorted(uniform[:, 0] * chances[-1])
        nodes, log_chance = self._roots(node), self.root[node] - self.log_bound
        classes, is_listed = np.zeros((count, self.depth), np.int64), np.ones(count, bool)
        for level, (table, kept) in enumerate(zip(self.tables, self.kept, strict=True)):
            log_mass, wrong, bound = self._children(nodes, level)
            bound[is_listed] = table[node[is_listed]]
            bound -= bound.max(axis=1, keepdims=True)
            running = np.exp(bound).cumsum(axis=1)
            total = running[:, -1]
            chosen = classes[:, level] = (running < (uniform[:, 1 + level] * total)[:, None]).sum(1)
            log_chance += bound[each, chosen] - np.log(total)
            nodes = self._taken(nodes, level, each, chosen, log_mass, wrong)
            child = node * bound.shape[1] + chosen
            node = np.minimum(kept.searchsorted(child), len(kept) - 1)
            is_listed &= kept[node] == child
        matrix = self.forms.matrix[nodes.form]
        known = self.differences.pairs_in(self.kind[matrix], classes, uniform[:, -self.depth :]).mT
        known = np.take_along_axis(known, self.forms.order[matrix].argsort(axis=1)[:, None], axis=2)
        return Pairs(nodes.form, known, nodes.log_mass - log_chance)

    def _roots(self, form: Array) -> _Nodes:
        steps, wrong = np.zeros((len(form), self.depth * self.width)), np.zeros(len(form))
        return _Nodes(form, steps, self.forms.log_factor[form], wrong, np.ones(len(form), bool))

    def _columns(self, level: int) -> slice:
        return slice(level * self.width, (level + 1) * self.width)

    def _children(self, nodes: _Nodes, level: int) -> tuple[Array, Array, Array]:
        """Each child's log-mass, share of wrong decisions and log-bound: (nodes, classes)."""
        table, matrix = self.differences, self.forms.matrix[nodes.form]
        kind, rows = self.kind[matrix, level], self.rows[matrix, level]
        miss = table.steps[kind] @ rows[:, :, self._columns(level)].mT
        miss += np.einsum("nwc,nc->nw", rows, nodes.steps)[:, None]
        distance = np.einsum("ncw,ncw->nc", miss, miss) * self.forms.scale[nodes.form, None]
        log_mass = nodes.log_mass[:, None] + table.log_mass[kind] - distance / 8
        wrong = nodes.wrong[:, None] + table.wrong[kind] * self.share[matrix, level, None]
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


def _padded(triangles: Array, widths: Array, width: int) -> Array:
    """The rows of each level, with every level `width` wide: (matrices, levels, width, columns)."""
    count, depth = widths.shape
    used = np.nonzero((np.arange(width) < widths[:, :, None]).reshape(count, -1))[1]
    place, rows = used.reshape(count, -1), np.zeros((count, depth * width, depth * width))
    rows[np.arange(count)[:, None, None], place[:, :, None], place[:, None, :]] = triangles
    return rows.reshape(count, depth, width, -1)


def _log_sum(logs: Array) -> Array:
    """Over the last axis."""
    return np.asarray(np.logaddexp.reduce(logs, axis=-1))
