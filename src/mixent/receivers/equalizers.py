"""Linear filters that estimate each stream: LMMSE, zero forcing, and successive cancellation.

They are designed for Gaussian stand-ins for the symbols, which are circular where the noise is.
That makes them the textbook complex filters. All come from factoring [G; I] = Q L, which holds its
digits at any gain, where G is the channel as it acts on white stand-ins.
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
from mixent.search.streams import Streams, stream_of_input

_DEPENDENT = 1e-12  # a column that is this close to the span of others, relative to its length
_TIE = 1e-9  # streams whose errors are this close go in the order of their numbers


class Equalizer(NamedTuple):
    """Each stream's output is `y = gain @ d + leak @ d + filter @ n`, for centred real inputs d.

    `gain` has one block for each stream, and `leak` none. The outputs are scaled so that the
    demapper takes `y - gain @ d` to have the covariance `gain`.
    """

    filter: Array  # (problems, inputs, rows)
    leak: Array  # (problems, inputs, inputs)
    gain: Array  # (problems, inputs, inputs)


def lmmse(batch: Batch, of: Streams) -> Equalizer:
    """Every other stream interferes."""
    stream, rows = stream_of_input(batch), batch.matrices.shape[1]
    basis = np.linalg.qr(_over_identity(batch))[0]
    return _unbiased(batch, basis[:, rows:] @ basis.mT, stream[:, None] != stream)


def sic(batch: Batch, of: Streams) -> Equalizer:
    """The streams `of` are decoded best first, and those decoded no longer interfere."""
    stream, stacked = stream_of_input(batch), _over_identity(batch)
    inverse = np.linalg.qr(stacked)[0][:, batch.matrices.shape[1] :]
    turn = _turns(inverse @ inverse.mT, stream, of)[:, stream]
    # The last column of a QR factor is free of all others, so the first stream goes last.
    order = np.argsort(-turn, axis=1, kind="stable")[:, None]
    basis = np.linalg.qr(np.take_along_axis(stacked, order, axis=2))[0]
    basis = np.take_along_axis(basis, order.argsort(axis=2), axis=2)
    return _unbiased(batch, basis.mT, turn[:, :, None] < turn[:, None])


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


def _unbiased(batch: Batch, estimator: Array, interferes: Array) -> Equalizer:
    """From the rows [W, E] of an estimator, whose error is W n - E x for white stand-ins x."""
    stream, rows = stream_of_input(batch), batch.matrices.shape[1]
    own, whitener = stream[:, None] == stream, _stand_ins(batch)[1]
    scaled = whitener @ np.linalg.solve(estimator[:, :, rows:] * own, estimator)
    filters, leak = scaled[:, :, :rows], -scaled[:, :, rows:] * interferes @ whitener
    return Equalizer(filters, leak, filters @ batch.matrices * own)


def _turns(covariance: Array, stream: Array, of: Streams) -> Array:
    """When each stream is decoded: least error first, as in V-BLAST. The others come after."""
    problems, widths = np.arange(len(covariance)), np.bincount(stream)
    first = np.cumsum(widths) - widths
    turn = np.tile(len(of) + np.arange(len(widths)), (len(problems), 1))
    is_waiting = np.tile(np.isin(np.arange(len(widths)), of), (len(problems), 1))
    for step in range(len(of)):
        error = np.add.reduceat(np.einsum("pii->pi", covariance).clip(0), first, axis=1) / widths
        error = np.where(is_waiting, error, np.inf)
        best = (error <= error.min(axis=1, keepdims=True) * (1 + _TIE)).argmax(axis=1)
        turn[problems, best], is_waiting[problems, best] = step, False
        for offset in range(widths.max()):  # condition on the stream, an input at a time
            column = first[best] + np.minimum(offset, widths[best] - 1)
            row = covariance[problems, column]
            pivot = row[problems, column]
            pivot = np.where((offset < widths[best]) & (pivot > 0), pivot, np.inf)
            covariance = covariance - row[:, :, None] * (row / pivot[:, None])[:, None]
    return turn


def _over_identity(batch: Batch) -> Array:
    gain = batch.matrices @ _stand_ins(batch)[0]
    identity = np.broadcast_to(np.eye(gain.shape[2]), (len(gain), gain.shape[2], gain.shape[2]))
    return np.concatenate([gain, identity], axis=1)


def _stand_ins(batch: Batch) -> tuple[Array, Array]:
    """The square root of the stand-ins' covariance, and its pseudo-inverse."""
    from scipy.linalg import block_diag

    noise = batch.noise
    each = [_roots(c, noise.is_complex, noise.is_proper) for c in batch.constellations]
    root, whitener = (block_diag(*blocks) for blocks in zip(*each, strict=True))
    return root, whitener


@lru_cache(maxsize=256)
def _roots(constellation: Constellation, is_complex: bool, is_proper: bool) -> tuple[Array, Array]:
    points, mass = real_points(constellation, is_complex), constellation.probabilities
    centred = points - points[mass.argmax()]
    centred = centred - mass @ centred
    covariance = centred.T * mass @ centred
    if is_complex and is_proper:
        covariance = real_covariances(complex_covariances(covariance))
    power, directions = np.linalg.eigh(covariance)
    is_used = power > 1e-14 * power.max()
    spread, directions = np.sqrt(power[is_used]), directions[:, is_used]
    return directions * spread @ directions.T, directions / spread @ directions.T
