"""From the leaves of a breadth-first search to each level's posterior."""

import math
from typing import NamedTuple

import numpy as np

from mixent.kernels import simd
from mixent.kernels.beam import NOTHING, SYMBOL_BITS, Cursor, SampleTree
from mixent.kernels.elementary import exp, to_masses
from mixent.kernels.jit import step
from mixent.kernels.layout import LANES, Array, Beam, Tables

_SYMBOL_MASK = (1 << SYMBOL_BITS) - 1
# Limits, in nats, that keep the law of evenly spaced points within the range of doubles.
_MOST_OVER_SENT = 500.0  # by which a point's likelihood may pass the sent one's
_MOST_CURVATURE = 300.0  # the second difference of the log-likelihood, from point to point
_MOST_SURPRISE = 100.0  # of a point
_NEGLIGIBLE = 1e-100  # beside the sent point; a floor that keeps slow subnormal numbers out
_UNEVEN = 1e-12  # of a spacing; points that are off by more than rounding


class Smoothing(NamedTuple):
    """Working memory for eight leaves at a time, one in each lane."""

    node: Array  # (LANES,) their ancestors at one level
    sent: Array  # (columns,) the origin's coordinates
    offset: Array  # (columns * LANES,) theirs, less the origin's
    residual: Array  # (columns * LANES,)
    gram: Array  # (columns, width) each level's own block of A^T A
    spacing: Array  # (columns,) between evenly spaced points, or 0
    factors: Array  # (levels, symbols) a point's law over its neighbour's on the sent one's side,
    # but for `ratio`
    slope: Array  # (columns * LANES,) of the log-likelihood
    ratio: Array  # (columns * LANES,) what the other levels add to that, going up
    law: Array  # (symbols * LANES,) of one level, given the others
    sums: Array  # (levels, symbols * LANES)


@step
def trace_back(
    beam: Beam,
    history: Array,
    counts: Array,
    at: Cursor,
    first: int,
    symbols: int,
    total: float,
    order: Array,
    out: Array,
) -> None:
    """Pass the weights of the last level's children up the tree, and add them up by symbol."""
    mass, above = beam.log_weight, beam.code
    for parent in range(0, at.survivors, LANES):
        simd.store(mass, parent, 0.0)
    for symbol in range(symbols):
        summed = simd.splat(0.0)
        for parent in range(0, at.survivors, LANES):
            weight = simd.load(beam.child_weight, parent * symbols + symbol * LANES) * (1 / total)
            simd.store(mass, parent, simd.load(mass, parent) + weight)
            summed += weight
        out[order[at.level], symbol] = simd.total(summed)
    for level in range(at.level - 1, first - 1, -1):
        for parent in range(0, counts[level - 1] if level > first else 1, LANES):
            simd.store(above, parent, 0.0)
        row = np.uint64(order[level])
        for node in range(counts[level]):
            code = np.int64(history[np.uint64(level), node])
            above[np.uint64(code >> SYMBOL_BITS)] += mass[node]
            out[row, np.uint64(code & _SYMBOL_MASK)] += mass[node]
        mass, above = above, mass


