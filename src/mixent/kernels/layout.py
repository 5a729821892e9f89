"""The bundles of arrays that tree kernels take. Importing this loads no compiler."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

LANES = 8
LEAF = 8 * LANES
BLOCK = 2 * LANES  # rows of the residual that a survivor carries
STRIP = 4 * LANES  # nodes of a grid that are summed together
LEVEL_WORK = 50  # what a level of a breadth-first search costs, in its nodes
CALL_WORK = 2e7  # nodes that take about 0.1 s, which is as long as Ctrl-C should wait
NODES_A_CALL = 5_000_000  # after this many, a depth-first kernel returns to let Ctrl-C through
POLYNOMIALS = 8  # control variates for each column: three of degree 2, and five of degree 4
_MOST_CENTRES = 2**23  # doubles kept for the wide levels of one search
INFORMATION, BIT_ENTROPY, ERROR = 0, 1, 2  # the integrands of the quadrature kernel


class Tables(NamedTuple):
    """One row for each kind of alphabet, padded to the largest."""

    size: Array  # (kinds,)
    width: Array  # (kinds,) real columns that a level of this kind takes
    points: Array  # (kinds, symbols, width)
    log_prior: Array  # (kinds, symbols)


class Trees(NamedTuple):
    """Search trees whose levels and columns are listed from the root down.

    With L lower triangular, leaf x has the score

        log p(x) - |v - L x|^2 / 2 + sum(precision * x^2 / 2 - shift * x).

    L[row, column] is `entries[tree, column_start[column] + row]`, which serves dense and banded
    storage alike. It must read as 0 above the diagonal, and be readable `BLOCK` rows past the end.
    """

    entries: Array  # (trees, size)
    column_start: Array  # (columns,)
    kind: Array  # (trees, levels)
    starts_part: Array  # (trees, levels) true where nothing below depends on anything above
    precision: Array  # (trees, columns)
    shift: Array  # (trees, columns)


class Forest(NamedTuple):
    """Trees with no look-ahead, of which only some levels may be searched.

    Those above keep the origin's symbols and are left out of the score. Those below are of a
    kind with one symbol, and only add their rows' distance.
    """

    trees: Trees
    tables: Tables
    span: Array  # (trees, 2) the first level searched, and the one after the last


class Targets(NamedTuple):
    """Received vectors, each as seen from one leaf, which keeps high SNR free of cancellation."""

    tree: Array  # (samples,)
    origin: Array  # (samples, levels) the leaf's symbols, or -1 throughout for x = 0
    residual: Array  # (samples, columns + BLOCK) v - L x at that leaf, then zeros


class Wide(NamedTuple):
    """Working memory for levels with more than `LANES` columns. A slot holds one level."""

    rows: Array  # (capacity, padded width) each survivor's residual in the level's rows
    centres: Array  # (slots, symbols + 1, padded width); the last is 0, for the origin -1
    bonus: Array  # (slots, symbols)
    owner: Array  # (slots,) the tree and level, as one number


class Beam(NamedTuple):
    """Working memory of a breadth-first search. `kernels.beam` says how it is used."""

    capacity: int
    depth: int
    rows: Array
    links: Array
    block_columns: Array
    live: Array
    live_parent: Array
    live_count: Array
    position: Array
    moves: Array
    offsets: Array
    bonus: Array
    log_weight: Array
    code: Array
    child_log: Array
    child_weight: Array
    wide: Wide


class ComponentTree(NamedTuple):
    """Listed components in leaves of `LEAF`. A leaf holds rows of `LEAF` numbers: the log of
    weight times peak density, a factor on the squared distance, and then the whitening map.

    With `span` -1 the map is the mean. Otherwise each axis has a constant, and then its factors on
    up to `span` axes before it and on itself: 0 for diagonal covariances, all for full ones.
    """

    leaves: Array  # (leaves, rows * LEAF)
    span: int
    child: Array  # (nodes,) the first of two children, or -1 - leaf
    boxes: Array  # (nodes, 2 + 2 * axes) log of the summed peaks, 1 / (2 * widest variance), box


def aligned_zeros(*shape: int) -> Array:
    """Doubles that start on a cache line. A vector that straddles two lines costs two accesses."""
    size = math.prod(shape)
    memory = np.zeros(size + LANES)
    start = -memory.__array_interface__["data"][0] // 8 % LANES
    return memory[start : start + size].reshape(shape)


def make_beam(k: int, tables: Tables, reach: int) -> Beam:
    """Memory for k survivors, where a column of L has at most `reach` entries."""
    capacity = (k // LANES + 3) * LANES
    _, symbols, width = tables.points.shape
    narrowest = int(tables.width.min())
    # A block holds at least this many columns, on average over a wide level.
    filled = min(narrowest, LANES) if width > LANES else BLOCK - width + 1
    depth = reach // filled + 2
    return Beam(
        capacity,
        depth,
        rows=aligned_zeros((depth + 2) * capacity * BLOCK),
        links=np.zeros((depth + 2) * capacity, np.int32),
        block_columns=np.zeros((depth, 2), np.int64),
        live=np.zeros(depth * capacity, np.int32),
        live_parent=np.zeros(depth * capacity, np.int32),
        live_count=np.zeros(depth, np.int64),
        position=np.full(capacity, -1, np.int32),
        moves=aligned_zeros(symbols * BLOCK),
        offsets=aligned_zeros(symbols * BLOCK),
        bonus=np.zeros(symbols),
        log_weight=aligned_zeros(capacity),
        code=aligned_zeros(capacity),
        child_log=aligned_zeros(capacity * symbols),
        child_weight=aligned_zeros(capacity * symbols),
        wide=_make_wide(capacity, symbols, width, reach // narrowest)
        if width > LANES
        else _NO_WIDE,
    )


def _make_wide(capacity: int, symbols: int, width: int, levels: int) -> Wide:
    padded = -(-width // BLOCK) * BLOCK
    slots = max(1, min(levels, _MOST_CENTRES // (symbols * padded)))
    return Wide(
        aligned_zeros(capacity, padded),
        aligned_zeros(slots, symbols + 1, padded),
        np.zeros((slots, symbols)),
        np.full(slots, -1),
    )


_NO_WIDE = _make_wide(1, 1, 1, 1)
