"""Calling the depth-first search that lists every input which matters to a decision."""

from typing import NamedTuple

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.inputs.draws import draw_uniforms
from mixent.kernels.layout import LANES
from mixent.search.decisions import Decisions
from mixent.search.levels import Levels
from mixent.search.search_trees import search_trees

NODE_WORK = 3  # of a depth-first search, in nodes of a breadth-first one
JITTER = 1e-8  # nats; far above rounding, and far too small to change a rate
_TIE_STREAM = 5 << 32


class Listed(NamedTuple):
    """What the search found. Masses are relative to the heavier of the sent input and its rival."""

    best: Array  # (samples, levels) the likeliest input found
    tables: Array  # (samples, groups, cells) as `Decisions` takes them
    rest: Array  # the most mass that is in no table, or infinite if the search was stopped
    nodes: Array


class Enumeration:
    """The plain search trees of some channels."""

    def __init__(self, gain: Array, decisions: Decisions) -> None:
        self.decisions, self.gain = decisions, gain
        search = search_trees(gain, decisions.levels, look_ahead=False)
        size, rows = decisions.levels.columns, gain.shape[1]
        self.order, self.projectors = search.order, search.projectors[:, :rows, :size]
        self.triangles = np.zeros((len(gain), size, size + LANES))
        self.triangles[:, :, :size] = search.triangles

    def run(
        self, tree: Array, keys: Array, known: Array, noise: Array, tolerance: float, max_nodes: int
    ) -> Listed:
        """`known`, (samples, 2, levels), holds the sent input and a rival.

        With a `tolerance` of 0, only the likeliest input is sought. Each sample's priors get a
        tiny random factor, so that ties are broken at random and never in the sent input's favour.
        """
        levels, kernel, order = self.decisions.levels, kernels.enumeration, self.order[tree]
        count, (_, symbols, width) = len(tree), levels.tables.points.shape
        jitter = draw_uniforms(keys, len(levels) * symbols, _TIE_STREAM).reshape(
            -1, len(levels), symbols
        )
        most = _most_ahead(self.triangles, levels, self.order, sums=tolerance > 0) + JITTER
        asked = kernel.Questions(
            self.triangles,
            levels.kind[self.order],
            np.ascontiguousarray(most[:, ::-1].cumsum(axis=1)[:, ::-1] - most),
            self.decisions.group[self.order],
            self.decisions.stride[self.order],
            np.ascontiguousarray(tree),
            np.take_along_axis(known, order[:, None], axis=2),
            np.ascontiguousarray(by_tree(self.projectors.mT, tree, noise)),
            levels.tables.log_prior[levels.kind[order]] + JITTER * jitter,
        )
        groups, cells = self.decisions.table_shape
        memory = kernel.Memory(
            np.zeros(len(levels) + 1, np.int64),
            np.zeros(levels.columns + LANES),
            np.zeros(width),
            np.zeros((len(levels), symbols)),
            np.zeros(len(levels), np.int64),
            np.zeros(groups, np.int64),
            np.zeros((5, levels.columns)),
        )
        tables = np.zeros((count, groups * (tolerance > 0), cells))
        best = np.zeros((count, len(levels)), np.int64)
        out = kernel.Answers(best, tables, *np.zeros((2, count)))
        done = 0
        while done < count:
            done = kernel.run(asked, levels.tables, float(tolerance), max_nodes, memory, done, out)
        return Listed(*out._replace(best=np.take_along_axis(best, order.argsort(axis=1), axis=1)))


def by_tree(matrices: Array, tree: Array, vectors: Array) -> Array:
    """Each vector times its own matrix, with digits that do not depend on its neighbours."""
    shape, matrices = (len(tree), *matrices.shape[1:]), np.ascontiguousarray(matrices)
    each = np.broadcast_to(matrices, shape) if len(matrices) == 1 else matrices[tree]
    return np.asarray(np.einsum("nij,nj->ni", each, np.ascontiguousarray(vectors)))


def _most_ahead(triangles: Array, levels: Levels, order: Array, sums: bool) -> Array:
    """For each level in search order, the log of the most by which it can multiply a mass.

    Points that are s apart have likelihoods that sum to at most 1 + 2 / (e^(s^2/2) - 1) on a
    line. Elsewhere, all but one are s / 2 away from whatever was received.
    """
    kind, width = levels.kind[order], levels.widths[order]
    likeliest = np.log([alphabet.probabilities.max() for alphabet in levels.alphabets])[kind]
    if not sums:
        return np.asarray(likeliest)
    first, tree = np.cumsum(width, axis=1) - width, np.arange(len(order))[:, None]
    least = triangles[tree, first, first] ** 2
    for size in np.unique(width[width > 1]):
        trees, places = np.nonzero(width == size)
        block = first[trees, places, None] + np.arange(size)
        blocks = triangles[trees[:, None, None], block[:, :, None], block[:, None, :]]
        least[trees, places] = np.linalg.svd(blocks, compute_uv=False)[:, -1] ** 2
    square = least * np.array([a.least_distance for a in levels.alphabets])[kind] ** 2
    on_line = 2 / np.expm1(np.clip(square / 2, 1e-100, 700))
    others = np.where(width == 1, on_line, (levels.sizes[order] - 1) * np.exp(-square / 8))
    return np.asarray(np.minimum(likeliest + np.log1p(others), 0))
