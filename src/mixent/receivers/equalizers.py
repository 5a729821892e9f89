"""Linear filters that estimate each stream: LMMSE, zero forcing, and successive cancellation.

They are designed for Gaussian stand-ins for the symbols, which are circular where the noise is.
That makes them the textbook complex filters. All come from factoring [G; I] = Q R, where G is the
channel as it acts on white stand-ins.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.base.real_form import complex_covariances, real_covariances
from mixent.inputs.constellation import Constellation
from mixent.search.alphabets import real_points
from mixent.search.batch import Batch
from mixent.search.levels import Levels
from mixent.search.ordering import least_error_first
from mixent.search.streams import Streams, stream_of_input
from mixent.search.triangles import SMALL, inverse_triangles, posterior_precision

_DEPENDENT = 1e-12  # a column that is this close to the span of others, relative to its length
_GRAM_LIMIT = 1e6  # up to this energy, G^T G keeps ten digits beside the noise
_TIE = 1e-9  # streams whose errors are this close go in the order of their numbers


class Equalizer(NamedTuple):
    """Each stream's output is `y = gain @ d + leak @ d + filter @ n`, for centred real inputs d.

    `gain` has one block for each stream, and `leak` none. The outputs are scaled so that the
    demapper takes `y - gain @ d` to have the covariance `gain`.
    """

    filter: Array  # (problems, inputs, rows)
    leak: Array  # (problems, inputs, inputs)
    gain: Array  # (problems, inputs, inputs)

    def on(self, levels: Levels) -> "Equalizer":
        """With the coordinates of these levels in place of the inputs."""
        right = self.filter, levels.gain(self.leak), levels.gain(self.gain)
        return Equalizer(*(levels.gain(matrices.mT).mT for matrices in right))


def lmmse(batch: Batch, of: Streams) -> Equalizer:
    """Every other stream interferes."""
    stream, rows = stream_of_input(batch), batch.matrices.shape[1]
    basis = _orthonormal_rows(_times(batch.matrices, _stand_ins(batch)[0]))
    return _unbiased(batch, basis[:, :, rows:].mT @ basis, stream[:, None] != stream)


def sic(batch: Batch, of: Streams) -> Equalizer:
    """The streams `of` are decoded best first, and those decoded no longer interfere."""
    stream, gain = stream_of_input(batch), _times(batch.matrices, _stand_ins(batch)[0])
    turn = _turns(gain, stream, of)[:, stream]
    # The last column of a QR factor is free of all others, so the first stream goes last.
    basis = _orthonormal_rows(gain, np.argsort(-turn, axis=1, kind="stable"))
    return _unbiased(batch, basis, turn[:, :, None] < turn[:, None])


def zero_forcing(batch: Batch, of: Streams) -> Equalizer:
    """No other stream interferes, at the price of more noise."""
    stream, (_, rows, inputs) = stream_of_input(batch), batch.matrices.shape
    peak = np.abs(batch.matrices).max(axis=1, keepdims=True)
    basis, triangle = np.linalg.qr(batch.matrices / np.where(peak > 0, peak, 1))
    if rows < inputs or np.abs(np.einsum("pii->pi", triangle)).min() < _DEPENDENT:
        why = "has more columns than rows" if rows < inputs else "has dependent columns"
        raise InputError(
            f"Zero forcing cannot separate the streams: H {why}, so it is singular. Use "
            + option("receiver", "lmmse")
            + ", or send fewer streams."
        )
    inverse = np.linalg.solve(triangle, basis.mT)
    own = stream[:, None] == stream
    filters = np.linalg.solve(inverse @ inverse.mT * own, inverse) * peak.mT
    return Equalizer(filters, np.zeros((len(batch), inputs, inputs)), filters @ filters.mT * own)


def is_round(batch: Batch) -> bool:
    """Whether the noise at each stream's output is the same in every direction."""
    return batch.noise.is_proper and all(c.dimensions == 1 for c in batch.constellations)


