"""Numerical integration, for scalar channels and those that fall apart into them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixent.base.advice import RAISE_TOL
from mixent.base.arrays import Array
from mixent.base.real_form import complex_covariances
from mixent.kernels.layout import BIT_ENTROPY, ERROR
from mixent.methods.method import Method
from mixent.methods.path import Assumptions, Path, shared_with_run
from mixent.methods.problem import MatrixProblem
from mixent.metrics.quantity import Quantity
from mixent.metrics.scalar.integral import integral_work, integrate
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.bits import bits_of
from mixent.search.levels import Levels
from mixent.search.ordering import interferes

_MOST_REFINEMENT = {1: 2, 2: 4, 3: 4, 4: 2}  # by the number of axes
_MANY_LEVELS = 512  # from here on, a Gram matrix takes noticeable time
_CLEARLY = 1e-9  # a cosine far above rounding
_APART = "it needs streams that do not interfere"


@dataclass(frozen=True)
class Quadrature(Method, name="quadrature"):
    """Integrate over the output on a grid, with no sampling.

    The value is right to about 1e-9 bit for square QAM, and 1e-6 for other formats in the plane.
    It needs streams that do not interfere: H has one column, or orthogonal ones after whitening.
    A symbol may span up to four real dimensions.

    Examples
    --------
    >>> import mixent as mx
    >>> round(mx.mutual_information(mx.Channel(1, "qam16"), 10, method="quadrature").value, 6)
    3.163943
    """

    has_paths = True


class SeparateIntegrals(Path[MatrixProblem]):
    """One integral for each stream, or for each of its axes where those do not interfere."""

    name = "Quadrature"
    kind = MatrixProblem
    methods = ("quadrature",)
    draws_samples = False
    is_short_cut = True
    quick_work = 6e8  # a few seconds

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        quantity = problem.quantity
        yield quantity.metric.integrand is not None, "it has no integral for this quantity"
        yield _as_metric(problem)[0], _APART
        yield ~np.isnan(_whole_work(problem)), _APART
        yield np.isfinite(_whole_work(problem)), "a symbol spans more than 4 real dimensions"

    def cost(self, problem: MatrixProblem) -> Array:
        return _whole_work(problem)

    def set_up_work(self, problem: MatrixProblem) -> float:
        return 0.0

    def prepare(self, problem: MatrixProblem) -> Averages:
        quantity, batch = problem.quantity, problem.batch
        found = integrate_levels(_as_metric(problem)[1], quantity.metric, problem.settings)
        return replace(found, extras=quantity.terms_of_metric(batch, found.extras))


@shared_with_run
def _as_metric(problem: MatrixProblem) -> tuple[Array | bool, Batch]:
    return problem.quantity.as_metric(problem.batch)


@shared_with_run
def _whole_work(problem: MatrixProblem) -> Array:
    return quadrature_work(_as_metric(problem)[1], problem.quantity.metric)


def quadrature_work(batch: Batch, quantity: Quantity) -> Array:
    """For each channel. It is infinite for too wide a symbol, and NaN where streams interfere."""
    work = np.full(len(batch), np.nan)
    for levels, is_apart in _finest_levels(batch, quantity):
        work[is_apart] = _work(batch.subset(is_apart), levels, quantity)
    return work


def integrate_levels(batch: Batch, quantity: Quantity, settings: Settings) -> Averages:
    """On channels whose work is finite."""
    return Averages.merged(
        [
            (np.flatnonzero(is_apart), _refined(batch.subset(is_apart), levels, quantity, settings))
            for levels, is_apart in _finest_levels(batch, quantity)
        ]
    )


def _finest_levels(batch: Batch, quantity: Quantity) -> Iterator[tuple[Levels, Array]]:
    """Single axes, then whole streams, each with the channels on which they do not interfere."""
    is_left = np.ones(len(batch), bool)
    for split in (True, False):
        levels = quantity.levels(batch, split)
        is_apart = is_left.copy()
        if not batch.is_one_column:
            is_apart &= ~_interferes(batch, levels)
        if is_apart.any():
            yield levels, is_apart
        if not (is_left := is_left & ~is_apart).any():
            return


def _interferes(batch: Batch, levels: Levels) -> Array:
    """On a large channel, a clear overlap with the first level spares the Gram matrix."""
    gain = levels.gain(batch.matrices)
    if len(levels) >= _MANY_LEVELS:
        lengths = np.sqrt(np.einsum("prc,prc->pc", gain, gain))
        overlaps = np.abs(gain[:, None, :, 0] @ gain)[:, 0] > _CLEARLY * lengths[:, :1] * lengths
        if overlaps[:, levels.widths[0] :].any(axis=1).all():
            return np.ones(len(batch), bool)
    return interferes(gain, levels)


def _work(batch: Batch, levels: Levels, quantity: Quantity, refinement: int = 1) -> Array:
    """For each channel."""
    assert quantity.integrand is not None
    energy, work = (levels.gain(batch.matrices) ** 2).sum(axis=1), np.zeros(len(batch))
    for kind, alphabet in enumerate(levels.alphabets):
        snr = energy[:, levels.columns_of_kind(kind)].mean(axis=2)
        work += integral_work(alphabet, quantity.integrand, snr, refinement).sum(axis=1)
    return work


def _refined(
    batch: Batch, levels: Levels, quantity: Quantity, settings: Settings, refinement: int = 1
) -> Averages:
    """Each channel that misses `tol` is integrated again on a finer grid, while work is left."""
    found, widest = _integrate(batch, levels, quantity, refinement), int(levels.widths.max())
    is_wide, finer = found.upper - found.lower > 2 * settings.tol, 2 * refinement
    if is_wide.any() and finer <= _MOST_REFINEMENT[widest]:
        is_wide &= _work(batch, levels, quantity, finer) <= settings.budget
    if finer > _MOST_REFINEMENT[widest] or not is_wide.any():
        return found
    again = _refined(batch.subset(is_wide), levels, quantity, settings, finer)
    rows = np.flatnonzero(~is_wide), np.flatnonzero(is_wide)
    return Averages.merged([(rows[0], found.rows(~is_wide)), (rows[1], again)])


def _integrate(batch: Batch, levels: Levels, quantity: Quantity, refinement: int) -> Averages:
    assert quantity.integrand is not None
    gain, error, integrals = levels.gain(batch.matrices), np.zeros(len(batch)), []
    work = 0.0
    for kind, alphabet in enumerate(levels.alphabets):
        axes = alphabet.points.shape[1]
        columns = gain[:, :, levels.columns_of_kind(kind)].transpose(0, 2, 1, 3)
        if axes == 1:
            triangles = np.sqrt((columns**2).sum(axis=2, keepdims=True))
        else:
            padding = np.zeros((*columns.shape[:2], axes, axes))
            triangles = np.linalg.qr(np.concatenate([columns, padding], axis=2), mode="r")
        values, errors, spent = integrate(
            triangles.reshape(-1, axes, axes), alphabet, quantity.integrand, refinement
        )
        integrals.append(values.reshape(*columns.shape[:2], *values.shape[1:]))
        error += errors.reshape(len(batch), -1).sum(axis=1)
        work += spent
    by_stream = np.zeros((len(batch.constellations), len(batch)))
    for kind, each in enumerate(integrals):
        np.add.at(by_stream, levels.stream[levels.kind == kind], np.einsum("plii->lp", each))
    value, extras = by_stream.sum(axis=0), {"by_stream": by_stream.T}
    if quantity.integrand == BIT_ENTROPY:
        bits = bits_of(levels)
        left = bits.gather([np.einsum("plii->pli", each) for each in integrals])
        value, extras = levels.entropy - value, bits.terms(bits.entropies - left)
    if quantity.integrand == ERROR:
        extras = {"error_matrix": _error_matrix(batch, levels, integrals)}
    averages = Averages.certain(value - error, value + error, value, RAISE_TOL)
    return replace(averages, extras=extras, work=work)


def _error_matrix(batch: Batch, levels: Levels, blocks: list[Array]) -> Array:
    matrix = np.zeros((len(batch), len(levels.mean), len(levels.mean)))
    for kind, block in enumerate(blocks):
        inputs = levels.first_input[levels.kind == kind, None] + np.arange(block.shape[-1])
        matrix[:, inputs[:, :, None], inputs[:, None, :]] += block
    return complex_covariances(matrix) if batch.noise.is_complex else matrix