@step
def smooth(
    tree: SampleTree,
    tables: Tables,
    log_weight: Array,
    history: Array,
    root: Cursor,
    last: Cursor,
    leaves: int,
    memory: Smoothing,
    order: Array,
    out: Array,
) -> float:
    """Average, over the leaves, the exact law of each level given that leaf's other levels.

    Returns the log of the leaves' weight.
    """
    end = last.column + tables.width[tree.kind[last.level]]
    _prepare(tree, tables, root, last.level, end, memory)
    simd.store(log_weight, leaves, NOTHING)
    top, total = simd.splat(NOTHING), simd.splat(0.0)
    for first in range(0, leaves, LANES):
        top = simd.maximum(top, simd.load(log_weight, first))
    for first in range(0, leaves, LANES):
        weight = exp(simd.load(log_weight, first) - simd.largest(top))
        total += weight
        _read_leaves(tree, tables, history, root.level, last.level, end, first, leaves, memory)
        _find_residuals(tree, root.column, end, memory)
        _find_slopes(tree, root.column, end, memory)
        is_in_range = _find_ratios(root.column, end, memory)
        column = root.column
        for level in range(root.level, last.level + 1):
            kind = tree.kind[level]
            if is_in_range and memory.spacing[column] != 0:
                mass = _law_of_even_points(tree, tables.size[kind], level, column, memory)
            else:
                mass = _law_of_any_points(tables, kind, column, memory)
            sums, scale = memory.sums[level], weight / mass
            for at in range(0, tables.size[kind] * LANES, LANES):
                simd.store(sums, at, simd.load(sums, at) + simd.load(memory.law, at) * scale)
            column += tables.width[kind]
    for level in range(root.level, last.level + 1):
        for symbol in range(tables.size[tree.kind[level]]):
            summed = simd.total(simd.load(memory.sums[level], symbol * LANES))
            out[order[level], symbol] = summed / simd.total(total)
    return simd.largest(top) + math.log(simd.total(total))


@step
def _prepare(
    tree: SampleTree, tables: Tables, root: Cursor, last: int, end: int, memory: Smoothing
) -> None:
    column = root.column
    for level in range(root.level, last + 1):
        kind = tree.kind[level]
        for symbol in range(tables.size[kind]):
            simd.store(memory.sums[level], symbol * LANES, 0.0)
        for axis in range(tables.width[kind]):
            memory.sent[column + axis] = tables.points[kind, tree.origin[level], axis]
            for other in range(tables.width[kind]):
                a, b = tree.column_start[column + axis], tree.column_start[column + other]
                entry = -tree.precision[column + axis] * (axis == other)
                for row in range(column, end):
                    entry += tree.entries[np.uint64(a + row)] * tree.entries[np.uint64(b + row)]
                memory.gram[column + axis, other] = entry
        _find_factors(tree, tables, level, column, memory)
        column += tables.width[kind]


@step
def _find_factors(
    tree: SampleTree, tables: Tables, level: int, column: int, memory: Smoothing
) -> None:
    kind, sent = tree.kind[level], tree.origin[level]
    points, log_prior = tables.points[kind], tables.log_prior[kind]
    spacing = points[min(1, tables.size[kind] - 1), 0] - points[0, 0]
    curvature = memory.gram[column, 0] * spacing * spacing
    is_even = tables.width[kind] == 1 and curvature < _MOST_CURVATURE
    for symbol in range(tables.size[kind]):
        is_even &= abs(points[symbol, 0] - points[0, 0] - symbol * spacing) < _UNEVEN * abs(spacing)
        is_even &= log_prior[symbol] > -_MOST_SURPRISE
        if is_even and symbol != sent:
            neighbour = symbol - 1 if symbol > sent else symbol + 1
            fall = curvature * (abs(symbol - sent) - 0.5)
            memory.factors[level, symbol] = math.exp(
                log_prior[symbol] - log_prior[neighbour] - fall
            )
    for axis in range(tables.width[kind]):
        memory.spacing[column + axis] = spacing if is_even else 0.0


@step
def _read_leaves(
    tree: SampleTree,
    tables: Tables,
    history: Array,
    root: int,
    last: int,
    column: int,
    first: int,
    leaves: int,
    memory: Smoothing,
) -> None:
    """Follow eight leaves up to the root. Lanes past the last leaf repeat it, with no weight."""
    for lane in range(LANES):
        memory.node[lane] = min(first + lane, leaves - 1) << SYMBOL_BITS
    for level in range(last, root - 1, -1):
        codes, points = history[level], tables.points[tree.kind[level]]
        for lane in range(LANES):
            memory.node[lane] = np.int64(codes[np.uint64(memory.node[lane] >> SYMBOL_BITS)])
        for axis in range(tables.width[tree.kind[level]] - 1, -1, -1):
            column -= 1
            sent = memory.sent[column]
            for lane in range(LANES):
                x = points[np.uint64(memory.node[lane] & _SYMBOL_MASK), np.uint64(axis)]
                memory.offset[np.uint64(column * LANES + lane)] = x - sent


