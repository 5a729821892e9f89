"""What is left in doubt about one small constellation, as an integral over its output.

The trapezoid rule takes the output in tiles. Only the points near a tile count in it, and one
point alone leaves no doubt. The noise's density is a product over the axes, so a tile takes a few
exponentials for each point, and then only multiplications at each node. Lengths are in standard
deviations of the noise.
"""

import math
from typing import NamedTuple

import numpy as np

from mixent.kernels import simd
from mixent.kernels.elementary import exp, log
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import ERROR, INFORMATION, LANES, STRIP, Array

_TINY = 1e-300  # keeps a logarithm finite where the density is 0


class Grid(NamedTuple):
    steps: Array  # (problems,)
    reach: float  # a point counts in the tiles that are at most this far away
    sides: Array  # (axes,) a tile's nodes: whole vectors, and STRIP on the last axis
    parts: int  # a call takes one tile in this many
    part: int


class Points(NamedTuple):
    prior: Array
    features: Array  # (points, features)
    integrand: int


class Memory(NamedTuple):
    """A tile is found axis by axis. Each axis cuts a slab out of the one before."""

    near: Array  # (axes + 1, points) all the points, then those in reach of each slab
    counts: Array  # (axes + 1,)
    squares: Array  # (axes + 1, points) their squared distances from the slab
    anchor: Array  # (axes,) a point's coordinate, to measure from without losing digits
    start: Array  # (axes,) the slab's first node, from the anchor
    bells: Array  # (axes, points * STRIP) each near point's density along each axis
    mass: Array  # (points,) within the tile
    scale: Array  # (points,) within one row of the tile
    factors: Array  # (features + 1, points) what each near point adds to each sum
    varying: Array  # (features,) those that differ among the near points
    sums: Array  # (features + 1, STRIP)
    totals: Array  # (features + 1, (features + 1) * LANES)


@kernel
def run(centres: Array, points: Points, grid: Grid, memory: Memory, out: Array) -> None:
    """Add to `out`, (problems, terms, terms). `centres` is (problems, axes, points).

    INFORMATION gives the symbol's entropy given the output, and needs no features. BIT_ENTROPY
    takes the labels, and gives each bit's. ERROR takes the symbols' coordinates, and gives their
    error covariance. The density is left without its constant factor.
    """
    last = centres.shape[1] - 1
    for problem in range(len(centres)):
        axis = tile = 0
        spacing = grid.steps[problem]
        memory.start[0] = -np.inf
        while axis >= 0:
            if not _next_slab(centres[problem, axis], axis, spacing, grid, memory):
                axis -= 1
            elif axis < last:
                axis += 1
                memory.start[axis] = -np.inf
            else:
                if tile % grid.parts == grid.part:
                    _add_tile(centres[problem], points, spacing, grid, memory, out[problem])
                tile += 1


@step
def _next_slab(coordinates: Array, axis: int, spacing: float, grid: Grid, memory: Memory) -> bool:
    """Move on to the next slab that two points reach, if there is one."""
    length = grid.sides[axis] * spacing
    is_first = memory.start[axis] == -np.inf
    while True:
        memory.start[axis] += length
        count, ahead, is_empty = 0, np.inf, True
        for place in range(memory.counts[axis]):
            point = memory.near[axis, place]
            past = np.inf
            if not is_first:
                past = (coordinates[point] - memory.anchor[axis]) - memory.start[axis]
            outside = max(-past, past - length, 0.0)
            is_empty &= outside > grid.reach
            if past > length:
                ahead = min(ahead, coordinates[point])
            square = memory.squares[axis, place] + outside**2
            memory.near[axis + 1, count], memory.squares[axis + 1, count] = point, square
            count += square <= grid.reach**2
        memory.counts[axis + 1], is_first = count, False
        if count > 1:
            return True
        if is_empty:  # nothing crosses the gap, so the nodes may start anew beyond it
            if ahead == np.inf:
                return False
            memory.anchor[axis], memory.start[axis] = ahead, -grid.reach - length


