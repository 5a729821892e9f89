"""The order in which a search decides the levels."""

import math
from typing import NamedTuple

from mixent.kernels import simd
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array

_DEPENDENT = 1e-14  # a column with less of its variance left is fixed by those already taken


class _Shape(NamedTuple):
    """One entry for each level."""

    first_column: Array
    width: Array
    fragility: Array


@kernel
def label_parts(coupled: Array, part: Array, queue: Array) -> None:
    """Number the connected sets of levels. `coupled` is (trees, levels, levels)."""
    trees, levels = part.shape
    for tree in range(trees):
        for level in range(levels):
            part[tree, level] = -1
        for seed in range(levels):
            if part[tree, seed] >= 0:
                continue
            part[tree, seed], queue[0] = seed, seed
            done, queued = 0, 1
            while done < queued:
                for other in range(levels):
                    if part[tree, other] < 0 and coupled[tree, queue[done], other]:
                        part[tree, other], queue[queued] = seed, other
                        queued += 1
                done += 1


@kernel
def reliable_first(
    covariance: Array,
    first_column: Array,
    width: Array,
    fragility: Array,
    part: Array,
    tie: float,
    order: Array,
    factor: Array,
) -> None:
    """V-BLAST: take next the level with the least error variance given those already taken.

    This is a pivoted Cholesky factorisation of `covariance`, (trees, columns, columns). Variances
    are weighted by each level's `fragility`. A part is finished before the next is begun, and of
    errors within the share `tie` of the least, that of the level with the lowest number wins.
    `factor` is (columns + 1, columns + padding) working memory, whose last row holds the variances.
    """
    trees, levels = order.shape
    columns = covariance.shape[1]
    variance, shape = factor[columns], _Shape(first_column, width, fragility)
    for tree in range(trees):
        for column in range(columns):
            variance[column] = covariance[tree, column, column]
        for level in range(levels):
            order[tree, level] = level
        taken = 0
        for place in range(levels):
            current = part[tree, order[tree, place - 1]] if place else -1
            waiting = order[tree, place:]
            best = place + _most_reliable(waiting, part[tree], current, shape, variance, tie)
            level = order[tree, best]
            order[tree, best], order[tree, place] = order[tree, place], level
            for column in range(first_column[level], first_column[level] + width[level]):
                _eliminate(covariance[tree, column], factor, taken, column)
                taken += 1


@step
def _most_reliable(
    waiting: Array, part: Array, current: int, shape: _Shape, variance: Array, tie: float
) -> int:
    """The place in `waiting` of the level to take, from the `current` part if any of it is left."""
    stays = False
    for level in waiting:
        stays |= part[level] == current
    least = math.inf
    for level in waiting:
        if not stays or part[level] == current:
            least = min(least, _error(level, shape, variance))
    best, lowest = 0, len(part)
    for place, level in enumerate(waiting):
        is_open = level < lowest and (not stays or part[level] == current)
        if is_open and not _error(level, shape, variance) > least + tie * abs(least):
            best, lowest = place, level
    return best


@step
def _error(level: int, shape: _Shape, variance: Array) -> float:
    total = 0.0
    for axis in range(shape.width[level]):
        total += variance[shape.first_column[level] + axis]
    return float(total * shape.fragility[level])


@step
def _eliminate(covariances: Array, factor: Array, taken: int, pivot: int) -> None:
    columns = len(covariances)
    new, variance = factor[taken], factor[columns]
    for column in range(columns):
        new[column] = covariances[column]
    for start in range(0, taken, LANES):  # a few rows at a time, which the cache can stream
        for first in range(0, columns, LANES):
            even, odd = simd.load(new, first), simd.splat(0.0)
            for earlier in range(start, min(start + LANES, taken)):
                even, odd = odd, even - simd.load(factor[earlier], first) * factor[earlier, pivot]
            simd.store(new, first, even + odd)
    scale = 1 / math.sqrt(new[pivot]) if new[pivot] > _DEPENDENT * covariances[pivot] else 0.0
    for first in range(0, columns, LANES):
        entry = simd.load(new, first) * scale
        simd.store(new, first, entry)
        simd.store(variance, first, simd.load(variance, first) - entry * entry)
