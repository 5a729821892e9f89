"""Gaussian fading that is drawn with one column near the span of the others.

A linear receiver errs only where such a column is weak. Let g_k be the squared distance of column k
from that span. Zero forcing has an SNR in proportion to g_k, and the other filters have more. So
the union bound of a matrix is at most the sum of C_k exp(-t_k g_k). Given the other columns, a tilt
by one such term leaves column k Gaussian. The draws mix these tilts with the plain law.
"""

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import draw_uniforms
from mixent.methods.error_rates.filter_events import (
    LARGEST_SAMPLE,
    event_shares,
    events_of,
    largest_sample,
)
from mixent.models.scattering import Scattering
from mixent.receivers.detectors import FilterDetector
from mixent.search.decisions import Decisions

_COLUMN_STREAM = 6 << 32
_MOST_CONDITION = 1e6


def has_free_columns(model: Scattering) -> bool:
    """Whether each column keeps a part of its own, in every direction, given the others."""
    rows, columns = model.mean.shape
    is_square = model.left.shape == (rows, rows) and model.right.shape == (columns, columns)
    sides = model.left, model.right
    return is_square and rows >= columns and max(map(np.linalg.cond, sides)) < _MOST_CONDITION


def safe_slope(decisions: Decisions, detector: FilterDetector) -> float:
    """The tilt at which the Chernoff bound of a Gaussian with the filter's own SNR, weakened by
    twice this slope, holds for the true interference."""
    if detector.is_zero_forcing:
        return 0.5
    levels = decisions.levels
    variance = np.bincount(levels.stream[levels.level_of_column], levels.variances)
    inputs = np.array([len(alphabet.basis) for alphabet in levels.alphabets])[levels.kind]
    largest = np.array(
        [a.variance_proxy * np.linalg.norm(a.basis, 2) ** 2 for a in levels.alphabets]
    )
    assumed = np.maximum(variance[levels.stream] / inputs, 1e-300)
    return float(0.5 / max((largest[levels.kind] / assumed).max(), 1))


class WeakColumns:
    """`union` is a certain bound on the mean of the matrices' union bounds."""

    def __init__(self, model: Scattering, decisions: Decisions, detector: FilterDetector) -> None:
        slope, feeds = safe_slope(decisions, detector), detector.feeds_back
        self.model, levels, (rows, columns) = model, decisions.levels, model.mean.shape
        factor, square = np.zeros(columns), np.full(columns, 1e6)
        for kind, alphabet in enumerate(levels.alphabets):
            events, streams = events_of(alphabet, decisions), levels.stream[levels.kind == kind]
            chance = alphabet.probabilities[events.pairs[:, 0]] * np.exp(slope * events.log_odds)
            np.add.at(factor, streams, event_shares(decisions, kind, feeds) @ chance)
            lengths = ((events.steps @ alphabet.basis.T) ** 2).sum(axis=1)
            np.minimum.at(square, streams, lengths.min(initial=np.inf))
        self.tilt = slope / 4 * square * model.received_powers.min()
        self.mean = np.linalg.solve(model.left, model.mean)
        precision = np.linalg.inv(model.right.conj().T @ model.right)
        self.centre = self.mean @ precision / precision.diagonal().real
        self.shrink, self.freedom = (
            1 / (1 + self.tilt / precision.diagonal().real),
            rows - columns + 1,
        )
        certain = (np.abs(self.centre) ** 2).sum(axis=0) * (columns == 1)
        bounds = np.maximum(factor * np.exp(self._log_mean(certain)), 1e-300)
        self.union, self.shares = float(bounds.sum()), bounds / bounds.sum()
        self.largest = LARGEST_SAMPLE * float(largest_sample(np.array(self.union)))

    def _log_mean(self, outside: Array) -> Array:
        """Of each tilt, where its column's conditional mean has this much outside the span."""
        return np.asarray(self.freedom * np.log(self.shrink) - self.tilt * self.shrink * outside)

    def draw(self, keys: Array) -> tuple[Array, Array]:
        """Matrices, and their weights."""
        each, uniform = np.arange(len(keys)), draw_uniforms(keys, 2, _COLUMN_STREAM)
        matrices = self.mean + self.model.entries(keys) @ self.model.right
        column = np.minimum(self.shares.cumsum().searchsorted(uniform[:, 0]), len(self.shares) - 1)
        shrink = np.where(uniform[:, 1] * (1 + self.union) < 1, self.shrink[column], 1)[:, None]
        own, centre = matrices[each, :, column], self.centre.T[column]
        change = (np.sqrt(shrink) - 1) * (own - centre) + (shrink - 1) * centre
        basis, duals = _duals(matrices)
        dual = duals[each, :, column]
        along = dual * ((dual.conj() * change).sum(axis=1) / _square(dual))[:, None]
        inside = (basis @ (basis.conj().mT @ change[:, :, None]))[:, :, 0]
        matrices[each, :, column] += change - inside + along

        basis, duals = _duals(matrices)
        distance = 1 / _square(duals)
        outside = _square(self.centre - basis @ (basis.conj().mT @ self.centre))
        outside += np.abs((duals.conj() * self.centre).sum(axis=1)) ** 2 * distance
        logs = np.log(self.shares) - self.tilt * distance - self._log_mean(outside)
        ratio = np.exp(np.minimum(logs, 700)).sum(axis=1)
        return self.model.left @ matrices, (1 + self.union) / (self.union + ratio)


def _duals(matrices: Array) -> tuple[Array, Array]:
    """A basis of the columns' span, and for each column the vector in it that sees no other."""
    basis, triangle = np.linalg.qr(matrices)
    return basis, np.linalg.solve(triangle, basis.conj().mT).conj().mT


def _square(vectors: Array) -> Array:
    return np.asarray((np.abs(vectors) ** 2).sum(axis=1))
