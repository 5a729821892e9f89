"""A posterior from every leaf that matters, with a certain bound on the mass of the others.

The search is depth first, on a plain tree. It drops a node whose subtree can hold only a small
share of the heaviest leaf's mass, and adds the most that it could hold to `rest`. A search
that proves long starts again from the nearest point of the box around the inputs.
"""

import math
from typing import NamedTuple

from mixent.kernels import simd
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, NODES_A_CALL, Array, Tables

_FIRST_DEPTH = 3.0  # nats below the tolerance, down to which the first pass searches
_DEEPER = 1.5  # times the log of the factor by which a pass missed the tolerance
_NEGLIGIBLE = 12.0  # nats below the cut; lighter nodes count as this, which saves an exp
_LARGEST_LOG = 600.0
_SWEEPS = 50  # over the columns, towards the nearest point of the box


class Questions(NamedTuple):
    """Received vectors, each seen from its sent leaf. Levels are in the order of their tree."""

    rows: Array  # (trees, columns, padded columns) the lower triangle L
    kind: Array  # (trees, levels)
    ahead: Array  # (trees, levels) the log of the most by which later levels multiply a mass
    group: Array  # (trees, levels) the table that a level belongs to
    stride: Array  # (trees, levels) its symbols' step in that table
    tree: Array  # (samples,)
    known: Array  # (samples, 2, levels) the sent leaf and a rival, which may be the same
    residual: Array  # (samples, columns) v - L x at the sent leaf
    log_prior: Array  # (samples, levels, symbols)


class Memory(NamedTuple):
    """The path from the root to the node in hand."""

    column: Array  # (levels + 1,) where each level starts
    offset: Array  # (padded columns,) the path's coordinates less the sent leaf's
    centre: Array  # (width,)
    children: Array  # (levels, symbols) the scores of those still to visit
    symbols: Array  # (levels,)
    cell: Array  # (groups,)
    box: Array  # (5, columns) for `_recentre`


class Answers(NamedTuple):
    """One entry for each sample. Masses are relative to the heavier known leaf."""

    best: Array  # (samples, levels) the heaviest leaf found
    tables: Array  # (samples, groups, cells) the mass found; no groups if only `best` is wanted
    rest: Array  # the most that was not found, or infinite if the search was stopped
    nodes: Array


