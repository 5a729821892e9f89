"""The sum over all leaves as a matrix product.

Split a leaf into an upper half a and a lower half b. Its weight is then u(a) W(a, b) v(b), where
only u and v depend on the received vector. Sixteen received vectors go through W at a time. The
sums of the rows and of the columns of that product give every level's marginal.
"""

import math
from typing import NamedTuple

import numpy as np

from mixent.kernels import beam as steps
from mixent.kernels import simd
from mixent.kernels.beam import NOTHING, SampleTree
from mixent.kernels.elementary import exp
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import BLOCK, LANES, Array, Tables, Targets, Trees

# Factors below e^-700 are dropped, so a sum below this may have lost terms that matter.
_SMALLEST_FACTOR, _SMALLEST_SAFE_SUM = 1e-304, 1e-280


class Half(NamedTuple):
    """Working memory for the leaves of one half. Their number is padded to whole vectors."""

    points: Array  # (columns, leaves)
    constant: Array  # (leaves,) the part of the log-weight that no received vector changes
    weights: Array  # (leaves * BLOCK,) u or v, for sixteen samples


class Products(NamedTuple):
    """Working memory."""

    most_upper: int  # the upper half takes levels while it has no more leaves than this
    upper: Half
    lower: Half
    cross: Array  # W, flat
    heads: Array  # (columns + 1, leaves) the first points of the runs of a row, and their factors
    gram: Array  # (columns, columns) L^T L
    matched: Array  # (columns * BLOCK,) L^T v, for sixteen samples
    spare: Array  # (columns + 2 * BLOCK,)


class Laws(NamedTuple):
    """The marginals, with their working memory."""

    order: Array  # (trees, levels) from the root down
    columns: Array  # (leaves * BLOCK,) of the lower half
    sums: Array  # (symbols * BLOCK,)
    out: Array  # (samples, levels, symbols)


@kernel
def run(
    trees: Trees,
    tables: Tables,
    targets: Targets,
    memory: Products,
    laws: Laws | None,
    log_sums: Array,
) -> None:
    """Write the log of each sum, or NaN where the factors leave the range of a double."""
    start, prepared = 0, -1
    split = uppers = lowers = 0
    columns = len(trees.column_start)
    while start < len(log_sums):
        index = targets.tree[start]
        tree = steps.sample_tree(trees, index, targets.origin[start], targets.residual[start])
        if index != prepared:
            split, uppers, lowers = _prepare(tree, tables, memory)
            prepared = index
        end = start
        while end < min(len(log_sums), start + BLOCK) and targets.tree[end] == index:
            tree = steps.sample_tree(trees, index, targets.origin[end], targets.residual[end])
            log_sums[end] = _match(tree, tables, memory, end - start)
            end += 1
        upper_low, upper_high = _weigh(memory.upper, memory.matched, 0, split, uppers)
        lower_low, lower_high = _weigh(memory.lower, memory.matched, split, columns, lowers)
        if laws is None:
            low, high = _contract(memory, uppers, lowers)
        else:
            for lane in range(0, end - start, LANES):
                _sum_both_ways(memory, uppers, lowers, lane, laws.columns)
            low, high = _add_up_levels(tree, tables, memory, split, laws, laws.out[start:end])
        simd.store(memory.spare, 0, low)
        simd.store(memory.spare, LANES, high)
        simd.store(memory.spare, BLOCK, upper_low + lower_low)
        simd.store(memory.spare, BLOCK + LANES, upper_high + lower_high)
        for lane in range(end - start):
            total = memory.spare[lane]
            is_safe = total > _SMALLEST_SAFE_SUM
            log_sums[start + lane] += memory.spare[BLOCK + lane] + (
                math.log(total) if is_safe else np.nan
            )
        start = end


