"""Every level's marginal, from the paths that stay within a given distance at each level.

The distances depend on nothing that was drawn, and the sent path seldom exceeds one. A node's
children lie across the lanes of a vector. Everything is measured from the sent leaf, which keeps
high SNR free of cancellation.
"""

from typing import NamedTuple

import numpy as np

from mixent.kernels import beam as steps
from mixent.kernels import simd
from mixent.kernels.beam import SampleTree
from mixent.kernels.elementary import exp
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array, Targets, Trees

_SYMBOL_BITS = 20  # of a node's code; its parent's number lies above them


class Symbols(NamedTuple):
    """One row for each kind of alphabet. Symbols are padded to whole vectors."""

    size: Array  # (kinds,)
    width: Array  # (kinds,)
    points: Array  # (kinds, width, symbols)


class Memory(NamedTuple):
    """The nodes of all levels lie one after another."""

    first: Array  # (levels + 1,) the number of each level's first node
    code: Array  # (nodes,)
    distance: Array  # (nodes,) squared
    weight: Array  # (nodes,) the sum of the bonuses, and on the way back the subtree's mass
    residuals: Array  # (nodes, columns padded to whole vectors)
    moves: Array  # (width, symbols) from the sent symbol
    echoes: Array  # (width, symbols) what they make of the level's own rows
    law: Array  # (symbols,)


class Out(NamedTuple):
    laws: Array  # (samples, levels, symbols), at first 0
    nodes: Array  # (samples,)


@kernel
def run(
    trees: Trees,
    order: Array,
    symbols: Symbols,
    bonuses: Array,
    limits: Array,
    targets: Targets,
    start: int,
    memory: Memory,
    out: Out,
) -> int:
    """From sample `start` on. Returns the first that did not fit into memory, if any did not.

    `limits[c]` is the largest squared distance over the first c columns. `bonuses` is
    log p + |x|^2 / 2, or minus infinity in the padding, as (samples or 1, levels, symbols).
    """
    last = order.shape[1] - 1
    for sample in range(start, len(out.nodes)):
        number, bonus = targets.tree[sample], bonuses[min(sample, len(bonuses) - 1)]
        tree = steps.sample_tree(trees, number, targets.origin[sample], targets.residual[sample])
        square = simd.splat(0.0)
        for at in range(0, memory.residuals.shape[1], LANES):
            is_row = simd.lane_numbers() < len(tree.column_start) - at
            rows = simd.where(is_row, simd.load(tree.residual, at), 0.0)
            simd.store(memory.residuals[0], at, rows)
            square += rows * rows
        memory.distance[0], memory.weight[0] = 0.0, simd.total(square) / 2
        for level in range(last + 1):
            memory.weight[0] -= bonus[order[number, level], tree.origin[level]]
        column, memory.first[0], memory.first[1] = 0, 0, 1
        for level in range(last):
            width = _tabulate(tree, symbols, level, column, memory)
            own, limit = bonus[order[number, level]], limits[column + width]
            if not _expand(tree, symbols, own, level, column, limit, memory):
                return sample
            column += width
        _tabulate(tree, symbols, last, column, memory)
        own = bonus[order[number, last]]
        total = _sum_leaves(symbols, own, tree.kind[last], last, column, memory)
        _trace_back(tree, symbols, order[number], total, memory, out.laws[sample])
        out.nodes[sample] = memory.first[last + 1]
    return len(out.nodes)


@step
def _tabulate(tree: SampleTree, symbols: Symbols, level: int, column: int, memory: Memory) -> int:
    kind = tree.kind[level]
    for at in range(0, symbols.size[kind], LANES):
        for row in range(symbols.width[kind]):
            points = symbols.points[kind, row]
            simd.store(memory.moves[row], at, simd.load(points, at) - points[tree.origin[level]])
            echo = simd.splat(0.0)
            for axis in range(row + 1):
                entry = tree.entries[tree.column_start[column + axis] + column + row]
                echo += simd.load(memory.moves[axis], at) * entry
            simd.store(memory.echoes[row], at, echo)
    return int(symbols.width[kind])


