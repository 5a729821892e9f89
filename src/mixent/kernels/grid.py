"""The entropy of two streams' output, by the trapezoid rule over its four real axes.

In triangular form, the first two axes see only the first stream's symbol a. So the density is
f(u, v) = sum over a of top(a, u) plane(a, v), which is a matrix product. Lengths are in steps of
the grid, whose nodes lie at whole numbers.
"""

from typing import NamedTuple

import numpy as np

from mixent.kernels import simd
from mixent.kernels.elementary import exp, log
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import BLOCK, LANES, Array

NODES_AT_ONCE = 4
_SAME_ROW = 1e-9  # symbols this close on an axis share their Gaussian along it


class Centres(NamedTuple):
    """Of one channel's Gaussians. Each array of symbols is (symbols, 2)."""

    top: Array  # of the first stream, on the first two axes
    cross: Array  # of the first stream, on the last two
    own: Array  # of the second stream, on the last two
    top_prior: Array
    own_prior: Array
    curvature: float  # half the square of a step, in noise variances
    reach: float  # a Gaussian counts this far from its centre


class Memory(NamedTuple):
    planes: Array  # (symbols, rows * row length + padding), at first 0
    row: Array  # (row length + padding,)
    active: Array  # (symbols,)
    weights: Array  # (symbols, NODES_AT_ONCE)


@kernel
def add_up(
    centres: Centres, nodes: Array, length: int, is_first: bool, memory: Memory
) -> tuple[float, float]:
    """The sums of f and of f log f, over the planes of these nodes of the first two axes.

    A plane's rows have `length` nodes. The first call for a channel fills the planes in.
    """
    if is_first:
        for symbol in range(len(centres.top)):
            _fill_plane(centres, symbol, length, memory.row, memory.planes[symbol])
    lowest = highest = centres.own[0, 0]
    for symbol in range(len(centres.own)):
        lowest, highest = min(lowest, centres.own[symbol, 0]), max(highest, centres.own[symbol, 0])
    mass = weighted = simd.splat(0.0)
    for first in range(0, len(nodes), NODES_AT_ONCE):
        count, low, high = _weigh(centres, nodes, first, memory)
        if count == 0:
            continue
        start = int(low + lowest - centres.reach + 1) * length // BLOCK * BLOCK
        end = int(high + highest + centres.reach + 1) * length
        for at in range(start, end, BLOCK if simd.is_one_register() else LANES):
            a = b = c = d = e = f = g = h = simd.splat(0.0)
            for place in range(count):
                plane, w = memory.planes[np.uint64(memory.active[place])], memory.weights[place]
                x, y = simd.load(plane, at), simd.load(plane, at + LANES)
                a, b, c, d = a + x * w[0], b + x * w[1], c + x * w[2], d + x * w[3]
                e, f, g, h = e + y * w[0], f + y * w[1], g + y * w[2], h + y * w[3]
            mass, weighted = _add(a, b, c, d, mass, weighted)
            if simd.is_one_register():  # or else the compiler drops these sums
                mass, weighted = _add(e, f, g, h, mass, weighted)
    return simd.total(mass), simd.total(weighted)


@step
def _add(
    a: simd.Vector,
    b: simd.Vector,
    c: simd.Vector,
    d: simd.Vector,
    mass: simd.Vector,
    weighted: simd.Vector,
) -> tuple[simd.Vector, simd.Vector]:
    total = (a + b) + (c + d)
    if simd.count(total > 0.0) == 0:
        return mass, weighted
    first = a * log(a + 1e-300) + b * log(b + 1e-300)
    return mass + total, weighted + (first + (c * log(c + 1e-300) + d * log(d + 1e-300)))


@step
def _fill_plane(centres: Centres, symbol: int, length: int, row: Array, plane: Array) -> None:
    """The second stream's mixture, moved by the first stream's symbol."""
    own, reach = centres.own, centres.reach
    left, right = length, 0
    for other in range(len(own)):
        along = centres.cross[symbol, 1] + own[other, 1]
        start, end = int(along - reach + 1), int(along + reach + 1)
        left, right = min(left, start), max(right, end)
        for at in range(start, end, LANES):
            miss = simd.lane_numbers() + (at - along)
            bell = exp(miss * miss * -centres.curvature) * centres.own_prior[other]
            simd.store(row, at, simd.load(row, at) + simd.where(miss < reach, bell, 0.0))
        if other + 1 < len(own) and abs(own[other + 1, 0] - own[other, 0]) < _SAME_ROW:
            continue
        across = centres.cross[symbol, 0] + own[other, 0]
        for number in range(int(across - reach + 1), int(across + reach + 1)):
            height = np.exp(-centres.curvature * (number - across) ** 2)
            for at in range(left, right, LANES):
                place = number * length + at
                simd.store(plane, place, simd.load(plane, place) + simd.load(row, at) * height)
        for at in range(left, right, LANES):
            simd.store(row, at, 0.0)
        left, right = length, 0


@step
def _weigh(centres: Centres, nodes: Array, first: int, memory: Memory) -> tuple[int, float, float]:
    """List the first stream's symbols that reach these nodes, and the rows that they centre on."""
    count, low, high = 0, np.inf, -np.inf
    for symbol in range(len(centres.top)):
        is_near = False
        for place in range(NODES_AT_ONCE):
            node, weight = min(first + place, len(nodes) - 1), 0.0
            square = (nodes[node, 0] - centres.top[symbol, 0]) ** 2
            square += (nodes[node, 1] - centres.top[symbol, 1]) ** 2
            if square < centres.reach**2 and node == first + place:
                is_near, weight = True, np.exp(-centres.curvature * square)
            memory.weights[count, place] = weight * centres.top_prior[symbol]
        if is_near:
            memory.active[count], count = symbol, count + 1
            low, high = min(low, centres.cross[symbol, 0]), max(high, centres.cross[symbol, 0])
    return count, low, high