@step
def _prepare(tree: SampleTree, tables: Tables, memory: Products) -> tuple[int, int, int]:
    """Build both halves and W. Returns the lower half's first column and both padded counts."""
    columns = len(tree.column_start)
    for a in range(columns):
        for b in range(columns):
            entry = 0.0
            for row in range(max(a, b), columns):
                entry += (
                    tree.entries[tree.column_start[a] + row]
                    * tree.entries[tree.column_start[b] + row]
                )
            memory.gram[a, b] = entry
    level = split = 0
    count = 1
    while level < len(tree.kind) and count * tables.size[tree.kind[level]] <= memory.most_upper:
        count *= tables.size[tree.kind[level]]
        split += tables.width[tree.kind[level]]
        level += 1
    uppers = _list_leaves(tree, tables, memory.gram, memory.upper, 0, level, 0)
    lowers = _list_leaves(tree, tables, memory.gram, memory.lower, level, len(tree.kind), split)
    # A row of W is the outer product of its first run of entries and of the heads of all runs.
    length, leaves = lowers, 1
    for each in tree.kind[level:]:
        leaves *= tables.size[each]
        if leaves % LANES == 0 and length == lowers and 4 * leaves <= lowers:
            length = leaves
    runs, points, heads = lowers // length, memory.lower.points, memory.heads
    for column in range(split, columns):
        for number in range(steps.groups_of(runs) * LANES):
            heads[column, number] = points[column, number % runs * length] - points[column, 0]
    for a in range(uppers):
        for column in range(split, columns):
            pull = 0.0
            for other in range(split):
                pull -= memory.gram[column, other] * memory.upper.points[other, a]
            memory.spare[column] = pull
        line, factors = memory.cross[a * lowers :], heads[columns]
        memory.upper.constant[a] += _exponentials(points, memory, split, length, line)
        if runs > 1:
            memory.upper.constant[a] += _exponentials(heads, memory, split, runs, factors)
            for number in range(runs - 1, -1, -1):
                for first in range(0, length, LANES):
                    entries = simd.load(line, first) * factors[number]
                    entries = simd.where(entries > _SMALLEST_FACTOR, entries, 0.0)
                    simd.store(line, number * length + first, entries)
    return split, uppers, lowers


@step
def _exponentials(points: Array, memory: Products, split: int, count: int, out: Array) -> float:
    """Of the points times the pulls in `spare`, over the largest. Returns the log of that."""
    top = simd.splat(NOTHING)
    for first in range(0, count, LANES):
        cross = simd.splat(0.0)
        for column in range(split, len(memory.gram)):
            cross += simd.load(points[column], first) * memory.spare[column]
        simd.store(out, first, cross)
        top = simd.maximum(top, cross)
    peak = simd.largest(top)
    for first in range(0, count, LANES):
        simd.store(out, first, exp(simd.load(out, first) - peak))
    return peak


@step
def _list_leaves(
    tree: SampleTree,
    tables: Tables,
    gram: Array,
    half: Half,
    first: int,
    end: int,
    first_column: int,
) -> int:
    count = 1
    for level in range(first, end):
        count *= tables.size[tree.kind[level]]
    padded = steps.groups_of(count) * LANES
    for leaf in range(padded):
        constant = 0.0 if leaf < count else NOTHING
        digits, column = leaf, first_column
        for level in range(first, end):
            kind = tree.kind[level]
            symbol = digits % tables.size[kind]
            digits //= tables.size[kind]
            constant += tables.log_prior[kind, symbol]
            for axis in range(tables.width[kind]):
                x = half.points[column, leaf] = tables.points[kind, symbol, axis]
                slope = 0.5 * (tree.precision[column] - gram[column, column]) * x
                for other in range(first_column, column):
                    slope -= gram[column, other] * half.points[other, leaf]
                constant += (slope - tree.shift[column]) * x
                column += 1
        half.constant[leaf] = constant
    return padded


