"""The metric that gives each sent point a mean and a covariance of its own.

Each is drawn towards what the linear fit says, as far as the points' differences could be chance.
So on a linear link, or for a point that was seldom sent, it is about the linear metric.
"""

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.demappers.metric import Metric, Part, product_weights, with_products
from mixent.recordings.fit import NOISE_FLOOR, whitener
from mixent.recordings.rows import runs_in, take
from mixent.recordings.symbols import RecordedSymbols
from mixent.search.levels import Levels

_MOST_VECTORS, _ROWS_PER_VECTOR = 256, 50  # within which all streams are decided together
_SELDOM_WILD = 0.2  # a point that is wild more often than this is only far from the linear fit


class PerPoint(Metric):
    """Few streams are decided together from all receivers, and many one by one after a filter."""

    def __init__(self, data: RecordedSymbols, training: range, levels: Levels) -> None:
        moments, inputs = data.moments(training), data.inputs
        # A pattern repeats its interference too, so each of its symbols counts as one row.
        rows = len(training) / data.repeats
        is_joint = levels.leaves <= min(_MOST_VECTORS, rows // _ROWS_PER_VECTOR)
        self.levels, self.centre = levels, moments.mean[inputs:]
        self.part = np.zeros(len(levels), int) if is_joint else levels.stream
        floor = NOISE_FLOOR * np.repeat(np.maximum(data.power, 1e-200), 1 + data.is_complex)
        whiten = whitener(moments.covariance[inputs:, inputs:] + np.diag(floor))
        estimate = moments.covariance[:inputs, inputs:] @ whiten.T
        stream = data.stream_of_column.repeat(1 + data.is_complex)
        self.filters = [whiten]
        if not is_joint:
            # The same directions as each stream's best linear estimate, at unit variance.
            bases = (np.linalg.svd(estimate[stream == s], False)[2] for s in range(data.streams))
            self.filters = [basis @ whiten for basis in bases]
        self.sums = [sums / data.repeats for sums in self._sums(data, training)]

    def features(self, data: RecordedSymbols, rows: range) -> list[Array]:
        centred = (data.real_received(rows) - self.centre).T
        return [
            np.vstack([with_products(own @ centred), np.ones(len(rows))]) for own in self.filters
        ]

    def coefficients(self) -> list[Array]:
        each = []
        for part, sums, own in zip(self.parts, self.sums, self.filters, strict=True):
            means, covariances = _gaussians(part, sums, len(own))
            precisions = np.linalg.inv(covariances)
            pulls = np.einsum("mij,mj->mi", precisions, means)
            constants = (pulls * means).sum(axis=1) + np.linalg.slogdet(covariances)[1]
            each.append(np.c_[-product_weights(precisions) / 2, pulls, -constants / 2])
        return each

    def _sums(self, data: RecordedSymbols, training: range) -> list[Array]:
        """For each part, the features summed over the rows of each input: (inputs, features)."""
        totals: list[Array] = [np.zeros(())] * len(self.parts)
        for rows in runs_in(training):
            is_wild = np.zeros(len(rows), int) if data.wild is None else take(data.wild, rows)
            for index, features in enumerate(self.features(data, rows)):
                part = self.parts[index]
                cells = part.leaf(take(data.numbers, rows)) + len(part.x) * is_wild
                sums = [np.bincount(cells, own, 2 * len(part.x)) for own in features]
                totals[index] = totals[index] + np.transpose(sums)
        tame_and_wild = (np.split(total, 2) for total in totals)
        return [
            tame + wild * (wild[:, -1:] > 1 + _SELDOM_WILD * tame[:, -1:])
            for tame, wild in tame_and_wild
        ]


def _gaussians(part: Part, sums: Array, size: int) -> tuple[Array, Array]:
    """The mean and the covariance of each input, from the sums of its features."""
    counts, (first, second) = sums[:, -1], np.triu_indices(size)
    own_means = sums[:, -1 - size : -1] / np.maximum(counts, 1e-9)[:, None]
    scatter = np.empty((len(sums), size, size))
    scatter[:, first, second] = scatter[:, second, first] = sums[:, : len(first)]
    scatter -= counts[:, None, None] * own_means[:, :, None] * own_means[:, None]
    freedom, identity = np.maximum(counts - 1, 0), np.eye(size)
    # One imagined row of the overall variance would swamp a clean link, so it is only a floor.
    pooled = scatter.sum(axis=0) / freedom.sum() if freedom.sum() > size else identity
    pooled = pooled + NOISE_FLOOR * identity
    whiten = whitener(pooled)

    roots, design = np.sqrt(counts)[:, None], np.c_[part.x, np.ones(len(sums))]
    linear = design @ np.linalg.lstsq(roots * design, roots * own_means)[0]
    offsets = (own_means - linear) * (counts > 0)[:, None]
    trust = _trust(((offsets @ whiten.T) ** 2).sum(axis=1), counts, size)
    means = linear + trust[:, None] * offsets

    own = scatter / np.maximum(freedom, 1)[:, None, None]
    misfit = ((whiten @ own @ whiten.T - identity) ** 2).sum(axis=(1, 2))
    weight = np.minimum(_trust(misfit, freedom, size * (size + 1)), freedom / (freedom + size + 2))
    covariances = pooled + weight[:, None, None] * (own - pooled) + NOISE_FLOOR * identity
    return means, covariances * (1 + trust / np.maximum(counts, 1))[:, None, None]


def _trust(squares: Array, counts: Array, chance: float) -> Array:
    """How far to believe estimates whose squared sizes chance alone makes `chance` / `counts`."""
    real = max(float(squares @ counts) - chance * np.count_nonzero(counts), 0) / max(
        counts.sum(), 1
    )
    return np.asarray(real * counts / (real * counts + chance))
