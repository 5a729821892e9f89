"""The order in which a search decides the levels."""

import math

from mixent.kernels import simd
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array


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
    order: Array,
    factor: Array,
) -> None:
    """V-BLAST: take next the level with the least error variance given those already taken.

    This is a pivoted Cholesky factorisation of `covariance`, (trees, columns, columns). Variances
    are weighted by each level's `fragility`. A part is finished before the next is begun.
    `factor` is (columns + 1, columns + padding) working memory, whose last row holds the variances.
    """
    trees, levels = order.shape
    columns = covariance.shape[1]
    variance = factor[columns]
    for tree in range(trees):
        for column in range(columns):
            variance[column] = covariance[tree, column, column]
        for level in range(levels):
            order[tree, level] = level
        taken = 0
        for place in range(levels):
            current = part[tree, order[tree, place - 1]] if place else -1
            best, least, stays = place, math.inf, False
            for candidate in range(place, levels):
                level = order[tree, candidate]
                error = 0.0
                for column in range(first_column[level], first_column[level] + width[level]):
                    error += variance[column] * fragility[level]
                inside = part[tree, level] == current
                if inside > stays or (inside == stays and error < least):
                    best, least, stays = candidate, error, inside
            level = order[tree, best]
            order[tree, best], order[tree, place] = order[tree, place], level
            for column in range(first_column[level], first_column[level] + width[level]):
                _eliminate(covariance[tree, column], factor, taken, column)
                taken += 1


@step
def _eliminate(covariances: Array, factor: Array, taken: int, pivot: int) -> None:
    columns = len(covariances)
    new, variance = factor[taken], factor[columns]
    for column in range(columns):
        new[column] = covariances[column]
    for earlier in range(taken):
        weight = factor[earlier, pivot]
        if weight != 0:
            for first in range(0, columns, LANES):
                update = simd.load(factor[earlier], first) * weight
                simd.store(new, first, simd.load(new, first) - update)
    scale = 1 / math.sqrt(new[pivot]) if new[pivot] > 1e-14 * covariances[pivot] else 0.0
    for first in range(0, columns, LANES):
        entry = simd.load(new, first) * scale
        simd.store(new, first, entry)
        simd.store(variance, first, simd.load(variance, first) - entry * entry)