@step
def _match(tree: SampleTree, tables: Tables, memory: Products, lane: int) -> float:
    """Put L^T v in one lane, and return -|v|^2 / 2."""
    columns, v = len(tree.column_start), memory.spare
    for first in range(0, columns, LANES):
        rows = simd.load(tree.residual, first)
        column = 0
        for level in range(len(tree.kind) if tree.origin[0] >= 0 else 0):
            for axis in range(tables.width[tree.kind[level]]):
                x = tables.points[tree.kind[level], tree.origin[level], axis]
                rows += simd.load(tree.entries, tree.column_start[column] + first) * x
                column += 1
        simd.store(v, first, simd.where(simd.lane_numbers() < columns - first, rows, 0.0))
    square = 0.0
    for column in range(columns):
        dot = simd.splat(0.0)
        for first in range(0, columns, LANES):
            dot += simd.load(tree.entries, tree.column_start[column] + first) * simd.load(v, first)
        memory.matched[column * BLOCK + lane] = simd.total(dot)
        square += v[column] ** 2
    return -0.5 * square


@step
def _weigh(
    half: Half, matched: Array, first: int, end: int, leaves: int
) -> tuple[simd.Vector, simd.Vector]:
    """Fill in u or v, scaled to a largest entry of 1. Returns the logs of the scales."""
    top_low = top_high = simd.splat(NOTHING)
    for leaf in range(leaves):
        low = high = simd.splat(half.constant[leaf])
        for column in range(first, end):
            x = half.points[np.uint64(column), leaf]
            low += simd.load(matched, column * BLOCK) * x
            high += simd.load(matched, column * BLOCK + LANES) * x
        simd.store(half.weights, leaf * BLOCK, low)
        simd.store(half.weights, leaf * BLOCK + LANES, high)
        top_low, top_high = simd.maximum(top_low, low), simd.maximum(top_high, high)
    for at in range(0, leaves * BLOCK, BLOCK):
        simd.store(half.weights, at, exp(simd.load(half.weights, at) - top_low))
        simd.store(half.weights, at + LANES, exp(simd.load(half.weights, at + LANES) - top_high))
    return top_low, top_high


@step
def _contract(memory: Products, uppers: int, lowers: int) -> tuple[simd.Vector, simd.Vector]:
    """u^T W v. As many rows of W at a time as keep eight registers of sums in flight."""
    cross, u, v = memory.cross, memory.upper.weights, memory.lower.weights
    total_low = total_high = simd.splat(0.0)
    for a in range(0, uppers, 4 if simd.is_one_register() else 2):
        low0 = low1 = low2 = low3 = high0 = high1 = high2 = high3 = simd.splat(0.0)
        for b in range(lowers):
            low, high = simd.load(v, b * BLOCK), simd.load(v, b * BLOCK + LANES)
            w0, w1 = cross[np.uint64(a * lowers + b)], cross[np.uint64((a + 1) * lowers + b)]
            w2, w3 = cross[np.uint64((a + 2) * lowers + b)], cross[np.uint64((a + 3) * lowers + b)]
            low0, high0 = low0 + low * w0, high0 + high * w0
            low1, high1 = low1 + low * w1, high1 + high * w1
            low2, high2 = low2 + low * w2, high2 + high * w2
            low3, high3 = low3 + low * w3, high3 + high * w3
        at = a * BLOCK  # one product for each sum, so that every lane is rounded alike
        total_low += low0 * simd.load(u, at)
        total_low += low1 * simd.load(u, at + BLOCK)
        total_high += high0 * simd.load(u, at + LANES)
        total_high += high1 * simd.load(u, at + BLOCK + LANES)
        if simd.is_one_register():  # or else the compiler drops these sums
            at += 2 * BLOCK
            total_low += low2 * simd.load(u, at)
            total_low += low3 * simd.load(u, at + BLOCK)
            total_high += high2 * simd.load(u, at + LANES)
            total_high += high3 * simd.load(u, at + BLOCK + LANES)
    return total_low, total_high


