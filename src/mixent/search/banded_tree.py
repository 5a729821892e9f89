"""The search tree of a long block of a filter, in time and memory linear in its length.

As for dense channels, L^T L = A^T A + I, where A is the whole convolution with its tail. L is
banded, and away from the block's end its columns are the filter's spectral factor.
"""

from dataclasses import dataclass

import numpy as np

from mixent.base.arrays import Array
from mixent.kernels.layout import BLOCK, Targets, Trees, make_beam
from mixent.search.filters import Filter
from mixent.search.levels import Levels
from mixent.search.search_trees import Sent

_BAND_DOUBLES = 2**24  # of the factor, which is held about three times over while it is built
_ENTRY_WORK, _PRODUCT_WORK = 7, 0.008  # to copy an entry of the band, and to factor it
_SETTLED = 1e-12  # columns that differ by less than this share of their size are stored once


@dataclass(frozen=True, eq=False)
class BandedTree:
    """Levels follow time, with the first symbol at the root."""

    levels: Levels  # that are searched
    whole: Levels  # that are sent, of which any further ones are taken as Gaussian
    outputs: int
    gains: Array  # (taps, rows, columns of one symbol)
    band: Array  # (columns, reach) each column of L from the diagonal down
    trees: Trees

    @property
    def reach(self) -> int:
        return int(self.band.shape[1])

    def from_draws(self, symbols: Array, noise: Array) -> tuple[Targets, Sent]:
        """Targets for symbols (blocks, levels) and white noise (blocks, outputs, rows).

        Both may be longer than the block.
        """
        from scipy import fft
        from scipy.linalg.lapack import dtbtrs

        levels, whole, count = self.levels, self.whole, len(symbols)
        size = fft.next_fast_len(int(whole.stream[-1]) + len(self.gains), real=True)
        response = fft.rfft(self.gains, size, axis=0).conj()
        heard = fft.rfft(noise[:, : self.outputs], size, axis=1)
        spectrum = (heard[..., None] * response).sum(axis=2)
        matched = fft.irfft(np.asarray(spectrum), size, axis=1).reshape(count, -1)[
            :, : whole.columns
        ]
        x = whole.coordinates(symbols[:, : len(whole)])
        solved = dtbtrs(self.band.T, (matched - x).T, uplo="L", trans="T")[0].T
        residual = np.zeros((count, levels.columns + BLOCK))
        residual[:, :-BLOCK], x = solved[:, : levels.columns], x[:, : levels.columns]
        symbols = np.ascontiguousarray(symbols[:, : len(levels)])
        log_prior = levels.tables.log_prior[levels.kind, symbols].sum(axis=1)
        sent = Sent((x**2).sum(axis=1), (residual**2).sum(axis=1), log_prior)
        return Targets(np.zeros(count, np.int64), symbols, residual), sent


def block_levels(part: Filter, length: int) -> Levels:
    """Those of `length` symbols, in order of time."""
    one = part.levels("split")
    time = np.repeat(np.arange(length), len(one))
    return Levels(
        one.alphabets, np.tile(one.kind, length), time, time * part.rows, np.tile(one.mean, length)
    )


def longest_block(part: Filter) -> int:
    """The most symbols whose factor fits in memory. Its band is no longer than the block."""
    entries = _BAND_DOUBLES // part.levels("split").columns ** 2
    return int(entries / min(len(part.taps), entries**0.5))


def factoring_work(part: Filter, length: int) -> float:
    """About what `banded_tree` takes, in nodes of a search."""
    width = part.levels("split").columns
    reach = width * min(len(part.taps), length)
    return float(width * length * reach * (_ENTRY_WORK + _PRODUCT_WORK * reach))


def banded_tree(part: Filter, length: int, unsearched: int = 0) -> BandedTree:
    """Factor a lone block of `length` symbols, with its whole tail.

    If `unsearched` symbols follow them, the outputs end with the last symbol instead, so that they
    do not depend on what comes after it. Those symbols must be at least the filter's memory.
    """
    from scipy.linalg import cholesky_banded

    total, gains = length + unsearched, part.gains("split")
    levels, whole = block_levels(part, length), block_levels(part, total)
    # LAPACK factors from the first column and we need it from the last, so flip both ways.
    gram = np.tile(_from_diagonal(_products(gains))[::-1, : whole.columns][:, ::-1], (total, 1))
    if unsearched:
        last = _from_diagonal(_partial_products(gains))[:, ::-1, ::-1].reshape(-1, gram.shape[1])
        gram[: len(last)] = last
    band = np.ascontiguousarray(cholesky_banded(gram.T, overwrite_ab=True)[::-1, ::-1].T)
    del gram
    outputs, trees = (
        total + part.memory * (not unsearched),
        trees_of_band(levels, band[: levels.columns]),
    )
    return BandedTree(levels, whole, outputs, gains, band, trees)


def trees_of_band(levels: Levels, band: Array) -> Trees:
    """For a block's levels, and each column of L from the diagonal down."""
    stored, place = _distinct_columns(band, int(levels.widths[levels.stream == 0].sum()))
    stride = (make_beam(1, levels.tables, band.shape[1]).depth + 3) * BLOCK
    entries = np.zeros((len(stored), stride))
    entries[:, BLOCK : BLOCK + band.shape[1]] = stored
    return Trees(
        entries.reshape(1, -1),
        place * stride + BLOCK - np.arange(len(band)),
        levels.kind[None],
        np.arange(len(levels))[None] == 0,
        np.ones((1, len(band))),
        np.zeros((1, len(band))),
    )


def _products(gains: Array) -> Array:
    """The blocks of A^T A between a symbol and each later one: (lags, columns, columns)."""
    taps = len(gains)
    return np.array(
        [np.einsum("lrb,lra->ba", gains[: taps - lag], gains[lag:]) for lag in range(taps)]
    )


def _partial_products(gains: Array) -> Array:
    """The same from a symbol's first output, its first two, and so on, along a first axis."""
    earlier = np.subtract.outer(*[np.arange(len(gains))] * 2)
    later = gains[earlier] * (earlier >= 0)[:, :, None, None]
    return np.asarray(np.einsum("lkrb,lra->lkba", later, gains).cumsum(axis=0))


def _from_diagonal(products: Array) -> Array:
    """One symbol's columns of A^T A + I, from the diagonal down: (..., columns, reach)."""
    *leading, taps, width, _ = products.shape
    stacked = np.zeros((*leading, (taps + 1) * width, width))
    stacked[..., :-width, :] = products.reshape(*leading, -1, width)
    stacked[..., :width, :] += np.eye(width)
    return np.stack([stacked[..., a : a + taps * width, a] for a in range(width)], axis=-2)


def _distinct_columns(band: Array, width: int) -> tuple[Array, Array]:
    """Store the settled columns once, which keeps them in the cache. Also gives their places."""
    periods = band.reshape(-1, width * band.shape[1])
    apart = periods - periods[0]
    is_settled = np.abs(apart, out=apart).max(axis=1) <= _SETTLED * np.abs(periods[0]).max()
    skipped = (int(np.cumprod(is_settled).sum()) - 1) * width
    column = np.arange(len(band))
    return band[skipped:], np.where(column < skipped, column % width, column - skipped)