def _unbiased(batch: Batch, estimator: Array, interferes: Array) -> Equalizer:
    """From the rows [W, E] of an estimator, whose error is W n - E x for white stand-ins x."""
    stream, rows = stream_of_input(batch), batch.matrices.shape[1]
    own, whitener = stream[:, None] == stream, _stand_ins(batch)[1]
    if is_round(batch):  # so that each stream's block is a number
        estimator *= (whitener.diagonal() / np.einsum("pii->pi", estimator[:, :, rows:]))[..., None]
        gain = np.zeros((len(batch), *own.shape))
        np.einsum("pir,pri->pi", estimator[:, :, :rows], batch.matrices, out=_diagonal(gain))
    else:
        estimator = whitener @ np.linalg.solve(estimator[:, :, rows:] * own, estimator)
        gain = estimator[:, :, :rows] @ batch.matrices * own
    leak = _times(estimator[:, :, rows:], -whitener)
    leak *= interferes
    return Equalizer(estimator[:, :, :rows], leak, gain)


def _turns(gain: Array, stream: Array, of: Streams) -> Array:
    """When each stream is decoded: least error first, as in V-BLAST. The others come after."""
    widths = np.bincount(stream)
    turn = np.tile(len(of) + np.arange(len(widths)), (len(gain), 1))
    order = np.zeros((len(gain), 1), int)
    if len(of) > 1:
        root = _orthonormal_rows(gain)[:, :, gain.shape[1] :]
        root = root if len(of) == len(widths) else root[:, :, np.isin(stream, of)]
        order = least_error_first(root.mT @ root, widths[list(of)], _TIE)
    turn[:, of] = order.argsort(axis=1)
    return turn


def _orthonormal_rows(gain: Array, order: Array | None = None) -> Array:
    """Q^T, where the columns are taken in this order and each row keeps its column's place."""
    count, rows, size = gain.shape
    out, gram, each = np.empty((count, size, rows + size)), gain.mT @ gain, np.arange(count)
    is_loud = (np.einsum("pii->p", gram) > _GRAM_LIMIT) | (size > SMALL)
    columns = np.tile(np.arange(size), (count, 1)) if order is None else order
    place = columns.argsort(axis=1)
    if not is_loud.all():
        gram[is_loud] = 0
        precision = posterior_precision(gram, each, np.ones((count, size)), columns)
        root = inverse_triangles(np.linalg.cholesky(precision))
        if order is not None:
            root = root[each[:, None], place].mT[each[:, None], place].mT
        out[:, :, rows:] = root
        np.matmul(root, gain.mT, out=out[:, :, :rows])
    if is_loud.any():  # where only a QR factor holds its digits
        stacked = np.pad(gain[is_loud], ((0, 0), (0, size), (0, 0)))
        stacked[:, rows:] = np.eye(size)
        basis = np.linalg.qr(np.take_along_axis(stacked, columns[is_loud, None], axis=2))[0]
        out[is_loud] = np.take_along_axis(basis, place[is_loud, None], axis=2).mT
    return out


def _diagonal(matrices: Array) -> Array:
    """A view that can be written to."""
    return np.asarray(np.einsum("...ii->...i", matrices))


def _times(matrices: Array, factor: Array) -> Array:
    is_diagonal = np.count_nonzero(factor) == np.count_nonzero(factor.diagonal())
    return np.asarray(matrices * factor.diagonal() if is_diagonal else matrices @ factor)


def _stand_ins(batch: Batch) -> tuple[Array, Array]:
    """The square root of the stand-ins' covariance, and its pseudo-inverse."""
    noise, stream = batch.noise, stream_of_input(batch)
    each = [_roots(c, noise.is_complex, noise.is_proper) for c in batch.constellations]
    both = np.zeros((2, len(stream), len(stream)))
    both[:, stream[:, None] == stream] = np.concatenate(each, axis=1)
    return both[0], both[1]


@lru_cache(maxsize=256)
def _roots(constellation: Constellation, is_complex: bool, is_proper: bool) -> Array:
    """Both blocks of one stream, each as a row."""
    points, mass = real_points(constellation, is_complex), constellation.probabilities
    centred = points - points[mass.argmax()]
    centred = centred - mass @ centred
    covariance = centred.T * mass @ centred
    if is_complex and is_proper:
        covariance = real_covariances(complex_covariances(covariance))
    power, directions = np.linalg.eigh(covariance)
    is_used = power > 1e-14 * power.max()
    spread, directions = np.sqrt(power[is_used]), directions[:, is_used]
    return np.array([(directions * s @ directions.T).ravel() for s in (spread, 1 / spread)])