@step
def _distances(node: np.uint64, column: int, width: int, at: int, memory: Memory) -> simd.Vector:
    """Of one vector of a node's children."""
    miss = simd.load(memory.echoes[0], at) - memory.residuals[node, np.uint64(column)]
    distance: simd.Vector = miss * miss + memory.distance[node]
    for row in range(1, width):
        miss = simd.load(memory.echoes[row], at) - memory.residuals[node, np.uint64(column + row)]
        distance += miss * miss
    return distance


@step
def _expand(
    tree: SampleTree,
    symbols: Symbols,
    bonus: Array,
    level: int,
    column: int,
    limit: float,
    memory: Memory,
) -> bool:
    """List the children within the limit. Returns whether they fit."""
    kind, end = tree.kind[level], memory.first[level + 1]
    size, width = symbols.size[kind], symbols.width[kind]
    for node in range(memory.first[level], memory.first[level + 1]):
        if end + size + LANES > len(memory.code):
            return False
        for at in range(0, size, LANES):
            distance = _distances(np.uint64(node), column, width, at, memory)
            is_kept = (distance < limit) & (simd.lane_numbers() < size - at)
            simd.pack(memory.distance, end, distance, is_kept)
            simd.pack(memory.code, end, simd.lane_numbers() + (node << _SYMBOL_BITS | at), is_kept)
            end += simd.count(is_kept)
    memory.first[level + 2] = end
    for child in range(memory.first[level + 1], end):
        parent, symbol = _decode(memory.code[np.uint64(child)])
        memory.weight[np.uint64(child)] = memory.weight[parent] + bonus[symbol]
        for at in range((column + width) // LANES * LANES, memory.residuals.shape[1], LANES):
            rows = simd.load(memory.residuals[parent], at)
            for axis in range(width):
                entries = simd.load(tree.entries, tree.column_start[np.uint64(column + axis)] + at)
                rows -= entries * memory.moves[np.uint64(axis), symbol]
            simd.store(memory.residuals[np.uint64(child)], at, rows)
    return True


@step
def _decode(code: float) -> tuple[np.uint64, np.uint64]:
    whole = np.int64(code)
    return np.uint64(whole >> _SYMBOL_BITS), np.uint64(whole & (1 << _SYMBOL_BITS) - 1)


@step
def _sum_leaves(
    symbols: Symbols, bonus: Array, kind: int, level: int, column: int, memory: Memory
) -> float:
    """Add up the last level's law, and give each of its parents its mass. Returns the total."""
    size, width, whole = symbols.size[kind], symbols.width[kind], 0.0
    for at in range(0, size, LANES):
        simd.store(memory.law, at, 0.0)
    for node in range(memory.first[level], memory.first[level + 1]):
        mass = simd.splat(0.0)
        for at in range(0, size, LANES):
            score = simd.load(bonus, at) + memory.weight[np.uint64(node)]
            weight = exp(score - _distances(np.uint64(node), column, width, at, memory) * 0.5)
            simd.store(memory.law, at, simd.load(memory.law, at) + weight)
            mass += weight
        memory.weight[np.uint64(node)] = simd.total(mass)
        whole += memory.weight[np.uint64(node)]
    return whole


@step
def _trace_back(
    tree: SampleTree, symbols: Symbols, order: Array, total: float, memory: Memory, laws: Array
) -> None:
    """Pass the masses up the tree. With no mass, the sent path was lost, and any law serves."""
    last = len(order) - 1
    if total == 0:
        for level in range(last + 1):
            laws[order[level], tree.origin[level]] = 1.0
        return
    for symbol in range(symbols.size[tree.kind[last]]):
        laws[order[last], symbol] = memory.law[symbol] / total
    for node in range(memory.first[last], memory.first[last + 1]):
        memory.weight[np.uint64(node)] /= total
    for level in range(last - 1, -1, -1):
        law = laws[order[level]]
        for node in range(memory.first[level], memory.first[level + 1]):
            memory.weight[np.uint64(node)] = 0.0
        for child in range(memory.first[level + 1], memory.first[level + 2]):
            parent, chosen = _decode(memory.code[np.uint64(child)])
            mass = memory.weight[np.uint64(child)]
            memory.weight[parent] += mass
            law[chosen] += mass