@kernel
def run(
    asked: Questions,
    tables: Tables,
    tolerance: float,
    max_nodes: int,
    memory: Memory,
    start: int,
    out: Answers,
) -> int:
    """Search from sample `start` on for a short while, and return the next sample to search.

    A sample is the heavier known mass over the total, which is found to within `tolerance` times
    its largest value. With a tolerance of 0, only the heaviest leaf is sought.
    """
    spent = 0
    for sample in range(start, len(asked.tree)):
        if spent > NODES_A_CALL:
            return sample
        kind = asked.kind[asked.tree[sample]]
        for level in range(len(kind)):
            memory.column[level + 1] = memory.column[level] + tables.width[kind[level]]
        first = min(_SWEEPS * memory.box.shape[1] ** 2 // 4, max_nodes)
        nodes, is_done = _answer(asked, tables, tolerance, first, memory, sample, out)
        if not is_done and first < max_nodes:
            _recentre(asked, tables, memory, sample)
            nodes += first + _answer(asked, tables, tolerance, max_nodes, memory, sample, out)[0]
        out.nodes[sample] = nodes
        spent += nodes
    return len(asked.tree)


@step
def _answer(
    asked: Questions,
    tables: Tables,
    tolerance: float,
    max_nodes: int,
    memory: Memory,
    sample: int,
    out: Answers,
) -> tuple[int, bool]:
    """Ever deeper passes. Returns the nodes that they took, and whether they met the tolerance."""
    sent, rival = _score(asked, tables, memory, sample, 0), _score(asked, tables, memory, sample, 1)
    for level in range(len(memory.symbols)):
        out.best[sample, level] = asked.known[sample, int(rival > sent), level]
    depth = _FIRST_DEPTH - math.log(tolerance) if tolerance else 0.0
    top = best = max(sent, rival)
    nodes = 0
    while True:
        best, total, rest, used = _search(
            asked, tables, memory, sample, top, best, depth, max_nodes - nodes, out
        )
        nodes, out.rest[sample], total = nodes + used, rest, max(total, 1.0)
        excess = rest / total * min(1.0, 2 / total)
        is_done = rest < math.inf and (not tolerance or excess <= tolerance)
        if is_done or nodes >= max_nodes / 2:
            return nodes, is_done
        depth += 1 + _DEEPER * math.log(excess / tolerance)


@step
def _recentre(asked: Questions, tables: Tables, memory: Memory, sample: int) -> None:
    """Put the same question in a form whose bounds are tighter where the noise is strong.

    For any offset d with the residual e = r - L d, the score -|r - L o|^2 / 2 of an offset o is
    -|L d - L o|^2 / 2 + (L^T e) o, up to a constant. The last term joins the priors. At the box's
    nearest point, it is a penalty for leaving the faces on which that point lies.
    """
    tree, residual, box = asked.tree[sample], asked.residual[sample], memory.box
    rows, size = asked.rows[tree], len(residual)
    low, high, nearest, miss, pull = box[0], box[1], box[2], box[3], box[4]
    for level in range(len(memory.symbols)):
        kind, sent = asked.kind[tree, level], asked.known[sample, 0, level]
        for axis in range(tables.width[kind]):
            column, points = memory.column[level] + axis, tables.points[kind]
            low[column], high[column], nearest[column], miss[column] = 0, 0, 0, residual[column]
            for symbol in range(tables.size[kind]):
                low[column] = min(low[column], points[symbol, axis] - points[sent, axis])
                high[column] = max(high[column], points[symbol, axis] - points[sent, axis])
    for sweep in range(_SWEEPS + 1):
        for column in range(size):
            pull[column], square = 0.0, 1e-300
            for row in range(column, size):
                pull[column] += rows[row, column] * miss[row]
                square += rows[row, column] ** 2
            if sweep < _SWEEPS:
                new = min(max(nearest[column] + pull[column] / square, low[column]), high[column])
                for row in range(column, size):
                    miss[row] -= rows[row, column] * (new - nearest[column])
                nearest[column] = new
    gained = 0.0  # by the bound at the root, which a point far from the nearest may loosen
    for column in range(size):
        ends = low[column] - nearest[column], high[column] - nearest[column]
        gained += miss[column] ** 2 / 2 - max(pull[column] * ends[0], pull[column] * ends[1])
    if gained <= 0:
        return
    for column in range(size):
        residual[column] -= miss[column]
    for level in range(len(memory.symbols)):
        kind, tilts, most = asked.kind[tree, level], memory.children[level], -math.inf
        for symbol in range(tables.size[kind]):
            tilts[symbol] = 0.0
            for axis in range(tables.width[kind]):
                tilts[symbol] += (
                    pull[memory.column[level] + axis] * tables.points[kind, symbol, axis]
                )
            most = max(most, tilts[symbol])
        for symbol in range(tables.size[kind]):
            asked.log_prior[sample, level, symbol] += tilts[symbol] - most


@step
def _score(asked: Questions, tables: Tables, memory: Memory, sample: int, which: int) -> float:
    score = 0.0
    for level in range(len(memory.symbols)):
        symbol = asked.known[sample, which, level]
        _expand(asked, tables, memory, sample, level, score)
        score = memory.children[level, symbol]
        _take(asked, tables, memory, sample, level, symbol)
    return score


@step
def _search(
    asked: Questions,
    tables: Tables,
    memory: Memory,
    sample: int,
    top: float,
    best: float,
    depth: float,
    max_nodes: int,
    out: Answers,
) -> tuple[float, float, float, int]:
    """One pass. The further the heaviest leaf is above the known ones, the less the rest matter."""
    tree, found = asked.tree[sample], out.tables[sample]
    for group in range(found.shape[0]):
        for cell in range(found.shape[1]):
            found[group, cell] = 0.0
    level, total, rest, light, nodes = 0, 0.0, 0.0, 0, 0
    first_cut = cut = min(best, 2 * best - top - depth)
    _expand(asked, tables, memory, sample, 0, 0.0)
    while level >= 0:
        children, size = memory.children[level], tables.size[asked.kind[tree, level]]
        symbol = 0
        for other in range(1, size):
            symbol = other if children[other] > children[symbol] else symbol
        score, ahead = children[symbol], asked.ahead[tree, level]
        if not score + ahead >= cut:
            for other in range(size * (depth > 0)):
                if children[other] + ahead > first_cut - _NEGLIGIBLE:
                    rest += math.exp(min(children[other] + ahead - top, _LARGEST_LOG))
                else:
                    light += 1
            level -= 1
            continue
        if nodes >= max_nodes:
            return best, total, math.inf, nodes
        children[symbol] = -math.inf
        _take(asked, tables, memory, sample, level, symbol)
        nodes += size
        if level < len(memory.symbols) - 1:
            level += 1
            _expand(asked, tables, memory, sample, level, score)
            continue
        if score > best:
            best, cut = score, min(score, 2 * score - top - depth)
            for each in range(level + 1):
                out.best[sample, each] = memory.symbols[each]
        if len(found):
            mass = math.exp(min(score - top, _LARGEST_LOG))
            total, nodes = total + mass, nodes + level
            _add_leaf(asked.group[tree], asked.stride[tree], memory, mass, found)
    unseen = light * math.exp(min(first_cut - _NEGLIGIBLE - top, _LARGEST_LOG))
    return best, total, rest + unseen, nodes


@step
def _expand(
    asked: Questions, tables: Tables, memory: Memory, sample: int, level: int, score: float
) -> None:
    """Score the children of the node at `level`, whose own score is `score`."""
    tree, first = asked.tree[sample], memory.column[level]
    kind, rows = asked.kind[tree, level], asked.rows[tree]
    points, width = tables.points[kind], tables.width[kind]
    sent = asked.known[sample, 0, level]
    for axis in range(width):
        row, moved = rows[first + axis], simd.splat(0.0)
        for column in range(0, first, LANES):
            term = simd.load(row, column) * simd.load(memory.offset, column)
            moved += simd.where(simd.lane_numbers() < first - column, term, 0.0)
        memory.centre[axis] = asked.residual[sample, first + axis] - simd.total(moved)
    for symbol in range(tables.size[kind]):
        child = score + asked.log_prior[sample, level, symbol]
        for axis in range(width):
            miss = memory.centre[axis]
            for other in range(axis + 1):
                offset = points[symbol, other] - points[sent, other]
                miss -= rows[first + axis, first + other] * offset
            child -= 0.5 * miss * miss
        memory.children[level, symbol] = child


@step
def _take(
    asked: Questions, tables: Tables, memory: Memory, sample: int, level: int, symbol: int
) -> None:
    kind, sent = asked.kind[asked.tree[sample], level], asked.known[sample, 0, level]
    memory.symbols[level] = symbol
    for axis in range(tables.width[kind]):
        offset = tables.points[kind, symbol, axis] - tables.points[kind, sent, axis]
        memory.offset[memory.column[level] + axis] = offset


@step
def _add_leaf(group: Array, stride: Array, memory: Memory, mass: float, found: Array) -> None:
    for each in range(len(found)):
        memory.cell[each] = 0
    for level in range(len(group)):
        memory.cell[group[level]] += stride[level] * memory.symbols[level]
    for each in range(len(found)):
        found[each, memory.cell[each]] += mass