@step
def _add_tile(
    centres: Array, points: Points, spacing: float, grid: Grid, memory: Memory, out: Array
) -> None:
    axes = len(centres)
    near = memory.near[axes, : memory.counts[axes]]
    own = _tabulate(centres, near, points.prior, spacing, grid, memory)
    varying = _choose_features(near, points, memory)
    if points.integrand != INFORMATION and varying == 0:
        return
    rows = 1
    for axis in range(axes - 1):
        rows *= grid.sides[axis]
    for row in range(rows):
        for place in range(len(near)):
            memory.scale[place] = 1.0
        digits = row
        for axis in range(axes - 1):
            digits, node = divmod(digits, grid.sides[axis])
            for place in range(len(near)):
                memory.scale[place] *= memory.bells[axis, np.uint64(place * STRIP + node)]
        for series in range(varying + 1):
            _sum_strip(memory, series, len(near))
        _add_strip(memory, points.integrand, varying)

    if points.integrand == INFORMATION:
        out[0, 0] += _take(memory.totals, 0, 0) - own
    for a in range(1, varying + 1):
        if points.integrand != ERROR:
            out[memory.varying[a - 1], memory.varying[a - 1]] += _take(memory.totals, a, a)
            continue
        for b in range(1, varying + 1):
            second_moment = 0.0
            for place in range(len(near)):
                product = memory.factors[a, place] * memory.factors[b, place]
                second_moment += memory.mass[place] * product / memory.factors[0, place] ** 2
            explained = _take(memory.totals, a, b)
            out[memory.varying[a - 1], memory.varying[b - 1]] += second_moment - explained


@step
def _tabulate(
    centres: Array, near: Array, prior: Array, spacing: float, grid: Grid, memory: Memory
) -> float:
    """Fill in the bells and masses. Returns the tile's sum of a log a, for each point's share a."""
    own = 0.0
    for place, point in enumerate(near):
        mass = memory.factors[0, place] = prior[point]
        weighted = mass * math.log(mass)
        for axis in range(len(centres)):
            past = (centres[axis, point] - memory.anchor[axis]) - memory.start[axis]
            total = logs = simd.splat(0.0)
            for node in range(0, grid.sides[axis], LANES):
                miss = (simd.lane_numbers() + (node + 0.5)) * spacing - past
                exponent = miss * miss * -0.5
                bell = exp(exponent)
                simd.store(memory.bells[axis], place * STRIP + node, bell)
                total, logs = total + bell, logs + bell * exponent
            along = simd.total(total)
            mass, weighted = mass * along, weighted * along + mass * simd.total(logs)
        memory.mass[place] = mass
        own += weighted
    return own


@step
def _choose_features(near: Array, points: Points, memory: Memory) -> int:
    """Count those that vary. They are taken from the heaviest point's, so that little cancels."""
    heaviest = varying = 0
    for place in range(len(near)):
        if memory.mass[place] > memory.mass[heaviest]:
            heaviest = place
    for feature in range(points.features.shape[1]):
        varies = False
        for place, point in enumerate(near):
            apart = points.features[point, feature] - points.features[near[heaviest], feature]
            factor = apart if points.integrand == ERROR else abs(apart)
            memory.factors[varying + 1, place] = points.prior[point] * factor
            varies |= apart != 0
        memory.varying[varying] = feature
        varying += varies
    return varying


@step
def _sum_strip(memory: Memory, series: int, near: int) -> None:
    bells = memory.bells[len(memory.bells) - 1]
    a = b = c = d = simd.splat(0.0)
    for place in range(near):
        factor, at = memory.scale[place] * memory.factors[np.uint64(series), place], place * STRIP
        a += simd.load(bells, at) * factor
        b += simd.load(bells, at + LANES) * factor
        c += simd.load(bells, at + 2 * LANES) * factor
        d += simd.load(bells, at + 3 * LANES) * factor
    for place, total in enumerate((a, b, c, d)):
        simd.store(memory.sums[series], place * LANES, total)


@step
def _add_strip(memory: Memory, integrand: int, varying: int) -> None:
    sums, totals = memory.sums, memory.totals
    for at in range(0, STRIP, LANES):
        density = simd.load(sums[0], at) + _TINY
        if integrand == ERROR:
            for a in range(1, varying + 1):
                mean = simd.load(sums[a], at) / density
                for b in range(1, varying + 1):
                    _add(totals, a, b, mean * simd.load(sums[b], at))
            continue
        whole = density * log(density)
        if integrand == INFORMATION:
            _add(totals, 0, 0, whole)
        for a in range(1, varying + 1):
            one = simd.load(sums[a], at) + _TINY
            other = simd.maximum(density - one, _TINY)
            _add(totals, a, a, whole - other * log(other) - one * log(one))


@step
def _add(totals: Array, a: int, b: int, value: simd.Vector) -> None:
    simd.store(totals[a], b * LANES, simd.load(totals[a], b * LANES) + value)


@step
def _take(totals: Array, a: int, b: int) -> float:
    """One total, which is then set to 0 for the next tile."""
    total = simd.total(simd.load(totals[a], b * LANES))
    simd.store(totals[a], b * LANES, 0.0)
    return total
