"""Expanding a level with more columns than a vector has lanes, as long formats give.

Its rows do not fit a survivor's block, so they are gathered apart. Each symbol's centre takes
width^2 work, so it is kept for as long as the samples stay on one tree.
"""

from typing import TYPE_CHECKING

import numpy as np

from mixent.kernels import simd
from mixent.kernels.jit import step
from mixent.kernels.layout import LANES, Array, Beam, Tables

if TYPE_CHECKING:
    from mixent.kernels.beam import Cursor, SampleTree


@step
def gather(source: Array, first: int, rows: int, target: Array, at: int) -> None:
    """Copy up to a vector of a level's `rows`, with zeros in the lanes past them."""
    simd.store(target, at, simd.where(simd.lane_numbers() < rows, simd.load(source, first), 0.0))


@step
def expand(tree: "SampleTree", tables: Tables, beam: Beam, at: "Cursor", nothing: float) -> float:
    """As `beam.expand`. Lanes with no parent get the log-weight `nothing`."""
    kind, wide = tree.kind[at.level], beam.wide
    symbols, width = tables.size[kind], tables.width[kind]
    slot, owner = at.level % len(wide.owner), tree.number * len(tree.kind) + at.level
    centres, bonus = wide.centres[slot], wide.bonus[slot]
    if wide.owner[slot] != owner:
        _tabulate(tree, tables, at, centres, bonus)
        wide.owner[slot] = owner
    if at.block == 0:
        for row in range(0, width, LANES):
            gather(tree.residual, at.column + row, width - row, wide.rows[0], row)
    origin, top = centres[tree.origin[at.level]], nothing
    for parent in range(at.survivors):
        first, rows = parent // LANES * symbols * LANES, wide.rows[parent]
        for symbol in range(symbols):
            centre, distance = centres[symbol], simd.splat(0.0)
            for row in range(0, width, LANES):
                miss = simd.load(rows, row) - (simd.load(centre, row) - simd.load(origin, row))
                distance += miss * miss
            child = beam.log_weight[parent] + bonus[symbol] - 0.5 * simd.total(distance)
            if parent % LANES == 0:
                simd.store(beam.child_log, first + symbol * LANES, nothing)
            beam.child_log[np.uint64(first + symbol * LANES + parent % LANES)] = child
            top = max(top, child)
    return top


@step
def _tabulate(
    tree: "SampleTree", tables: Tables, at: "Cursor", centres: Array, bonus: Array
) -> None:
    """For each symbol: L x in the level's own rows, and the rest of its score."""
    kind = tree.kind[at.level]
    width = tables.width[kind]
    for symbol in range(tables.size[kind]):
        point, own = tables.points[kind, symbol], tables.log_prior[kind, symbol]
        for axis in range(width):
            column, x = at.column + axis, point[axis]
            own += (0.5 * tree.precision[column] * x - tree.shift[column]) * x
        bonus[symbol] = own
        for row in range(0, width, LANES):
            centre = simd.splat(0.0)
            for axis in range(min(row + LANES, width)):
                first = tree.column_start[np.uint64(at.column + axis)] + at.column + row
                centre += simd.load(tree.entries, first) * point[axis]
            is_own = simd.lane_numbers() < width - row
            simd.store(centres[symbol], row, simd.where(is_own, centre, 0.0))
