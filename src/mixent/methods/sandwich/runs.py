"""Calling the sandwich kernel: its memory, its cost, and the values of K worth trying."""

import math
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.kernels.layout import (
    LANES,
    LEVEL_WORK,
    Tables,
    Targets,
    Trees,
    aligned_zeros,
    make_beam,
)
from mixent.metrics.posterior import Runs
from mixent.search.levels import Levels

Marginals: TypeAlias = Literal["conditional", "both", "smoothed"]
"""Which posteriors of the levels to find. Each from the conditional run is unbiased given z.

conditional  that run's leaf weights, added up by symbol
both         those of the free run too, which is then independent of the other given z
smoothed     like both, with each leaf's symbol replaced by its law given the leaf's other levels
"""

BOTH, CONDITIONAL, FREE = (0, 2), (0, 1), (1, 2)
SMOOTHING_WORK = 0.4  # for each node, beside the search's own 1
_FIRST_K = 8  # one vector of survivors costs no more than fewer would
# On a small tree, a level's fixed cost is that of this many children, and a larger K halves the
# variance. So the search starts there.
_FEW_LEVELS, _FREE_CHILDREN, _MOST_FIRST_K = 8, 128, 32
_MOST_DOUBLES = 2**23  # of a beam's memory, where K is ours to choose
_MOST_DOUBLES_ASKED = 2**28
_LEAST_SHARE = 0.01  # of a survivor's fair share of the weight; lighter paths are thinned
_HEDGE = 0.1  # of one survivor's weight; tuned for the narrowest gap in the GMI


def survivor_counts(
    levels: Levels, k: int | None, reach: int | None = None, cuts_variance: bool = True
) -> list[int]:
    """The given K, or doublings up to the whole tree or the memory limit."""
    whole = levels.leaves // int(levels.sizes.min())
    each = (reach or levels.columns) + 64 + 2 * int(levels.sizes.max())
    if k is not None:
        if min(k, whole) * each > _MOST_DOUBLES_ASKED:
            raise InputError(
                f"k={k} needs too much memory on this channel. "
                f"Use at most {_MOST_DOUBLES_ASKED // each:,}, or leave k out."
            )
        return [min(k, whole)]
    is_small = cuts_variance and len(levels) <= _FEW_LEVELS
    first = np.clip(_FREE_CHILDREN * is_small // levels.sizes.max(), _FIRST_K, _MOST_FIRST_K)
    ks = [min(1 << int(first).bit_length() - 1, whole)]
    while ks[-1] < whole and 2 * ks[-1] * each <= _MOST_DOUBLES:
        ks.append(min(2 * ks[-1], whole))
    return ks


@lru_cache(maxsize=256)  # a fading channel asks again with every chunk of matrices
def search_cost(levels: Levels, k: int) -> float:
    """About the most work that one run takes."""
    log_parents = np.cumsum(np.log(levels.sizes)) - np.log(levels.sizes)
    nodes = np.exp(np.minimum(log_parents, math.log(k))) @ levels.sizes
    return float(nodes + LEVEL_WORK * len(levels))


def run_both(
    trees: Trees,
    levels: Levels,
    targets: Targets,
    keys: Array,
    k: int,
    order: Array | None = None,
    reach: int | None = None,
    share: float = _LEAST_SHARE,
    marginals: Marginals | None = "both",
    tables: Tables | None = None,
    sides: tuple[int, int] = BOTH,
) -> Runs:
    """Search with K survivors. Given each sample's level `order`, also find the `marginals`.

    `tables` stand in for the levels' own, where the trees have other kinds. Bounds whose
    two runs search different trees choose one with `sides`, and must not read the other's fields.
    """
    count, depth = targets.origin.shape
    beam = make_beam(k, levels.tables, reach or levels.columns)
    is_smoothed = order is not None and marginals == "smoothed"
    is_whole = k * int(levels.sizes.min()) >= levels.leaves
    is_smoothed &= not is_whole
    traced = 0 if order is None else 1 if marginals == "conditional" or is_whole else 2
    kept = depth if traced else 0
    pruning = kernels.sandwich.Pruning(
        k,
        0.0 if is_whole else share / k,
        aligned_zeros(2 * beam.capacity),
        np.empty((kept, beam.capacity)),
        np.zeros(kept, np.int64),
    )
    laws = np.zeros((count, traced, kept, int(levels.sizes.max())))
    mean_score, nodes, searched, thinned = np.zeros((4, count))
    out = kernels.sandwich.Outputs(np.zeros((2, count)), mean_score, nodes, searched, thinned, laws)
    tables = tables or levels.tables
    places = np.zeros((0, 0), np.int64) if order is None else np.ascontiguousarray(order)
    smoothing = _smoothing_memory(levels) if is_smoothed else None
    sides = BOTH if is_whole else sides
    kernels.sandwich.run(trees, tables, targets, keys, sides, places, beam, pruning, smoothing, out)
    if traced < 2:
        laws = np.broadcast_to(laws if traced else 0.0, (count, 2, *laws.shape[2:]))
    work = out.nodes * (1 + SMOOTHING_WORK * is_smoothed) + LEVEL_WORK * out.levels
    hedge = _HEDGE * np.minimum(out.thinned, 1 / k)
    return Runs(out.log_sum[0], out.log_sum[1], out.mean_score, out.nodes, work, laws, hedge)


def _smoothing_memory(levels: Levels) -> "kernels.marginals.Smoothing":
    _, symbols, width = levels.tables.points.shape
    return kernels.marginals.Smoothing(
        node=np.zeros(LANES, np.int64),
        sent=np.zeros(levels.columns),
        offset=aligned_zeros(levels.columns * LANES),
        residual=aligned_zeros(levels.columns * LANES),
        gram=np.zeros((levels.columns, width)),
        spacing=np.zeros(levels.columns),
        factors=np.zeros((len(levels), symbols)),
        slope=aligned_zeros(levels.columns * LANES),
        ratio=aligned_zeros(levels.columns * LANES),
        law=aligned_zeros(symbols * LANES),
        sums=aligned_zeros(len(levels), symbols * LANES),
    )
