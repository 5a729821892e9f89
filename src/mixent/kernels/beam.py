"""The steps that breadth-first searches share: start, expand, advance.

A search expands the survivors, picks among the children by its own rule, writes the picked
ones to `beam.code` and `beam.log_weight`, and advances. Children lie in groups of eight
parents: child (parent, symbol) is at `(parent // 8 * symbols + symbol) * 8 + parent % 8`.

A survivor carries only the `BLOCK` rows of its residual that come next. As a level is decided,
its rows are dead, and hold the decided offsets instead. A finished block is kept, with a link to
each survivor's ancestor in the block before. The next rows are then summed along that ancestry,
once for each distinct ancestor, which on a deep tree is far fewer than once a survivor. A level
with more than `LANES` columns takes whole blocks of its own, and `wide_levels` expands it.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from mixent.kernels import simd, wide_levels
from mixent.kernels.elementary import exp
from mixent.kernels.jit import step
from mixent.kernels.layout import BLOCK, LANES, Array, Beam, Tables, Trees

SYMBOL_BITS = 16  # a code is parent << SYMBOL_BITS | symbol
PARENT_STEP = float(1 << SYMBOL_BITS)
NOTHING = -1e300  # the log-weight of a lane with no survivor

_Rows: TypeAlias = tuple[simd.Vector, simd.Vector]


class SampleTree(NamedTuple):
    """One tree and one received vector."""

    number: int
    entries: Array
    column_start: Array
    kind: Array
    precision: Array
    shift: Array
    origin: Array
    residual: Array


class Cursor(NamedTuple):
    """Where a search stands."""

    level: int
    column: int
    slot: int  # the column's place in its block
    block: int
    side: int  # which of the two working buffers holds the survivors
    survivors: int


@step
def sample_tree(trees: Trees, index: int, origin: Array, residual: Array) -> SampleTree:
    return SampleTree(
        index,
        trees.entries[index],
        trees.column_start,
        trees.kind[index],
        trees.precision[index],
        trees.shift[index],
        origin,
        residual,
    )


@step
def part_end(starts_part: Array, first: int) -> int:
    """The level after the last of the independent part that starts at `first`."""
    end = first + 1
    while end < len(starts_part) and not starts_part[end]:
        end += 1
    return end


@step
def start(tree: SampleTree, beam: Beam, level: int, column: int) -> Cursor:
    """A lone root above `level`."""
    simd.store(beam.rows, 0, simd.load(tree.residual, column))
    simd.store(beam.rows, LANES, simd.load(tree.residual, column + LANES))
    simd.store(beam.log_weight, 0, simd.where(simd.lane_numbers() < 1, 0.0, NOTHING))
    return Cursor(level, column, 0, 0, 0, 1)


@step
def groups_of(count: int) -> int:
    return (count + LANES - 1) >> 3


@step
def expand(tree: SampleTree, tables: Tables, beam: Beam, at: Cursor) -> float:
    """Write every child's log-weight to `beam.child_log`, and return the largest."""
    kind = tree.kind[at.level]
    symbols, width = tables.size[kind], tables.width[kind]
    if width > LANES:
        return wide_levels.expand(tree, tables, beam, at, NOTHING)
    _tabulate(tree, tables, beam, at)
    top = simd.splat(NOTHING)
    for group in range(groups_of(at.survivors)):
        rows = (at.side * beam.capacity + group * LANES) * BLOCK + at.slot
        first = group * symbols * LANES
        parent = simd.load(beam.log_weight, group * LANES)
        centre = simd.load_strided(beam.rows, rows, BLOCK)
        for symbol in range(symbols):
            miss = centre - beam.offsets[np.uint64(symbol * BLOCK + at.slot)]
            child = parent + beam.bonus[symbol] - 0.5 * miss * miss
            simd.store(beam.child_log, first + symbol * LANES, child)
            if width == 1:
                top = simd.maximum(top, child)
        for row in range(1, width):
            centre = simd.load_strided(beam.rows, rows + row, BLOCK)
            for symbol in range(symbols):
                miss = centre - beam.offsets[np.uint64(symbol * BLOCK + at.slot + row)]
                child = simd.load(beam.child_log, first + symbol * LANES) - 0.5 * miss * miss
                simd.store(beam.child_log, first + symbol * LANES, child)
                if row == width - 1:
                    top = simd.maximum(top, child)
    return simd.largest(top)