@step
def _find_residuals(tree: SampleTree, first: int, end: int, memory: Smoothing) -> None:
    for row in range(first, end):
        even, odd = simd.splat(tree.residual[row]), simd.splat(0.0)
        for column in range(first, row + 1):
            entry = tree.entries[np.uint64(tree.column_start[np.uint64(column)] + row)]
            even, odd = odd, even - simd.load(memory.offset, column * LANES) * entry
        simd.store(memory.residual, row * LANES, even + odd)


@step
def _find_slopes(tree: SampleTree, first: int, end: int, memory: Smoothing) -> None:
    """The log-likelihood is quadratic in a move of one level, so its slope and curvature tell."""
    for column in range(first, end):
        x = simd.load(memory.offset, column * LANES) + memory.sent[column]
        even, odd = x * tree.precision[column] - tree.shift[column], simd.splat(0.0)
        for row in range(column, end):
            entry = tree.entries[np.uint64(tree.column_start[np.uint64(column)] + row)]
            even, odd = odd, even + simd.load(memory.residual, row * LANES) * entry
        simd.store(memory.slope, column * LANES, even + odd)


@step
def _find_ratios(first: int, end: int, memory: Smoothing) -> bool:
    """Returns whether the laws that follow from them stay in range."""
    excess = simd.splat(0.0)
    for column in range(first, end):
        gain, spacing = memory.gram[column, 0], memory.spacing[column]
        offset = simd.load(memory.offset, column * LANES)
        rise = (simd.load(memory.slope, column * LANES) + offset * gain) * spacing
        simd.store(memory.ratio, column * LANES, exp(rise))
        excess = simd.maximum(excess, rise * rise - 2 * _MOST_OVER_SENT * gain * spacing * spacing)
    return simd.largest(excess) <= 0


@step
def _law_of_even_points(
    tree: SampleTree, symbols: int, level: int, column: int, memory: Smoothing
) -> simd.Vector:
    """Like `_law_of_any_points`, by products outwards from the sent point: one exp serves all."""
    sent, ratio = tree.origin[level], simd.load(memory.ratio, column * LANES)
    total = simd.splat(1.0)
    simd.store(memory.law, sent * LANES, total)
    for direction in (1, -1):
        mass, symbol = simd.splat(1.0), sent + direction
        while 0 <= symbol < symbols:
            factor = memory.factors[level, np.uint64(symbol)]
            mass = simd.maximum(mass * (ratio * factor), _NEGLIGIBLE)
            simd.store(memory.law, symbol * LANES, mass)
            total += mass
            symbol += direction
        ratio = 1.0 / ratio
    return total


@step
def _law_of_any_points(tables: Tables, kind: int, column: int, memory: Smoothing) -> simd.Vector:
    """Write the law to `memory.law`, up to a factor, and return its sum."""
    symbols, width = tables.size[kind], tables.width[kind]
    top = simd.splat(NOTHING)
    for symbol in range(symbols):
        score = simd.splat(tables.log_prior[kind, symbol])
        for axis in range(width):
            pull = simd.load(memory.slope, (column + axis) * LANES)
            for other in range(width):
                curvature = 0.5 * memory.gram[column + axis, other]
                pull -= _move(tables, kind, symbol, column, other, memory) * curvature
            score += _move(tables, kind, symbol, column, axis, memory) * pull
        simd.store(memory.law, symbol * LANES, score)
        top = simd.maximum(top, score)
    return to_masses(memory.law, symbols, top)


@step
def _move(
    tables: Tables, kind: int, symbol: int, column: int, axis: int, memory: Smoothing
) -> simd.Vector:
    """From each leaf's own point to this symbol's."""
    offset: float = tables.points[kind, symbol, axis] - memory.sent[column + axis]
    return offset - simd.load(memory.offset, (column + axis) * LANES)
