"""Drawing a sent input x and a rival x' about in proportion to how often they are confused.

A pair's mass is  wrong(x, x') sqrt(p(x) p(x')) sum_j c_j exp(-s_j |L_j (x' - x)|^2 / 8),  where
each term j is a *form*: one for a fixed matrix, one for each matrix of a stack, and several that
add up to the mean over Gaussian fading.

The pairs are the leaves of a tree over the levels. Every node has a certain bound on the mass below
it. The heaviest nodes are expanded, which tightens their bounds, and a draw walks down from the
root in proportion to the bounds. So every pair can be drawn, and none has a weight above the root's
bound, however few nodes were expanded.
"""

import math
from typing import NamedTuple

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.inputs.draws import draw_uniforms
from mixent.methods.error_rates.differences import differences_of
from mixent.sampling.settings import FINEST
from mixent.search.decisions import Decisions

_PAIR_STREAM = 3 << 32
_MOST_NODES, _MOST_WORK = 2**20, 2**26  # at 16 bytes each, and in products
_GROWTH, _FIRST_NODES, _PASSES = 5.0, 1000, 30  # of the nodes, from one pass to the next
_FIRST_SHARE = 0.03  # of the root's bound; a pass expands at least the nodes above it
_FAINT, _SMALLEST_LOG = 0.01, -650.0  # the lightest children together, beside one that is expanded
_TIGHT = 1.3  # a bound this close to the listed pairs' mass is not worth tightening
_USELESS = 4.0  # listed pairs of this mass show that errors are not rare
_SAVED_WORK = 3.0  # of one draw, in products for each level, for each 1 / rtol^2 that it saves


class Forms(NamedTuple):
    """Each form is a scaled copy of one of the triangles."""

    triangles: Array  # (matrices, columns, columns) lower, in search order
    order: Array  # (matrices, levels)
    matrix: Array  # (forms,)
    log_factor: Array  # (forms,) log c
    scale: Array  # (forms,) s


class PairTree:
    """`bound` is a certain bound on the mass of all pairs."""

    def __init__(self, forms: Forms, decisions: Decisions, rtol: float, enough: float = 0) -> None:
        """The bound is tightened while that saves work at this `rtol`, or until it is `enough`."""
        self.forms, table = forms, differences_of(decisions)
        levels, (_, self.classes, self.width) = decisions.levels, table.steps.shape
        self.differences, self.depth, self.kind = table, len(levels), levels.kind[forms.order]
        self.share = decisions.level_share[forms.order]
        self.rows = _padded(forms.triangles, levels.widths[forms.order], self.width)
        is_coupled = self._look_ahead()
        by_class = np.ascontiguousarray(table.steps.mT), table.log_mass, table.wrong
        by_form = forms.matrix, forms.scale, forms.log_factor, self.log_ahead, self.wrong_ahead
        self.tree = kernels.pairs.Tree(self.rows, self.kind, self.share, *by_form, *by_class)
        self._grow(math.inf, len(forms.matrix) * self.depth)
        if is_coupled:
            self._tighten(rtol, max(enough, FINEST))

    def _tighten(self, rtol: float, enough: float) -> None:
        """Each pass lowers the bound above which nodes are expanded, by a guessed stride."""
        first, work = len(self.nodes.end), (self.classes + self.depth) * self.width
        most, least, stride = min(_MOST_NODES, _MOST_WORK // work), math.inf, 1.5
        for _ in range(_PASSES):
            count, before = len(self.nodes.end) - first + _FIRST_NODES // 10, self.bound
            looseness = before / max(self.listed, 1e-140)
            saved = _SAVED_WORK * looseness / rtol**2 * self.depth * (100 + self.classes)
            is_done = looseness < _TIGHT or before < enough or self.listed > _USELESS
            if is_done or count > most / 2 or _GROWTH * count * work > saved:
                return
            lower = min(least * math.exp(-stride), before * _FIRST_SHARE)
            if not self._grow(lower, first + min(int(_GROWTH**2) * count + _FIRST_NODES, most)):
                if stride < 0.1 or lower < least * math.exp(-stride):
                    return
                stride /= 2
                continue
            grown = len(self.nodes.end) - first + _FIRST_NODES // 10
            growth, room = math.log(max(grown / count, 1.01)), math.log(most / min(grown, most))
            stride *= np.clip(min(math.log(_GROWTH), 0.8 * room) / growth, 0.3, 2)
            least, fall = lower, math.log(before / self.bound)
            if grown > _FIRST_NODES and math.log(self.bound) > 2 * room * fall / growth:
                return  # even the most nodes would leave it above 1

    def _grow(self, least: float, capacity: int) -> bool:
        """Expand the nodes whose bounds are above `least`, if they fit."""
        faint = math.log(_FAINT * least / self.classes) if least < math.inf else _SMALLEST_LOG
        root, numbers = (
            np.zeros(len(self.forms.matrix), np.int64),
            np.empty((2, capacity), np.int32),
        )
        nodes = kernels.pairs.Nodes(root, numbers[0], numbers[1], np.empty(capacity))
        count, listed = kernels.pairs.grow(self.tree, least, faint, self._memory(), nodes)
        if count >= 0:
            self.nodes = kernels.pairs.Nodes(root, *(each[:count].copy() for each in nodes[1:]))
            self.faint, self.listed, self.bound = faint, listed, float(nodes.bound[root].sum())
        return count >= 0

    def _memory(self) -> "kernels.pairs.Memory":
        return kernels.pairs.Memory(
            np.zeros(self.depth * self.width),
            np.zeros(self.classes),
            *np.zeros((2, self.depth, self.classes)),
            *np.zeros((2, self.depth + 1)),
            *np.zeros((2, self.depth), np.int64),
        )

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

    def draw(self, keys: Array) -> tuple[Array, Array, Array]:
        """The form, the sent and rival symbols (samples, 2, levels), and the log of the weight:
        the form's term without `wrong`, over the chance of this draw."""
        kernel, uniform = kernels.pairs, draw_uniforms(keys, 1 + 2 * self.depth, _PAIR_STREAM)
        roots = self.nodes.bound[self.nodes.root]
        form = (chances := roots.cumsum()).searchsorted(uniform[:, -1] * chances[-1])
        out = kernel.Walks(np.zeros((len(keys), self.depth), np.int64), np.zeros(len(keys)))
        kernel.walk(self.tree, self.nodes, self.faint, form, uniform, self._memory(), out)
        log_weight = out.log_weight + np.log(self.bound) - np.log(roots[form])
        matrix, within = self.forms.matrix[form], uniform[:, self.depth : -1]
        known = self.differences.pairs_in(self.kind[matrix], out.classes, within).mT
        place = self.forms.order.argsort(axis=1)[matrix]
        return form, np.take_along_axis(known, place[:, None], axis=2), log_weight

    def _columns(self, level: int) -> slice:
        return slice(level * self.width, (level + 1) * self.width)


def _padded(triangles: Array, widths: Array, width: int) -> Array:
    """The rows of each level, with every level `width` wide: (matrices, levels, width, columns)."""
    count, depth = widths.shape
    used = np.nonzero((np.arange(width) < widths[:, :, None]).reshape(count, -1))[1]
    place, rows = used.reshape(count, -1), np.zeros((count, depth * width, depth * width))
    rows[np.arange(count)[:, None, None], place[:, :, None], place[:, None, :]] = triangles
    return rows.reshape(count, depth, width, -1)