@step
def _tabulate(tree: SampleTree, tables: Tables, beam: Beam, at: Cursor) -> None:
    """For each symbol: what it takes from the residual, what it leaves there, and its bonus."""
    kind, origin = tree.kind[at.level], tree.origin[at.level]
    for symbol in range(tables.size[kind]):
        bonus = tables.log_prior[kind, symbol]
        low = high = move_low = move_high = simd.splat(0.0)
        for axis in range(tables.width[kind]):
            column = at.column + axis
            x = tables.points[kind, symbol, axis]
            bonus += (0.5 * tree.precision[column] * x - tree.shift[column]) * x
            offset = x - tables.points[kind, origin, axis] if origin >= 0 else x
            first = tree.column_start[column] + at.column - at.slot
            low += simd.load(tree.entries, first) * offset
            high += simd.load(tree.entries, first + LANES) * offset
            move_low += simd.where(simd.lane_numbers() == at.slot + axis, offset, 0.0)
            move_high += simd.where(simd.lane_numbers() == at.slot + axis - LANES, offset, 0.0)
        beam.bonus[symbol] = bonus
        simd.store(beam.offsets, symbol * BLOCK, low)
        simd.store(beam.offsets, symbol * BLOCK + LANES, high)
        keep_low, keep_high = _other_slots(at.slot, tables.width[kind])
        simd.store(beam.moves, symbol * BLOCK, move_low - low * keep_low)
        simd.store(beam.moves, symbol * BLOCK + LANES, move_high - high * keep_high)


@step
def _other_slots(slot: int, width: int) -> tuple[simd.Vector, simd.Vector]:
    """1 in the slots of a block that this level does not take, and 0 in those it does."""
    low = simd.lane_numbers() - slot
    high = low + LANES
    return (
        simd.where((low < 0) | (low >= width), 1.0, 0.0),
        simd.where((high < 0) | (high >= width), 1.0, 0.0),
    )


@step
def exponentiate(beam: Beam, children: int, top: float) -> float:
    """Write the children's weights relative to e^top, and return their sum."""
    total = simd.splat(0.0)
    for first in range(0, children, LANES):
        weight = exp(simd.load(beam.child_log, first) - top)
        simd.store(beam.child_weight, first, weight)
        total += weight
    return simd.total(total)


@step
def advance(tree: SampleTree, tables: Tables, beam: Beam, at: Cursor, survivors: int) -> Cursor:
    """Move down one level with the first `survivors` entries of `beam.code`."""
    width, next_width = tables.width[tree.kind[at.level]], tables.width[tree.kind[at.level + 1]]
    slot, column, newest = at.slot + width, at.column + width, at.block
    simd.store(beam.log_weight, survivors, simd.splat(NOTHING))
    if width > LANES:
        newest = _keep_wide_offsets(tree, tables, beam, at, survivors)
    else:
        block_ends = slot + next_width > BLOCK or next_width > LANES
        side = 2 + at.block % beam.depth if block_ends else 1 - at.side
        _move_rows(beam, at, width, side, survivors)
        if not block_ends:
            return Cursor(at.level + 1, column, slot, at.block, side, survivors)
        beam.block_columns[side - 2, 0] = column - slot
        beam.block_columns[side - 2, 1] = slot
    _find_ancestors(beam, max(0, newest - beam.depth + 1), newest, survivors)
    side = 0
    for row in range(0, next_width, BLOCK):
        side = _refill(tree, beam, newest, column + row, survivors)
        if next_width > LANES:
            _gather_wide_rows(beam, side, row, next_width, survivors)
    return Cursor(at.level + 1, column, 0, newest + 1, side, survivors)


@step
def _move_rows(beam: Beam, at: Cursor, width: int, side: int, survivors: int) -> None:
    """Write each survivor's block to the buffer `side`."""
    source, target = at.side * beam.capacity, side * beam.capacity
    keep_low, keep_high = _other_slots(at.slot, width)
    for survivor in range(survivors):
        code = int(beam.code[survivor])
        parent = source + (code >> SYMBOL_BITS)
        move = (code & ((1 << SYMBOL_BITS) - 1)) * BLOCK
        low = simd.load(beam.rows, parent * BLOCK) * keep_low
        high = simd.load(beam.rows, parent * BLOCK + LANES) * keep_high
        child = target + survivor
        simd.store(beam.rows, child * BLOCK, low + simd.load(beam.moves, move))
        simd.store(beam.rows, child * BLOCK + LANES, high + simd.load(beam.moves, move + LANES))
        beam.links[np.uint64(child)] = beam.links[np.uint64(parent)]


@step
def _keep_wide_offsets(
    tree: SampleTree, tables: Tables, beam: Beam, at: Cursor, survivors: int
) -> int:
    """Store a wide level's offsets as finished blocks. Returns the number of the last."""
    kind, origin = tree.kind[at.level], tree.origin[at.level]
    points, block = tables.points[kind], at.block
    for first in range(0, tables.width[kind], BLOCK):
        block = at.block + first // BLOCK
        ring, columns = block % beam.depth, min(BLOCK, tables.width[kind] - first)
        beam.block_columns[ring, 0], beam.block_columns[ring, 1] = at.column + first, columns
        for survivor in range(survivors):
            code, child = int(beam.code[survivor]), (2 + ring) * beam.capacity + survivor
            point = points[code & ((1 << SYMBOL_BITS) - 1)]
            for axis in range(columns):
                start = points[origin, first + axis] if origin >= 0 else 0.0
                beam.rows[np.uint64(child * BLOCK + axis)] = point[first + axis] - start
            beam.links[np.uint64(child)] = survivor if first else code >> SYMBOL_BITS
    return block


