"""The rate of one symbol in unit noise, and its derivatives, on a grid over the output.

All points share the grid, and a Gaussian is a product over the axes, so few exponentials serve all
nodes. These are the derivatives of the sum itself, at any spacing, which a line search needs.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import LANES, aligned_zeros

MOST_AXES = 4
_TILE_NODES, _TILE_SIDE = 2**14, 128  # so that a tile's densities stay in the cache
_LEAST_TAIL = 7.5  # where a Gaussian may end with no step that a line search would feel
_MOST_TAIL = 20.0  # keeps products of two factors clear of subnormal numbers, which are slow
_NOWHERE = 1e100  # the place of a node that only fills a vector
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
    member = np.ones((len(mass), 1), np.uint8)
    member = member if labels is None else np.hstack([member, labels[used]]).astype(np.uint8)

    sums, work = np.zeros((len(mass), 1 + near.shape[1])), 0.0
    low = np.ceil((near.min(axis=0) - grid.reach) / grid.spacing).astype(int)
    high = np.floor((near.max(axis=0) + grid.reach) / grid.spacing).astype(int) + 1
    for here, axes in _tiles(near, np.arange(len(mass)), low, high, grid):
        own, terms = _sum_tile(near[here], mass[here], member[here], axes, grid)
        sums[here] += own
        work += _TILE_WORK + _TERM_WORK * terms
    gain, pull = sums[:, 0] - (near.shape[1] / 2 if labels is None else np.log(mass)), sums[:, 1:]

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
) -> tuple[Array, int]:
    """For each point, the sum of its density times its score, and those of that times the noise.

    The score is -log f(z) for the information, and the sum of log P(own bit | z) for the GMI.
    """
    half = len(axes) // 2
    rows, columns = _side(centres[:, :half], axes[:half]), _side(centres[:, half:], axes[half:])
    score = aligned_zeros(len(rows.sums), member.shape[1], len(columns.sums))
    out = np.empty((len(mass), 1 + len(rows.nodes) + len(columns.nodes)))
    # A Gaussian ends where it is negligible even beside the rarest point's.
    surprise = math.log(mass.max()) - math.log(mass.min())
    reach = min(math.sqrt(max(grid.reach + 1, _LEAST_TAIL) ** 2 + 2 * surprise), _MOST_TAIL)
    kernels.tile_sums.run(rows, columns, mass, member, reach, score, out)
    least = math.exp(-((grid.reach + grid.spacing) ** 2) / 2)
    reached = (np.count_nonzero(side.factors.max(axis=0) > least) for side in (rows, columns))
    cell = (grid.spacing / math.sqrt(2 * math.pi)) ** len(axes)
    return cell * (out if half else out[:, ::2]), member.size * int(math.prod(reached))


def _side(centres: Array, axes: list[Array]) -> "kernels.tile_sums.Side":
    """Of up to two axes. With none, it has one node, which every point reaches."""
    size = math.prod(map(len, axes))
    nodes = np.full((max(len(axes), 1), -(-size // LANES) * LANES), _NOWHERE)
    nodes[:, :size] = np.reshape(np.meshgrid(*axes), (2, -1)) if axes[1:] else axes or 0
    centres = np.ascontiguousarray(centres) if axes else np.zeros((len(centres), 1))
    factors, span = np.empty((len(centres), nodes.shape[1])), np.empty((len(centres), 2), np.int64)
    return kernels.tile_sums.Side(nodes, centres, factors, span, np.zeros(nodes.shape[1]))
