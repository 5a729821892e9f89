"""Expectation propagation: a Gaussian for each column, fitted to a received vector.

Each lane is a sample, so a row of working memory holds `LANES` numbers for each column.
"""

import math
from typing import NamedTuple

from mixent.kernels import elementary, simd
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array, Tables
from mixent.kernels.simd import Vector

_ITERATIONS = 8
_DAMPING = 0.6
# The fit is overconfident where the posterior has several modes, and a search never recovers
# from a confident mistake. So the evidence is tempered, and the precisions are capped.
_TEMPER = 0.6
_MOST_PRECISION = 20.0


class Memory(NamedTuple):
    """Rows of working memory, each (columns * LANES,)."""

    mean: Array
    variance: Array
    evidence: Array
    strength: Array
    rotated: Array


@kernel
def fit(
    power: Array,
    directions: Array,
    kind: Array,
    tables: Tables,
    matched: Array,
    precisions: Array,
    shifts: Array,
    memory: Memory,
) -> None:
    """Fill in `precisions`, and `shifts`, which start at 0.

    They and `matched`, A^T z, are (groups, columns * LANES). A^T A has the eigenvalues `power`,
    and `directions` holds its eigenvectors twice: as rows, then as columns. While all columns
    share one precision, a step is two products with them.
    """
    for group in range(len(matched)):
        shift, common = shifts[group], simd.splat(1.0)
        for _ in range(_ITERATIONS):
            spread = _gaussian(power, directions, matched[group], shift, common, memory)
            for at in range(0, len(shift), LANES):
                _divide_out(at, spread, shift, common, 1.0, memory)
            _posterior(kind, tables, memory)
            common = _damped_update(common, shift, memory)

        _gaussian(power, directions, matched[group], shift, common, memory)
        for column in range(len(power)):
            own = _own_variance(directions[1, column], memory.variance)
            _divide_out(column * LANES, own, shift, common, _TEMPER, memory)
        _posterior(kind, tables, memory)
        _capped_update(precisions[group], shift, memory)


@step
def _gaussian(
    power: Array, directions: Array, matched: Array, shift: Array, common: Vector, memory: Memory
) -> Vector:
    """Store each column's mean and each eigenvector's variance; return the mean variance."""
    for at in range(0, len(shift), LANES):
        simd.store(memory.mean, at, simd.load(matched, at) + simd.load(shift, at))
    _multiply(directions[0], memory.mean, memory.rotated)
    spread = simd.splat(0.0)
    for column in range(len(power)):
        at, inverse = column * LANES, 1.0 / (common + power[column])
        simd.store(memory.rotated, at, simd.load(memory.rotated, at) * inverse)
        simd.store(memory.variance, at, inverse)
        spread += inverse / float(len(power))
    _multiply(directions[1], memory.rotated, memory.mean)
    return spread


@step
def _divide_out(
    at: int, variance: Vector, shift: Array, common: Vector, temper: float, memory: Memory
) -> None:
    """What z and the other columns say of one column, without its own Gaussian."""
    evidence = simd.load(memory.mean, at) / variance - simd.load(shift, at)
    simd.store(memory.evidence, at, evidence * temper)
    simd.store(memory.strength, at, (1.0 / variance - common) * temper)


@step
def _multiply(matrix: Array, vector: Array, out: Array) -> None:
    for row in range(len(matrix)):
        a = b = c = d = simd.splat(0.0)
        for column in range(len(matrix)):
            # Four sums take turns, so that none waits for its own last addition.
            a, b, c, d = b, c, d, a + simd.load(vector, column * LANES) * matrix[row, column]
        simd.store(out, row * LANES, (a + b) + (c + d))


@step
def _own_variance(direction: Array, variances: Array) -> Vector:
    total = simd.splat(0.0)
    for other in range(len(direction)):
        total += simd.load(variances, other * LANES) * direction[other] ** 2
    return total


@step
def _posterior(kind: Array, tables: Tables, memory: Memory) -> None:
    """Each column's mean and variance under p(x) exp(evidence x - strength x^2 / 2)."""
    mean, variance, evidence, strength, _ = memory
    first = 0
    for own in kind:
        width = tables.width[own]
        top, total = simd.splat(-math.inf), simd.splat(0.0)
        for symbol in range(tables.size[own]):
            top = simd.maximum(top, _score(tables, own, symbol, first, evidence, strength))
        for at in range(first, first + width * LANES, LANES):
            simd.store(mean, at, total)
            simd.store(variance, at, total)
        for symbol in range(tables.size[own]):
            weight = elementary.exp(_score(tables, own, symbol, first, evidence, strength) - top)
            total += weight
            for axis in range(width):
                at, x = first + axis * LANES, tables.points[own, symbol, axis]
                simd.store(mean, at, simd.load(mean, at) + weight * x)
                simd.store(variance, at, simd.load(variance, at) + weight * (x * x))
        for at in range(first, first + width * LANES, LANES):
            centre = simd.load(mean, at) / total
            simd.store(mean, at, centre)
            simd.store(variance, at, simd.load(variance, at) / total - centre * centre)
        first += width * LANES


@step
def _score(
    tables: Tables, own: int, symbol: int, first: int, evidence: Array, strength: Array
) -> Vector:
    score = simd.splat(tables.log_prior[own, symbol])
    for axis in range(tables.width[own]):
        at, x = first + axis * LANES, tables.points[own, symbol, axis]
        score += (simd.load(evidence, at) - simd.load(strength, at) * (x / 2)) * x
    return score


@step
def _damped_update(common: Vector, shift: Array, memory: Memory) -> Vector:
    """Move the shifts, and return the moved precision that all columns share."""
    mean, variance, evidence, strength, _ = memory
    spread, shared = simd.splat(0.0), simd.load(strength, 0)
    for at in range(0, len(shift), LANES):
        spread += simd.load(variance, at) * (LANES / len(shift))
    wanted = simd.maximum(1.0 / simd.maximum(spread, 1e-3) - shared, 0.1)
    for at in range(0, len(shift), LANES):
        goal = simd.load(mean, at) * (wanted + shared) - simd.load(evidence, at)
        simd.store(shift, at, simd.load(shift, at) + (goal - simd.load(shift, at)) * _DAMPING)
    moved: Vector = common + (wanted - common) * _DAMPING
    return moved


@step
def _capped_update(precisions: Array, shift: Array, memory: Memory) -> None:
    """Give each column a precision of its own, and the shift that keeps its mean."""
    mean, variance, evidence, strength, _ = memory
    for at in range(0, len(shift), LANES):
        wanted = 1.0 / simd.maximum(simd.load(variance, at), 1e-12)
        wanted = simd.maximum(wanted - simd.load(strength, at), 1.0)
        precision = simd.where(wanted > _MOST_PRECISION, _MOST_PRECISION, wanted)
        simd.store(precisions, at, precision)
        pull = simd.load(mean, at) * (precision + simd.load(strength, at))
        simd.store(shift, at, pull - simd.load(evidence, at))
