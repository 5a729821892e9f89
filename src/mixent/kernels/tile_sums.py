"""One symbol's rate and its derivatives, summed over a tile of a grid.

The tile is a table of nodes, and a point's density is a factor for the row times one for the
column. Each point visits only the rows and columns that it reaches, and its own series.
"""

from typing import NamedTuple

import numpy as np

from mixent.kernels import simd
from mixent.kernels.elementary import exp, log
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array

_LEAST_DENSITY = 1e-280
_LEAST_SHARE = 1e-16  # a bit value with less of the density has no weight in any sum


class Side(NamedTuple):
    """The rows or the columns, each of which spans some of the axes. They fill whole vectors."""

    nodes: Array  # (axes, nodes)
    centres: Array  # (points, axes)
    factors: Array  # (points, nodes) memory for each point's Gaussian
    span: Array  # (points, 2) memory for the nodes that it reaches
    sums: Array  # (nodes,) memory for one point


@kernel
def run(
    rows: Side, columns: Side, mass: Array, member: Array, reach: float, score: Array, out: Array
) -> None:
    """Fill `out`, (points, 1 + axes), with the sums of each point's density times its score, and
    of that times the noise. `member` is (points, series), and `score` (rows, series, columns) of 0.
    """
    for point in range(len(mass)):
        _find_factors(rows, point, reach)
        _find_factors(columns, point, reach)
        factors, first, end = columns.factors[point], columns.span[point, 0], columns.span[point, 1]
        for series in range(member.shape[1]):
            for row in range(rows.span[point, 0], rows.span[point, 1] * member[point, series]):
                line, weight = score[np.uint64(row), series], mass[point] * rows.factors[point, row]
                for at in range(first, end if weight else 0, LANES):
                    simd.store(line, at, simd.load(line, at) + simd.load(factors, at) * weight)
    for row in range(len(score)):
        for at in range(0, score.shape[2], LANES):
            _to_scores(score[row], at)
    for point in range(len(mass)):
        _gather(rows, columns, point, member[point], score)
        out[point, 0] = _moments(rows, point, out[point, 1:])
        _moments(columns, point, out[point, 1 + len(rows.nodes) :])


@step
def _find_factors(side: Side, point: int, reach: float) -> None:
    first = end = 0
    for at in range(0, len(side.sums), LANES):
        square = simd.splat(0.0)
        for axis in range(len(side.nodes)):
            apart = simd.load(side.nodes[axis], at) - side.centres[point, axis]
            square += apart * apart
        is_reached, factor = square < reach * reach, simd.splat(0.0)
        if simd.count(is_reached):
            first, end = first if end else at, at + LANES
            factor = simd.where(is_reached, exp(-0.5 * square), 0.0)
        simd.store(side.factors[point], at, factor)
    side.span[point, 0], side.span[point, 1] = first, end


@step
def _to_scores(densities: Array, at: int) -> None:
    """In place: terms that add up to a point's score, over the series of which it is a member.

    For the GMI these are the log-probability that all bits are 0, and then each bit's log-odds.
    """
    whole = simd.maximum(simd.load(densities[0], at), _LEAST_DENSITY)
    total = simd.splat(0.0) if len(densities) > 1 else 0.0 - log(whole)
    for bit in range(1, len(densities)):
        one = simd.load(densities[bit], at) / whole
        log_zero = log(simd.maximum(1.0 - one, _LEAST_SHARE))
        simd.store(densities[bit], at, log(simd.maximum(one, _LEAST_SHARE)) - log_zero)
        total += log_zero
    simd.store(densities[0], at, total)


@step
def _gather(rows: Side, columns: Side, point: int, member: Array, score: Array) -> None:
    """Sum the score along each row and each column, weighted by the other side's factors."""
    factors, first, end = columns.factors[point], columns.span[point, 0], columns.span[point, 1]
    for at in range(first, end, LANES):
        simd.store(columns.sums, at, 0.0)
    for row in range(rows.span[point, 0], rows.span[point, 1]):
        weight, total = rows.factors[point, row], simd.splat(0.0)
        for series in range(len(member) if weight else 0):
            line = score[np.uint64(row), series]
            for at in range(first, end * member[series], LANES):
                value = simd.load(line, at)
                simd.store(columns.sums, at, simd.load(columns.sums, at) + value * weight)
                total += value * simd.load(factors, at)
        rows.sums[row] = simd.total(total)


@step
def _moments(side: Side, point: int, out: Array) -> float:
    """Write those along this side's axes, and return the whole sum."""
    total = 0.0
    for axis in range(-1, len(side.nodes)):
        moment = simd.splat(0.0)
        for at in range(side.span[point, 0], side.span[point, 1], LANES):
            term = simd.load(side.sums, at) * simd.load(side.factors[point], at)
            if axis >= 0:
                term *= simd.load(side.nodes[axis], at) - side.centres[point, axis]
            moment += term
        if axis < 0:
            total = simd.total(moment)
        else:
            out[axis] = simd.total(moment)
    return total
