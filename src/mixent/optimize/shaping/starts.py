"""Generic layouts to start from, since the start decides which optimum a climb reaches.

In a labelled layout, row r is the place of the label whose binary digits spell r.
"""

from collections.abc import Callable, Iterator
from itertools import count, product

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.maxwell_boltzmann import entropy_range, maxwell_boltzmann
from mixent.optimize.shaping.space import Shape, Space

MAXWELL_BOLTZMANN_TRIALS = 10  # finds the entropy to about 1% of its range
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_JITTER = 0.05  # of the points' spacing; a climb from a symmetric start would keep the symmetry
_SCATTERS = np.array([[0.01], [0.1], [0.3], [1.0]])  # of the logs of probabilities, likewise


def starts(space: Space, is_bitwise: bool, rng: np.random.Generator) -> Iterator[Shape]:
    """The constellation's own points, then the regular layouts, then random ones without end."""
    own, labels = space.own, space.start.labels
    size, axes = own.points.shape
    bits = size.bit_length() - 1
    number = None
    if is_bitwise and labels is not None and size == 2 ** labels.shape[1]:
        number = labels @ 2 ** np.arange(bits)[::-1]

    def jittered(points: Array) -> Shape:
        points = space.scaled(points, own.probabilities).points
        noise = _JITTER * size ** (-1 / axes) * rng.normal(size=points.shape)
        return space.scaled(points + noise, own.probabilities)

    yield jittered(own.points)
    for layout in _layouts(size, axes, is_bitwise, rng):
        if space.is_nonnegative:
            layout = layout - layout.min(axis=0)
        if number is None:
            yield jittered(_matched(layout, own.points))
        else:
            yield jittered(_labelled(layout, number, space))


def probability_starts(space: Space, rate: Callable[[Shape], float]) -> list[Shape]:
    """On the own points, Maxwell-Boltzmann first. A held entropy can leave many optima."""
    points = space.own.points
    found = [best_maxwell_boltzmann(space, rate), space.own]
    if space.entropy is None:
        return [*found, space.scaled(points, np.ones(len(points)))]
    energy, orbit = (points**2).sum(axis=1), space.symmetry.orbit
    tilt = energy / energy.max() * (1 if space.holds_peak else -1)
    scatter = np.random.default_rng(0).normal(size=(len(_SCATTERS), len(points)))[:, orbit]
    return found + [space.scaled(points, np.exp(tilt + x)) for x in scatter * _SCATTERS]


def best_maxwell_boltzmann(space: Space, rate: Callable[[Shape], float]) -> Shape:
    """The own points with the best of those probabilities, in MAXWELL_BOLTZMANN_TRIALS rates."""
    from scipy.optimize import minimize_scalar

    if space.entropy is not None:
        return space.maxwell_boltzmann() or space.own
    points = space.own.points
    least, most = entropy_range(points)

    def shape(entropy: float) -> Shape:
        return space.scaled(points, maxwell_boltzmann(points, entropy))

    if space.holds_peak or least == most:  # nothing is gained by saving energy
        return shape(most)
    best = minimize_scalar(
        lambda entropy: -rate(shape(entropy)),
        bounds=(least, most),
        options={"maxiter": MAXWELL_BOLTZMANN_TRIALS, "xatol": 0.02},
    )
    return shape(float(best.x))


def _layouts(size: int, axes: int, is_bitwise: bool, rng: np.random.Generator) -> Iterator[Array]:
    bits = size.bit_length() - 1
    is_binary = size == 2**bits
    if axes == 2 and not (is_bitwise and is_binary):
        yield _on_rings(np.arange(size), size, _GOLDEN_ANGLE * np.arange(size))
    if is_binary and axes == 1:
        yield _line(bits)
    elif is_binary and axes == 2:
        yield from _planes(bits)
    elif is_binary:
        for first in range(bits // 2, max(bits // 2 - 2, 0), -1):
            pairs = product(_planes(first)[:2], _planes(bits - first)[:2])
            yield from (_paired(*pair) for pair in pairs)
    for _ in count():
        has_signs = is_binary and bits > axes
        yield _mirrored(bits, axes, rng) if has_signs else rng.normal(size=(size, axes))


def _planes(bits: int) -> list[Array]:
    """Rings with about four times as many points each as there are rings; then others."""
    usual = max(bits - 1, 0) // 2
    ring_bits = [rings for rings in (usual, usual - 1, usual + 1) if 0 <= rings < bits]
    return [*(_rings(rings, bits - rings) for rings in ring_bits), _square(bits)]


def _gray_places(bits: int) -> Array:
    """For each label, its place in a row in which neighbours differ by one bit."""
    place = np.arange(2**bits)
    return np.argsort(place ^ (place >> 1))


def _line(bits: int) -> Array:
    """The quantiles of a Gaussian."""
    from scipy.special import ndtri

    return np.asarray(ndtri((_gray_places(bits) + 0.5) / 2**bits))[:, None]


def _square(bits: int) -> Array:
    return _paired(_line(bits // 2), _line(bits - bits // 2))


def _rings(ring_bits: int, angle_bits: int) -> Array:
    ring, place = _paired(_gray_places(ring_bits)[:, None], _gray_places(angle_bits)[:, None]).T
    return _on_rings(ring, 2**ring_bits, 2 * np.pi * (place + 0.5) / 2**angle_bits)


def _on_rings(ring: Array, rings: int, angle: Array) -> Array:
    """The radii are the quantiles of a circular Gaussian."""
    radius = np.sqrt(-np.log1p(-(ring + 0.5) / rings))
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _paired(first: Array, second: Array) -> Array:
    return np.hstack([first.repeat(len(second), axis=0), np.tile(second, (len(first), 1))])


def _mirrored(bits: int, axes: int, rng: np.random.Generator) -> Array:
    """One bit for the sign on each axis. The other bits each move a point a random way."""
    rest = bits - axes
    digits = np.array(list(product((-1.0, 1.0), repeat=rest)))
    ways = np.linalg.qr(rng.normal(size=(max(rest, axes),) * 2))[0][:rest, :axes]
    corner = np.abs(1 + 0.6 * np.sqrt(axes / rest) * digits @ ways)
    signs = np.array(list(product((1.0, -1.0), repeat=axes)))
    return np.asarray((signs[:, None] * corner).reshape(-1, axes))


def _labelled(layout: Array, number: Array, space: Space) -> Array:
    """Each point in the place of its label. A symmetry keeps the start's own sign bits."""
    if not space.is_symmetric:
        return np.asarray(layout[number])
    corner, leaders = layout[(layout > 0).all(axis=1)], space.symmetry.leaders
    if len(corner) != len(leaders):
        return _matched(layout, space.own.points)
    return space.symmetry.unfolded(corner[number[leaders].argsort().argsort()])


def _matched(layout: Array, points: Array) -> Array:
    """The layout in the order that moves the points least, so that their labels stay sensible."""
    from scipy.optimize import linear_sum_assignment

    return np.asarray(layout[linear_sum_assignment(points @ layout.T, maximize=True)[1]])
