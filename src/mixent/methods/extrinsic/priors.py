"""A priori LLRs of the label bits: drawing them, using them, and taking them out again."""

from collections.abc import Iterator

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import child_keys, draw_normals
from mixent.metrics.binary import llr_deviation
from mixent.search.levels import Levels

_PRIOR_STREAM = 2**43  # the child of a sample's key that draws its LLRs
_CERTAIN = 40.0  # a larger LLR changes no digit
_LEAST = 1e-300


class Priors:
    """LLRs are log P(0) / P(1), as (samples, levels, bits). Laws are (samples, levels, symbols).

    A level with fewer bits is padded with bits that are always 0, and so cost nothing.
    """

    def __init__(self, levels: Levels, information: float) -> None:
        """A lone level may stand for any number of them, as in a sequence."""
        self.levels, self.kind, self.deviation = levels, levels.kind, llr_deviation(information)
        self.information = information
        tables, bits = levels.tables, max(a.labels.shape[1] for a in levels.alphabets)
        self.labels = np.zeros((*tables.log_prior.shape, bits))
        for own, alphabet in zip(self.labels, levels.alphabets, strict=True):
            own[: len(alphabet.labels), : alphabet.labels.shape[1]] = alphabet.labels
        is_symbol = np.arange(tables.log_prior.shape[1]) < tables.size[:, None]
        self.log_prior, self.points = np.where(is_symbol, tables.log_prior, -np.inf), tables.points

    def draw(self, keys: Array, symbols: Array) -> Array:
        """Consistent Gaussian LLRs of the sent symbols' bits."""
        signs = 1 - 2 * self.labels[self.kind, symbols]
        noise = draw_normals(child_keys(keys, _PRIOR_STREAM), signs[0].size).reshape(signs.shape)
        llrs = self.deviation * (self.deviation / 2 * signs + noise)
        return np.asarray(llrs.clip(-_CERTAIN, _CERTAIN))

    def log_laws(self, llrs: Array) -> Array:
        """Of each level, given its LLRs alone. The likeliest symbol has 0."""
        return _from_top(self.log_prior[self.kind] - self._times(llrs, self.labels.mT))

    def moments(self, laws: Array) -> tuple[Array, Array]:
        """The mean and the variance of each column: (samples, columns). A law may have any sum."""
        powers = [np.ones_like(self.points[..., :1]), self.points, self.points**2]
        sums = self._times(laws, np.concatenate(powers, axis=2))
        level, axis = self._columns
        mean, square = (
            sums[:, level, first + axis] / sums[:, level, 0]
            for first in (1, 1 + self.points.shape[2])
        )
        return mean, square - mean**2

    def covariances(self, laws: Array, mean: Array) -> Iterator[tuple[Array, Array]]:
        """For each other place in a level: each column's partner there, and their covariance."""
        (level, axis), width = self._columns, self.points.shape[2]
        for step in range(1, width):
            products = self.points * np.roll(self.points, -step, axis=2)
            sums = self._times(laws, np.dstack([products, np.ones_like(products[..., :1])]))
            place = (axis + step) % width
            is_there = place < self.levels.widths[level]
            partner = self.levels.first_column[level] + place * is_there
            product = sums[:, level, axis] / sums[:, level, -1]
            yield partner, (product - mean * mean[:, partner]) * is_there

    def tilted(self, log_laws: Array, strength: Array, evidence: Array) -> Array:
        """Times exp(evidence x - strength x^2 / 2) in each column."""
        (level, axis), width = self._columns, self.points.shape[2]
        slopes = np.zeros((*log_laws.shape[:2], 2 * width))
        slopes[:, level, axis], slopes[:, level, width + axis] = evidence, -strength / 2
        powers = np.concatenate([self.points, self.points**2], axis=2)
        return _from_top(log_laws + self._times(slopes, powers.mT))

    @property
    def _columns(self) -> tuple[Array, Array]:
        """The level of each column, and its place there."""
        level = self.levels.level_of_column
        return level, np.arange(len(level)) - self.levels.first_column[level]

    def bit_laws(self, laws: Array) -> Array:
        """The chances of 0 and of 1: (2, samples, levels, bits)."""
        return np.array([self._times(laws, 1 - self.labels), self._times(laws, self.labels)])

    def _times(self, rows: Array, matrices: Array) -> Array:
        """Each level's row times the matrix of its kind, in one product for each sample."""
        if len(matrices) == 1:
            return np.asarray(rows @ np.ascontiguousarray(matrices[0]))
        out = np.empty((*rows.shape[:2], matrices.shape[2]))
        for kind, matrix in enumerate(matrices):
            out[:, self.kind == kind] = rows[:, self.kind == kind] @ matrix
        return out


def _from_top(logs: Array) -> Array:
    """NumPy is slow along a short last axis, so that one goes first."""
    return np.asarray(logs - np.moveaxis(logs, 2, 0).copy().max(axis=0)[..., None])


def extrinsic(bit_laws: Array, llrs: Array) -> Array:
    """With each bit's own LLR taken out of its posterior."""
    zero, one = bit_laws[0], bit_laws[1] * np.exp(llrs)
    return np.asarray(np.array([zero, one]) / (zero + one))


def cross_entropy(law: Array, guess: Array) -> Array:
    """Of laws of bits, summed over the bits of each level: (samples, levels)."""
    return np.asarray(-np.einsum("vnlb,vnlb->nl", law, np.log(np.maximum(guess, _LEAST))))
