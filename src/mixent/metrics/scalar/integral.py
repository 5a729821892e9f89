"""Integrals over the noise around each point of one level's alphabet.

The trapezoid rule converges exponentially on a smooth integrand with a Gaussian weight. The
error is taken as the difference from a coarser grid, whose own error is far larger, plus the
rate that the integrand's nearest singularity allows.
"""

import math
from functools import cache

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import BIT_ENTROPY, CALL_WORK, ERROR, INFORMATION, aligned_zeros
from mixent.search.alphabets import Alphabet

NODES = {1: 128, 2: 64, 3: 32, 4: 32}  # on each axis, by the number of axes
_REACH = 7.5  # standard deviations that a grid spans on each side
_TAIL = 1e-11  # what lies beyond that reach, with rounding
_TERM = 1 / 30  # the work of one term of a sum, in nodes of a breadth-first search
_LOG_TERMS = 40  # a node's logarithm costs as much as this many terms


def integral_work(alphabet: Alphabet, refinement: int = 1) -> float:
    """About the most work for one gain. It is infinite for an alphabet with too many axes."""
    points, axes = alphabet.points.shape
    return _TERM * float(points**2 * (NODES.get(axes, math.inf) * refinement) ** axes)


def aliasing_error(step: float) -> float:
    """Of the trapezoid rule along one axis, in nats, at the worst spacing of the points.

    Points D apart put a singularity pi / D off the axis, where the weight is e^(-D^2 / 8).
    """
    rate = 2 * math.pi**2 / step
    return math.exp(-1.5 * rate / (4 * rate) ** (1 / 3))


def integrate(
    triangles: Array, alphabet: Alphabet, integrand: int, refinement: int = 1
) -> tuple[Array, Array]:
    """For gains (n, axes, axes): the integrals (n, terms, terms), and their diagonals' errors.

    The terms are the information alone, each bit's entropy given the output, or the error
    covariance in the stream's real coordinates.
    """
    count = NODES[alphabet.points.shape[1]] * refinement
    fine, coarse = (_expect(triangles, alphabet, integrand, n) for n in (count, 3 * count // 4))
    floor = aliasing_error(2 * _REACH / count) + _TAIL
    scale = 4 * (alphabet.basis**2).sum(axis=1) if integrand == ERROR else 1.0
    return fine, np.einsum("nii->ni", np.abs(fine - coarse)) + scale * floor


def _expect(triangles: Array, alphabet: Alphabet, integrand: int, count: int) -> Array:
    """For each gain, the kernel's integral with `count` nodes on each axis."""
    module = kernels.quadrature
    (points, axes), prior = alphabet.points.shape, alphabet.probabilities
    features = {
        INFORMATION: np.zeros((points, 0)),
        BIT_ENTROPY: np.ascontiguousarray(alphabet.labels, float),
        ERROR: alphabet.points @ alphabet.basis.T,
    }[integrand]
    grid, series = _grid(count, axes), features.shape[1] + 1
    memory = module.Memory(
        aligned_zeros(axes, points * len(grid.nodes)),
        np.empty((series, points)),
        np.empty(points),
        np.empty((series, module.STRIP)),
    )
    terms = 1 if integrand == INFORMATION else features.shape[1]
    out = np.zeros((len(triangles), terms, terms))
    # Short calls, so that Ctrl-C is answered.
    sent_work = _TERM * (points * series + _LOG_TERMS) * count * len(grid.outer)
    sent_step = math.ceil(CALL_WORK / sent_work)
    step = max(1, sent_step // points)
    for start in range(0, len(triangles), step):
        centres = alphabet.points @ triangles[start : start + step].mT
        for first in range(0, points, sent_step):
            end, part = min(first + sent_step, points), out[start : start + step]
            module.run(centres, prior, features, integrand, first, end, grid, memory, part)
    return out


@cache
def _grid(count: int, axes: int) -> "kernels.quadrature.Grid":
    nodes = (np.arange(count) - (count - 1) / 2) * (2 * _REACH / count)
    weights = np.exp(-(nodes**2) / 2)
    weights /= weights.sum()
    outer = np.indices((count,) * (axes - 1)).reshape(axes - 1, count ** (axes - 1)).T
    outer = np.ascontiguousarray(outer[(nodes[outer] ** 2).sum(axis=1) <= _REACH**2])
    outer_weights = weights[outer].prod(axis=1)
    padding = (0, -count % kernels.quadrature.STRIP)
    return kernels.quadrature.Grid(
        np.pad(nodes, padding), np.pad(weights, padding), outer, outer_weights / outer_weights.sum()
    )