@step
def _sum_both_ways(memory: Products, uppers: int, lowers: int, lane: int, columns: Array) -> None:
    """For one vector of samples, turn u and v into the sums of the rows and columns of u W v."""
    cross, u, v = memory.cross, memory.upper.weights[lane:], memory.lower.weights[lane:]
    for b in range(lowers):
        simd.store(columns, b * LANES, 0.0)
    for a in range(0, uppers, 8 if simd.is_one_register() else 4):
        row, w = a * BLOCK, cross[a * lowers :]
        u0, u1 = simd.load(u, row), simd.load(u, row + BLOCK)
        u2, u3 = simd.load(u, row + 2 * BLOCK), simd.load(u, row + 3 * BLOCK)
        u4 = u5 = u6 = u7 = sum0 = sum1 = sum2 = sum3 = sum4 = sum5 = sum6 = sum7 = simd.splat(0.0)
        if simd.is_one_register():
            u4, u5 = simd.load(u, row + 4 * BLOCK), simd.load(u, row + 5 * BLOCK)
            u6, u7 = simd.load(u, row + 6 * BLOCK), simd.load(u, row + 7 * BLOCK)
        for b in range(lowers):
            factor, column = simd.load(v, b * BLOCK), simd.load(columns, b * LANES)
            w0, w1 = w[np.uint64(b)], w[np.uint64(lowers + b)]
            w2, w3 = w[np.uint64(2 * lowers + b)], w[np.uint64(3 * lowers + b)]
            sum0, sum1 = sum0 + factor * w0, sum1 + factor * w1
            sum2, sum3 = sum2 + factor * w2, sum3 + factor * w3
            column = column + u0 * w0 + u1 * w1 + u2 * w2 + u3 * w3
            if simd.is_one_register():
                w0, w1 = w[np.uint64(4 * lowers + b)], w[np.uint64(5 * lowers + b)]
                w2, w3 = w[np.uint64(6 * lowers + b)], w[np.uint64(7 * lowers + b)]
                sum4, sum5 = sum4 + factor * w0, sum5 + factor * w1
                sum6, sum7 = sum6 + factor * w2, sum7 + factor * w3
                column = column + u4 * w0 + u5 * w1 + u6 * w2 + u7 * w3
            simd.store(columns, b * LANES, column)
        for number, total in enumerate((sum0, sum1, sum2, sum3, sum4, sum5, sum6, sum7)):
            if number < 4 or simd.is_one_register():
                simd.store(u, row + number * BLOCK, simd.load(u, row + number * BLOCK) * total)
    for b in range(lowers):
        simd.store(v, b * BLOCK, simd.load(v, b * BLOCK) * simd.load(columns, b * LANES))


@step
def _add_up_levels(
    tree: SampleTree, tables: Tables, memory: Products, split: int, laws: Laws, out: Array
) -> tuple[simd.Vector, simd.Vector]:
    """Write each level's marginal, and return the whole sums.

    The first level of a half varies fastest among its leaves, and is summed out first.
    """
    low = high = simd.splat(0.0)
    level = column = 0
    for weights, end in ((memory.upper.weights, split), (memory.lower.weights, len(memory.gram))):
        first, leaves = level, 1
        while column < end:
            leaves *= tables.size[tree.kind[level]]
            column += tables.width[tree.kind[level]]
            level += 1
        for place in range(first, level):
            size = tables.size[tree.kind[place]]
            leaves //= size
            low = _sum_out(weights, leaves, size, 0, laws.sums)
            high = _sum_out(weights, leaves, size, LANES, laws.sums)
            for lane in range(len(out)):
                law = out[lane, laws.order[tree.number, place]]
                for symbol in range(size):
                    law[np.uint64(symbol)] = laws.sums[np.uint64(symbol * BLOCK + lane)]
    return low, high


@step
def _sum_out(weights: Array, rest: int, size: int, lane: int, law: Array) -> simd.Vector:
    """For one vector of samples: the law of the fastest level, whose sums then replace it."""
    whole = simd.splat(0.0)
    for at in range(lane, size * BLOCK, BLOCK):
        simd.store(law, at, 0.0)
    for leaf in range(rest):
        total = simd.splat(0.0)
        for at in range(lane, size * BLOCK, BLOCK):
            weight = simd.load(weights, leaf * size * BLOCK + at)
            simd.store(law, at, simd.load(law, at) + weight)
            total += weight
        simd.store(weights, leaf * BLOCK + lane, total)
        whole += total
    scale = 1.0 / (whole + _SMALLEST_SAFE_SUM * 1e-20)
    for at in range(lane, size * BLOCK, BLOCK):
        simd.store(law, at, simd.load(law, at) * scale)
    return whole
