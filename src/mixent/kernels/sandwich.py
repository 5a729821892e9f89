"""Breadth-first search with unbiased random pruning, run free and given the sent leaf."""

import math
from typing import NamedTuple

import numpy as np

from mixent.kernels import beam as steps
from mixent.kernels import marginals, simd
from mixent.kernels.beam import PARENT_STEP, Cursor, SampleTree
from mixent.kernels.draws import PRUNING, uniform, word
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array, Beam, Tables, Targets, Trees
from mixent.kernels.marginals import Smoothing

_CLOSE = 0.7  # a pass that leaves this share of the threshold is the last: few more would survive


class Pruning(NamedTuple):
    """How hard to prune, and memory beyond the beam's."""

    k: int
    least_share: float  # the threshold is at least this share of a level's weight
    boost: Array  # (2 * capacity,) log-weight gained from pruning, in two buffers
    history: Array  # (levels, capacity) codes; no rows unless marginals are wanted
    counts: Array  # (levels,)


class Outputs(NamedTuple):
    """One entry for each sample, starting at 0. Of two runs, the conditional one is first."""

    log_sum: Array  # (2, samples) log Z
    mean_score: Array  # over the conditional run's leaves
    nodes: Array
    levels: Array  # searched, by both runs
    thinned: Array  # the share of each level's weight that the free run sampled, summed
    marginals: Array  # (samples, runs, levels, symbols), for no run, the first, or both


class Run(NamedTuple):
    log_sum: float
    mean_score: float  # over a conditional run's leaves, by weight
    total: float  # of `beam.child_weight` at the last level
    nodes: int
    thinned: float
    was_steered: bool  # whether the free run would have lost the sent leaf
    last: Cursor


@kernel
def run(
    trees: Trees,
    tables: Tables,
    targets: Targets,
    keys: Array,
    sides: tuple[int, int],
    order: Array,
    beam: Beam,
    pruning: Pruning,
    smoothing: Smoothing | None,
    out: Outputs,
) -> None:
    """The runs in the range `sides`. `order`, (samples, levels), says where marginals go.

    The conditional run tries the free run's uniform first, and draws again only if that loses
    the sent leaf. If it never has to, the two runs are one, and the second is skipped. But where
    both runs give marginals, they are independent given z.
    """
    runs_traced = out.marginals.shape[1]
    for sample in range(len(keys)):
        index = targets.tree[sample]
        tree = steps.sample_tree(trees, index, targets.origin[sample], targets.residual[sample])
        first = column = 0
        while first < len(tree.kind):
            end = steps.part_end(trees.starts_part[index], first)
            for side in range(sides[0], sides[1]):
                root = steps.start(tree, beam, first, column)
                key = word(keys[sample], PRUNING - 1) if side and runs_traced == 2 else keys[sample]
                found = search(
                    tree, tables, beam, pruning, root, end, key, side == 0, smoothing is not None
                )
                log_sum, last, kind = found.log_sum, found.last, tree.kind[end - 1]
                if smoothing is not None:
                    log_sum = marginals.smooth(
                        *(tree, tables, beam.log_weight, pruning.history, root, last),
                        *(pruning.counts[end - 1], smoothing, order[sample]),
                        out.marginals[sample, side],
                    )
                elif side < runs_traced:
                    marginals.trace_back(
                        *(beam, pruning.history, pruning.counts, last, first, tables.size[kind]),
                        *(found.total, order[sample], out.marginals[sample, side]),
                    )
                out.log_sum[side, sample] += log_sum
                out.nodes[sample] += found.nodes
                out.levels[sample] += end - first
                if side == 0:
                    out.mean_score[sample] += found.mean_score
                    if runs_traced < 2 and not found.was_steered:
                        out.log_sum[1, sample] += found.log_sum
                        break
            out.thinned[sample] += found.thinned
            first, column = end, last.column + tables.width[kind]


@step
def search(
    tree: SampleTree,
    tables: Tables,
    beam: Beam,
    pruning: Pruning,
    at: Cursor,
    end: int,
    key: np.uint64,
    is_conditional: bool,
    prunes_leaves: bool,
) -> Run:
    nodes = sent = 0
    was_steered, thinned, mean_score = False, 0.0, 0.0
    simd.store(pruning.boost, (at.level & 1) * beam.capacity, simd.splat(0.0))
    while True:
        symbols = tables.size[tree.kind[at.level]]
        children = steps.groups_of(at.survivors) * symbols * LANES
        nodes += at.survivors * symbols
        top = steps.expand(tree, tables, beam, at)
        total = steps.exponentiate(beam, children, top)
        if at.level == end - 1:
            if is_conditional:
                mean_score = top + _mean_score(beam, pruning, at, symbols, top) / total
            if not prunes_leaves:
                break
        threshold = _threshold(beam, pruning, children, at.survivors * symbols, total)
        u = uniform(key, PRUNING + 2 * at.level)
        sent_code = -1.0
        if is_conditional:
            symbol = tree.origin[at.level]
            sent_code = sent * PARENT_STEP + symbol
            before, share = _place(beam, at, symbols, sent, symbol, threshold)
            if share < 1 and math.floor(u + before + share) == math.floor(u + before):
                was_steered = True
                u = -(before + share * uniform(key, PRUNING + 2 * at.level + 1))
                u -= math.floor(u)
        survivors, small = _select(beam, pruning, at, symbols, top, threshold, u, sent_code)
        thinned += small * threshold / total
        if is_conditional:
            sent = _find(beam.code, sent_code)
        if len(pruning.history):
            pruning.counts[at.level] = survivors
            for place in range(0, survivors, LANES):
                simd.store(pruning.history[at.level], place, simd.load(beam.code, place))
        if at.level == end - 1:
            break
        at = steps.advance(tree, tables, beam, at, survivors)
    return Run(top + math.log(total), mean_score, total, nodes, thinned, was_steered, at)


