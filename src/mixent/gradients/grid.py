"""The rate of one symbol in unit noise, and its derivatives, on a grid over the output.

All points share the grid, and a Gaussian is a product over the axes, so the densities are one
matrix product and their derivatives two more. These are the derivatives of the sum itself, at any
spacing, which is what a line search needs.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array

MOST_AXES = 4
_TILE_NODES, _TILE_SIDE = 2**14, 128  # so that a tile's densities stay in the cache
_LEAST_EXPONENT = -200.0  # keeps products of two factors clear of subnormal numbers, which are slow
_TERM_WORK, _TILE_WORK = 1 / 15, 7e4  # in nodes of a breadth-first search


class Grid(NamedTuple):
    """In standard deviations of the noise."""

    spacing: float
    reach: float  # how far from a point its density is summed
    least_pull: float = 0.0  # a smaller slope is the sum's own error, which a huge gain magnifies


def grid_for(axes: int, is_rough: bool) -> Grid:
    """Good to about 1e-8 nat on one or two axes. A rough one, or one on more, is good to 1e-5."""
    return Grid(0.5, 6.5, 1e-6) if is_rough or axes > 2 else Grid(0.2, 8.0, 1e-10)


class Integral(NamedTuple):
    """In nats. The GMI is not cut at 0."""

    rate: float
    centres: Array  # the derivative in each centre
    probabilities: Array  # that in each probability, up to a constant; 0 where it is 0
    work: float


def grid_work(points: int, bits: int, axes: int, grid: Grid) -> float:
    """About the work of `integrate`, for points that lie as far apart as the grid reaches."""
    return _TILE_WORK + _TERM_WORK * points * (bits + 1) * (4 * grid.reach / grid.spacing) ** axes


def integrate(centres: Array, probabilities: Array, labels: Array | None, grid: Grid) -> Integral:
    """The information of z = centre + N(0, I), or with `labels` the GMI. `centres` is (M, axes)."""
    extent = np.ptp(centres, axis=0)
    used, varies = probabilities > 0, extent >= 1e-13 * extent.max()
    mass, near = probabilities[used], _drawn_together(centres[used][:, varies], grid)
    # Column 0 counts every point, and each other column those whose bit is 1.
    member = np.ones((len(mass), 1))
    member = member if labels is None else np.hstack([member, labels[used]])

    gain, pull, work = np.zeros(len(mass)), np.zeros(near.shape), 0.0
    low = np.ceil((near.min(axis=0) - grid.reach) / grid.spacing).astype(int)
    high = np.floor((near.max(axis=0) + grid.reach) / grid.spacing).astype(int) + 1
    for here, axes in _tiles(near, np.arange(len(mass)), low, high, grid):
        sums, moments, terms = _sum_tile(near[here], mass[here], member[here], axes, grid)
        gain[here] += sums
        pull[here] += moments
        work += _TILE_WORK + _TERM_WORK * terms
    gain -= near.shape[1] / 2 if labels is None else np.log(mass)

    by_centre, by_probability = np.zeros(centres.shape), np.zeros(len(centres))
    by_centre[np.ix_(used, varies)] = mass[:, None] * pull * (np.abs(pull) > grid.least_pull)
    by_probability[used] = gain
    return Integral(float(mass @ gain), by_centre, by_probability, work)


def _drawn_together(centres: Array, grid: Grid) -> Array:
    """Close up the gaps that no density crosses, so that the grid does not grow with the SNR."""
    order = np.argsort(centres, axis=0)
    ranked = np.take_along_axis(centres, order, axis=0)
    steps = np.minimum(np.diff(ranked, axis=0), 3 * grid.reach)
    out = np.empty_like(centres)
    np.put_along_axis(out, order, np.vstack([ranked[0] % grid.spacing, steps]).cumsum(0), axis=0)
    return out


def _tiles(
    centres: Array, among: Array, low: Array, high: Array, grid: Grid
) -> Iterator[tuple[Array, list[Array]]]:
    """Halve the box of nodes until it is small. Yields the points in reach, and its axes."""
    own = centres[among]
    outside = own - np.clip(own, low * grid.spacing, (high - 1) * grid.spacing)
    among, sides = among[(outside**2).sum(axis=1) < grid.reach**2], high - low
    if not among.size:
        return
    if sides.max() <= _TILE_SIDE and math.prod(sides.tolist()) <= _TILE_NODES:
        yield among, [np.arange(a, b) * grid.spacing for a, b in zip(low, high, strict=True)]
        return
    is_cut, middle = np.arange(len(sides)) == sides.argmax(), (low + high) // 2
    yield from _tiles(centres, among, low, np.where(is_cut, middle, high), grid)
    yield from _tiles(centres, among, np.where(is_cut, middle, low), high, grid)


def _sum_tile(
    centres: Array, mass: Array, member: Array, axes: list[Array], grid: Grid
) -> tuple[Array, Array, int]:
    """For each point, the sums of its density times its score, and of that times the noise.

    The score is -log f(z) for the information, and the sum of log P(own bit | z) for the GMI.
    """
    half, (count, series) = len(axes) // 2, member.shape
    row_nodes, rows = _densities(centres[:, :half], axes[:half], grid)
    column_nodes, columns = _densities(centres[:, half:], axes[half:], grid)
    spread = (member[:, :, None] * rows[:, None, :]).reshape(count, -1)
    score = spread.T @ (columns * mass[:, None])
    _to_scores(score.reshape(series, -1))

    by_column = spread @ score * columns
    by_row = ((columns @ score.T) * spread).reshape(count, series, -1).sum(axis=1)
    sums = by_column.sum(axis=1)
    moments = np.hstack([by_row @ row_nodes, by_column @ column_nodes]) - sums[:, None] * centres
    cell = (grid.spacing / math.sqrt(2 * math.pi)) ** len(axes)
    return cell * sums, cell * moments, count * score.size


def _densities(centres: Array, axes: list[Array], grid: Grid) -> tuple[Array, Array]:
    """The nodes that some point reaches on these axes, and each point's Gaussian at them."""
    square, nodes = np.zeros((len(centres), 1)), np.zeros((1, 0))
    for centre, axis in zip(centres.T, axes, strict=True):
        square = (square[:, :, None] + (axis - centre[:, None, None]) ** 2).reshape(len(centre), -1)
        nodes = np.column_stack([nodes.repeat(len(axis), axis=0), np.tile(axis, len(nodes))])
    reached = square.min(axis=0) < (grid.reach + grid.spacing) ** 2
    return nodes[reached], np.exp(np.maximum(-square[:, reached] / 2, _LEAST_EXPONENT))


def _to_scores(density: Array) -> None:
    """In place: terms that add up to a point's score, over the columns of which it is a member.

    For the GMI these are the log-probability that all bits are 0, and then each bit's log-odds.
    """
    whole, ones = density[0], density[1:]
    np.maximum(whole, 1e-280, out=whole)
    if not len(ones):
        np.negative(np.log(whole, out=whole), out=whole)
        return
    # A bit value with less than a rounding error of the density has no weight in any sum.
    np.clip(np.divide(ones, whole, out=ones), 1e-16, 1 - 1e-16, out=ones)
    whole[:] = 0
    for one in ones:
        log_zero = np.log(1 - one)
        whole += log_zero
        np.subtract(np.log(one, out=one), log_zero, out=one)