@step
def _gather_wide_rows(beam: Beam, side: int, row: int, width: int, survivors: int) -> None:
    for survivor in range(survivors):
        first, rows = (side * beam.capacity + survivor) * BLOCK, beam.wide.rows[survivor]
        for half in range(0, BLOCK, LANES):
            wide_levels.gather(beam.rows, first + half, width - row - half, rows, row + half)


@step
def _refill(tree: SampleTree, beam: Beam, newest: int, row: int, survivors: int) -> int:
    """Work out the survivors' residuals from `row` on. Returns the buffer that holds them."""
    oldest, side = max(0, newest - beam.depth + 1), 0
    simd.store(beam.rows, 0, simd.load(tree.residual, row))
    simd.store(beam.rows, LANES, simd.load(tree.residual, row + LANES))
    for block in range(oldest, newest + 1):
        _subtract_block(tree, beam, block % beam.depth, row, side)
        side = 1 - side
    for survivor in range(survivors):
        beam.links[np.uint64(side * beam.capacity + survivor)] = survivor
    return side


@step
def _find_ancestors(beam: Beam, oldest: int, newest: int, survivors: int) -> None:
    """List the nodes of each block that still have a descendant, with their parents' places."""
    count = survivors
    for survivor in range(survivors):
        beam.live[np.uint64(newest % beam.depth * beam.capacity + survivor)] = survivor
    for block in range(newest, oldest - 1, -1):
        here = block % beam.depth * beam.capacity
        above = (block + beam.depth - 1) % beam.depth * beam.capacity
        beam.live_count[block % beam.depth] = count
        found = 0
        for node in range(here, here + count):
            if block == oldest:
                beam.live_parent[node] = 0
                continue
            parent = np.uint64(beam.links[np.uint64(2 * beam.capacity + here + beam.live[node])])
            is_new = beam.position[parent] < 0
            place = found if is_new else beam.position[parent]
            beam.position[parent] = beam.live_parent[node] = place
            beam.live[np.uint64(above + found)] = parent
            found += is_new
        for node in range(above, above + found):
            beam.position[np.uint64(beam.live[node])] = -1
        for node in range(here + count, here + count + 3):  # nodes are taken four at a time
            beam.live[node] = beam.live_parent[node] = 0
        count = found


@step
def _subtract_block(tree: SampleTree, beam: Beam, ring: int, row: int, side: int) -> None:
    """Each live node's rows are its parent's, less L times its own block of offsets."""
    first_column, columns = beam.block_columns[ring, 0], beam.block_columns[ring, 1]
    here, kept = ring * beam.capacity, (2 + ring) * beam.capacity
    source, target = side * beam.capacity, (1 - side) * beam.capacity
    nodes = 4 if simd.is_one_register() else 2  # the compiler drops the sums that are not stored
    for node in range(here, here + beam.live_count[ring], nodes):
        a = _load_rows(beam.rows, source + beam.live_parent[node])
        b = _load_rows(beam.rows, source + beam.live_parent[node + 1])
        c = _load_rows(beam.rows, source + beam.live_parent[node + 2])
        d = _load_rows(beam.rows, source + beam.live_parent[node + 3])
        own_a, own_b = kept + beam.live[node], kept + beam.live[node + 1]
        own_c, own_d = kept + beam.live[node + 2], kept + beam.live[node + 3]
        for column in range(columns):
            first = tree.column_start[np.uint64(first_column + column)] + row
            entries = simd.load(tree.entries, first), simd.load(tree.entries, first + LANES)
            a = _less(a, entries, beam.rows[np.uint64(own_a * BLOCK + column)])
            b = _less(b, entries, beam.rows[np.uint64(own_b * BLOCK + column)])
            c = _less(c, entries, beam.rows[np.uint64(own_c * BLOCK + column)])
            d = _less(d, entries, beam.rows[np.uint64(own_d * BLOCK + column)])
        at = target + node - here
        _store_rows(beam.rows, at, a)
        _store_rows(beam.rows, at + 1, b)
        if nodes == 4:
            _store_rows(beam.rows, at + 2, c)
            _store_rows(beam.rows, at + 3, d)


@step
def _store_rows(rows: Array, node: int, values: _Rows) -> None:
    simd.store(rows, node * BLOCK, values[0])
    simd.store(rows, node * BLOCK + LANES, values[1])


@step
def _load_rows(rows: Array, node: int) -> _Rows:
    return simd.load(rows, node * BLOCK), simd.load(rows, node * BLOCK + LANES)


@step
def _less(rows: _Rows, entries: _Rows, offset: float) -> _Rows:
    return rows[0] - entries[0] * offset, rows[1] - entries[1] * offset