@step
def _threshold(beam: Beam, pruning: Pruning, children: int, count: int, total: float) -> float:
    """A weight t with sum(min(1, w / t)) at most k, and close to it.

    Each pass lowers t and keeps that bound, so the passes may stop early.
    """
    least = max(total * pruning.least_share, 1e-290)
    if count <= pruning.k:
        return least
    threshold = total / pruning.k
    while threshold > least:
        small = simd.splat(0.0)
        large = 0
        for first in range(0, children, LANES):
            weight = simd.load(beam.child_weight, first)
            small += simd.where(weight > threshold, 0.0, weight)
            large += simd.count(weight > threshold)
        if large >= pruning.k:
            break
        lower = simd.total(small) / (pruning.k - large)
        is_close = lower > _CLOSE * threshold
        threshold = lower
        if is_close:
            break
    return max(threshold, least)


@step
def _place(
    beam: Beam, at: Cursor, symbols: int, parent: int, symbol: int, threshold: float
) -> tuple[float, float]:
    """The small weight that `_select` passes before one child, and its own, in thresholds."""
    own = ((parent >> 3) * symbols + symbol) * LANES + (parent & 7)
    if beam.child_weight[own] * (1 / threshold) >= 1:
        return 0.0, 1.0
    before = simd.splat(0.0)
    for other in range(symbol + 1):
        parents = at.survivors if other < symbol else parent
        for group in range(steps.groups_of(parents)):
            share = simd.load(beam.child_weight, (group * symbols + other) * LANES)
            share *= 1 / threshold
            is_earlier = simd.lane_numbers() < parents - group * LANES
            before += simd.where((share < 1) & is_earlier, share, 0.0)
    return simd.total(before), beam.child_weight[own] * (1 / threshold)


@step
def _select(
    beam: Beam,
    pruning: Pruning,
    at: Cursor,
    symbols: int,
    top: float,
    threshold: float,
    u: float,
    sent_code: float,
) -> tuple[int, float]:
    """Keep the large children, and sample the small ones systematically.

    Going symbol by symbol keeps the survivors sorted by their latest symbols. These matter most
    for the next levels, and each pattern of them then gets its fair share. The sent child is kept
    by name as well, so that rounding can never drop it. Returns the survivors, and the small
    weight in thresholds.
    """
    scale, log_threshold = 1 / threshold, top + math.log(threshold)
    source = (at.level & 1) * beam.capacity
    target = beam.capacity - source
    survivors, small = 0, 0.0
    for symbol in range(symbols):
        for group in range(steps.groups_of(at.survivors)):
            first = (group * symbols + symbol) * LANES
            share = simd.load(beam.child_weight, first) * scale
            light = simd.where(share < 1, share, 0.0)
            running = simd.running_total(light)
            position = running + (small + u)
            small += simd.last(running)
            codes = (simd.lane_numbers() + group * LANES) * PARENT_STEP + symbol
            is_picked = simd.floor(position) > simd.floor(position - light)
            kept = (share >= 1) | is_picked | (codes == sent_code)
            child = simd.load(beam.child_log, first)
            raised = simd.maximum(child, log_threshold)
            simd.pack(beam.code, survivors, codes, kept)
            simd.pack(beam.log_weight, survivors, raised, kept)
            if sent_code >= 0:  # only the conditional run's mean score is used
                boost = simd.load(pruning.boost, source + group * LANES) + (raised - child)
                simd.pack(pruning.boost, target + survivors, boost, kept)
            survivors += simd.count(kept)
    simd.store(pruning.boost, target + survivors, simd.splat(0.0))
    return survivors, small


@step
def _find(codes: Array, wanted: float) -> int:
    first = 0
    while simd.count(simd.load(codes, first) == wanted) == 0:
        first += LANES
    while codes[first] != wanted:
        first += 1
    return first


@step
def _mean_score(beam: Beam, pruning: Pruning, at: Cursor, symbols: int, top: float) -> float:
    """The sum over the leaves of weight times (score - top)."""
    total = simd.splat(0.0)
    for group in range(steps.groups_of(at.survivors)):
        boost = simd.load(pruning.boost, (at.level & 1) * beam.capacity + group * LANES)
        for first in range(group * symbols * LANES, (group + 1) * symbols * LANES, LANES):
            score = simd.load(beam.child_log, first) - top - boost
            total += simd.load(beam.child_weight, first) * score
    return simd.total(total)
