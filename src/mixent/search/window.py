"""A short window of an endless sequence as two search trees, whatever the filter's length.

In one, all symbols outside the window are revealed. The other knows only the outputs, and takes
the symbols outside as Gaussian: it starts from the linear equalizer's estimate, with the
covariance of that estimate's errors in place of the noise's.
"""

from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array, row_by_row
from mixent.base.caching import cached_property
from mixent.kernels.layout import BLOCK, Targets, Trees
from mixent.search.banded_tree import block_levels, trees_of_band
from mixent.search.filters import Filter

_CUT_OFF = 1e-3  # the error, against the noise, from outputs that the equalizer does not see
_LONGEST_EQUALIZER = 2**14  # taps on each side


class Search(NamedTuple):
    """What the sandwich needs for some blocks."""

    trees: Trees
    targets: Targets


class Window:
    """`length` symbols in the middle of a block of `period`, of which the first outputs are unseen.

    The block is convolved around a circle. Past the first `memory`, its outputs are those of the
    endless sequence.
    """

    def __init__(self, part: Filter, length: int, equalizer: int) -> None:
        """`equalizer` is how many outputs on each side of the window the equalizer needs."""
        from scipy import fft

        self.memory, self.levels = part.memory, block_levels(part, length)
        self.period = fft.next_fast_len(length + part.memory + 2 * equalizer, real=True)
        self.times = slice(part.memory + equalizer, part.memory + equalizer + length)
        self.whole = block_levels(part, self.period)
        self.response, gram = _response(part, self.period)
        self.errors = np.linalg.inv(gram)
        self.told = _lower_factor(self._toeplitz(gram, length))
        self.blind = _lower_factor(np.linalg.inv(self._toeplitz(self.errors, length)))
        self.whitener = np.linalg.inv(self.told)
        self.trees = [trees_of_band(self.levels, _band(L)) for L in (self.told, self.blind)]

    def from_draws(self, symbols: Array, noise: Array) -> tuple[Array, Search, Search]:
        """From a whole block: the window's symbols, and its searches with and without the rest."""
        count, residuals = len(symbols), self.residuals(self.whole.coordinates(symbols), noise)
        sent = symbols.reshape(count, self.period, -1)[:, self.times].reshape(count, -1).copy()
        told, blind = (
            Search(trees, Targets(np.zeros(count, np.int64), sent, np.pad(r, ((0, 0), (0, BLOCK)))))
            for trees, r in zip(self.trees, residuals, strict=True)
        )
        return sent, told, blind

    def residuals(self, coordinates: Array, noise: Array) -> tuple[Array, Array]:
        """v - L x at the sent leaf of each tree, from the coordinates of a whole block."""
        from scipy import fft

        def filtered(response: Array, signal: Array) -> Array:
            inputs = fft.rfft(signal.mT)[:, None]
            spectrum = (np.ascontiguousarray(response.transpose(1, 2, 0)) * inputs).sum(axis=2)
            return np.asarray(fft.irfft(spectrum, self.period).mT)

        count, matched = len(noise), self.response.conj().mT
        x = coordinates.reshape(count, self.period, -1)
        z = filtered(self.response, x) + noise
        z[:, : self.memory] = 0
        error = (filtered(self.errors @ matched, z) - x)[:, self.times].reshape(count, -1)
        pull = (filtered(matched, noise) - x)[:, self.times].reshape(count, -1)
        return pull @ self.whitener, error @ self.blind.T

    def estimate(self, target: Array) -> Array:
        """The linear equalizer's, from v on the tree that knows only the outputs."""
        return row_by_row(target, self._blind_inverse)

    @cached_property
    def _blind_inverse(self) -> Array:
        return np.asarray(np.linalg.inv(self.blind).T)

    def _toeplitz(self, spectrum: Array, length: int) -> Array:
        """The window's block of the matrix with this spectrum."""
        lags = np.fft.irfft(spectrum, self.period, axis=0)
        blocks = lags[np.arange(length)[:, None] - np.arange(length)]
        return np.asarray(blocks.transpose(0, 2, 1, 3).reshape(self.levels.columns, -1))


def equalizer_reach(part: Filter) -> int:
    """How many outputs on each side of a symbol the linear equalizer needs."""
    size = 4 * _LONGEST_EQUALIZER
    response, gram = _response(part, size)
    taps = np.fft.irfft(np.linalg.solve(gram, response.conj().mT), size, axis=0)
    energy = (taps**2).sum(axis=(1, 2)) * (1 + part.power * part.powers.most)
    beyond = np.cumsum(energy[size // 2 : 0 : -1] + energy[size // 2 :])
    return int(np.clip((beyond > _CUT_OFF).sum(), part.memory + 1, _LONGEST_EQUALIZER))


def _response(part: Filter, size: int) -> tuple[Array, Array]:
    """A and A^T A + I at each frequency."""
    response = np.fft.rfft(part.gains("split"), size, axis=0)
    return response, response.conj().mT @ response + np.eye(response.shape[2])


def _lower_factor(matrix: Array) -> Array:
    """The lower triangular L with L^T L = matrix."""
    flipped = (matrix + matrix.T)[::-1, ::-1] / 2
    return np.ascontiguousarray(np.linalg.cholesky(flipped).T[::-1, ::-1])


def _band(factor: Array) -> Array:
    """Each column from the diagonal down."""
    index = np.arange(len(factor))
    return np.asarray(
        np.pad(factor, ((0, len(index)), (0, 0)))[index[:, None] + index, index[:, None]]
    )
