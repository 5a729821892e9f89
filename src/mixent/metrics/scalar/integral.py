"""Integrals over the output of one level's alphabet.

The trapezoid rule converges exponentially on a smooth integrand with a Gaussian weight. The
error is taken as the difference from a coarser grid, whose own error is far larger, plus the
rate that the integrand's nearest singularity allows.
"""

import math

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import (
    BIT_ENTROPY,
    CALL_WORK,
    ERROR,
    INFORMATION,
    LANES,
    STRIP,
    aligned_zeros,
)
from mixent.search.alphabets import Alphabet

STEPS = {1: 15 / 128, 2: 15 / 64, 3: 15 / 32, 4: 15 / 32}  # in noise deviations, by the axes
_SIDES = {1: [STRIP], 2: [2 * LANES, STRIP], 3: [LANES, LANES, STRIP], 4: [LANES] * 3 + [STRIP]}
_COARSER = 4 / 3  # the step of the second grid
_LONGEST_STEP = 0.6  # on which both grids still integrate a Gaussian to 13 digits
_REACH = 8.0  # deviations; the noise goes further with a chance of 4e-13 at most
_TAIL = 1e-11  # what lies beyond that reach, with rounding
_NEVER = 1e-30  # a rarer point adds nothing
# Work, in nodes of a breadth-first search: a term of a sum, a logarithm, a point in a tile.
_TERM, _LOGARITHM, _MEMBER = 1 / 120, 1 / 10, 12


def aliasing_error(step: float) -> float:
    """Of the trapezoid rule along one axis, in nats, at the worst spacing of the points.

    Points D apart put a singularity pi / D off the axis, where the weight is e^(-D^2 / 8).
    """
    rate = 2 * math.pi**2 / step
    return math.exp(-1.5 * rate / (4 * rate) ** (1 / 3))


def aliasing_step(error: float) -> float:
    """The inverse of `aliasing_error`."""
    return float(math.pi**2 / (-math.log(error) / 1.5) ** 1.5)


def integral_work(
    alphabet: Alphabet, integrand: int, snr: Array | float, refinement: float = 1
) -> Array:
    """About the work for each gain, whose mean square over the axes is `snr`.

    It is infinite for an alphabet with too many axes.
    """
    (points, axes), amplitude = alphabet.points.shape, np.minimum(np.sqrt(snr), 1e9)
    if axes not in STEPS:
        return np.full(np.shape(snr), np.inf)
    lengths = np.multiply.outer(_steps(alphabet, amplitude, refinement), _SIDES[axes])
    touched = 1 + 2 * _REACH / lengths
    members = points * touched.prod(axis=-1) * 0.88 ** (axes - 1)
    slabs = touched + amplitude[..., None] * 2 * alphabet.radius / lengths
    tiles = np.minimum(slabs.prod(axis=-1), members / 2)
    features = _features(alphabet, integrand).shape[1]
    if integrand == BIT_ENTROPY:  # the bits that vary among a tile's points
        features = np.minimum(features, 1 + np.log2(members / tiles))
    logarithms = 1 + features * (2 if integrand == BIT_ENTROPY else 0.5)
    at_a_node = members * (features + 1.5) * _TERM + tiles * logarithms * _LOGARITHM
    work = at_a_node * math.prod(_SIDES[axes]) + members * _MEMBER
    can_be_confused = amplitude * alphabet.least_distance < 2 * _REACH + lengths[..., -1]
    search = points * np.minimum(slabs[..., 0], points * touched[..., 0]) / 3
    return np.asarray((work * can_be_confused + search) * (1 + _COARSER**-axes))


def integrate(
    triangles: Array, alphabet: Alphabet, integrand: int, refinement: float = 1
) -> tuple[Array, Array, float]:
    """For gains (n, axes, axes): integrals (n, terms, terms), their diagonals' errors, the work.

    The terms are the information alone, each bit's entropy given the output, or the error
    covariance in the stream's real coordinates.
    """
    axes, energy = triangles.shape[1], (triangles**2).sum(axis=(1, 2))
    steps = np.outer([1, _COARSER], _steps(alphabet, np.sqrt(energy), refinement))
    work = integral_work(alphabet, integrand, energy / axes, refinement)
    fine, coarse = _on_grids(triangles, alphabet, integrand, steps, work.max(initial=1))
    scale = 4 * (alphabet.basis**2).sum(axis=1) if integrand == ERROR else 1.0
    floor = aliasing_error(STEPS[axes] / refinement) + _TAIL
    errors = np.einsum("nii->ni", np.abs(fine - coarse)) + scale * floor
    return alphabet.entropy - fine if integrand == INFORMATION else fine, errors, work.sum()


def _steps(alphabet: Alphabet, amplitude: Array, refinement: float) -> Array:
    """Where no two points are as far apart as the worst spacing, a longer step errs no more."""
    step = STEPS[alphabet.points.shape[1]] / refinement
    worst = (8 * math.pi**2 / step) ** (1 / 3)
    share = np.clip(2 * alphabet.radius * amplitude / worst, 1e-3, 1)
    return np.asarray(np.minimum(step * 2 / (share * (3 - share**2)), max(step, _LONGEST_STEP)))


def _features(alphabet: Alphabet, integrand: int) -> Array:
    if integrand == ERROR:
        return np.asarray(alphabet.points @ alphabet.basis.T)
    return alphabet.labels[:, : None if integrand == BIT_ENTROPY else 0].astype(float, order="C")


def _on_grids(
    triangles: Array, alphabet: Alphabet, integrand: int, steps: Array, work: float
) -> Array:
    """The kernel's integral, for each grid's `steps` and each gain. None takes over `work`."""
    module, (count, axes) = kernels.quadrature, alphabet.points.shape
    points = module.Points(alphabet.probabilities, _features(alphabet, integrand), integrand)
    series, used = points.features.shape[1] + 1, np.flatnonzero(points.prior > _NEVER)
    memory = module.Memory(
        np.zeros((axes + 1, count), np.int64),
        np.full(axes + 1, len(used)),
        np.zeros((axes + 1, count)),
        np.zeros(axes),
        np.zeros(axes),
        aligned_zeros(axes, count * STRIP),
        np.empty(count),
        np.empty(count),
        np.empty((series, count)),
        np.empty(series, np.int64),
        aligned_zeros(series, STRIP),
        aligned_zeros(series, series * LANES),
    )
    memory.near[0, : len(used)] = used
    terms = 1 if integrand == INFORMATION else series - 1
    out, sides = np.zeros((*steps.shape, terms, terms)), np.array(_SIDES[axes])
    # Short calls, so that Ctrl-C is answered.
    stride, parts = math.ceil(CALL_WORK / work), math.ceil(work / CALL_WORK)
    for start in range(0, len(triangles), stride):
        some = slice(start, start + stride)
        centres = triangles[some] @ alphabet.points.T
        for each, part in np.ndindex(len(steps), parts):
            grid = module.Grid(steps[each, some], _REACH, sides, parts, part)
            module.run(centres, points, grid, memory, out[each, some])
    return np.asarray(out * (steps[..., None, None] / math.sqrt(2 * math.pi)) ** axes)
