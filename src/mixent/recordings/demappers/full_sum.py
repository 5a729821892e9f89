"""The receiver that sums its metric over every input of each independent part."""

import math

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.demappers.demapper import Demapper, Losses
from mixent.recordings.demappers.metric import GaussianMetric
from mixent.recordings.rows import RUN, take
from mixent.recordings.symbols import RecordedSymbols

MOST_LEAVES = 2**16  # of one part
_SCORES_AT_ONCE = 2**16  # so that they stay in the cache
_FEWEST_ROWS = 32  # NumPy reduces narrower columns slowly
_FLOOR = -60.0  # no input is given less than e^-60 of the best one's weight, so no loss is infinite


def leaves_of(metric: GaussianMetric) -> list[int]:
    """How many inputs each part has."""
    return [math.prod(metric.levels.sizes[part].tolist()) for part in metric.parts]


class FullSum(Demapper):
    """Gives each part's input a probability, or with `by_bit`, each of its label bits."""

    name = "Exact()"

    def __init__(self, data: RecordedSymbols, metric: GaussianMetric, by_bit: bool) -> None:
        self.data, self.metric, self.by_bit, self.optimism = data, metric, by_bit, metric.optimism
        self.parts = [_Part(metric, levels) for levels in metric.parts]
        leaves = leaves_of(metric)
        self.work = sum(leaves)
        self.run_length = int(np.clip(_SCORES_AT_ONCE // max(leaves), _FEWEST_ROWS, RUN))

    def __call__(self, rows: range, scale: float, key: Array) -> Losses:
        z = self.metric.whitened(self.data.real_received(rows))
        numbers, terms = take(self.data.numbers, rows), []
        for part in self.parts:
            weights, sent = part.weights(z, scale), part.leaf(numbers)
            if self.by_bit:
                ones, zeros = part.ones @ weights, part.zeros @ weights
                bits = part.ones.take(sent, axis=1)
                terms.append(np.log((ones + zeros) / (bits * ones + (1 - bits) * zeros)))
            else:
                own = weights.take(sent * len(rows) + np.arange(len(rows)))
                terms.append(np.log(weights.sum(axis=0) / own))
        return Losses(np.vstack(terms), nodes=self.work * len(rows))


class _Part:
    """Every input of some levels that interfere with no others."""

    def __init__(self, metric: GaussianMetric, own: Array) -> None:
        levels = metric.levels
        sizes, alphabets = levels.sizes[own], [levels.alphabets[kind] for kind in levels.kind[own]]
        each = list(zip(alphabets, np.indices(tuple(sizes)).reshape(len(own), -1), strict=True))
        x = np.hstack([alphabet.points[symbols] for alphabet, symbols in each])
        self.means = x @ metric.gain[:, np.isin(levels.level_of_column, own)].T
        self.energy = (self.means**2).sum(axis=1) / 2
        self.log_prior = sum(np.log(alphabet.probabilities[symbols]) for alphabet, symbols in each)
        self.ones = np.vstack([alphabet.labels[symbols].T for alphabet, symbols in each]) * 1.0
        self.zeros = 1 - self.ones
        strides = len(x) // np.cumprod(sizes)
        self.places = [a.symbol_of_point * step for a, step in zip(alphabets, strides, strict=True)]
        self.streams = levels.stream[own]

    def leaf(self, numbers: Array) -> Array:
        """Which input each row of point numbers is."""
        pairs = zip(self.places, self.streams, strict=True)
        return np.asarray(sum(place.take(numbers[:, stream]) for place, stream in pairs))

    def weights(self, z: Array, scale: float) -> Array:
        """p(x) q(y | x)^scale over the largest of them: (inputs, rows)."""
        scores = self.means @ (scale * z)
        scores += (self.log_prior - scale * self.energy)[:, None]
        scores -= scores.max(axis=0)
        return np.asarray(np.exp(np.maximum(scores, _FLOOR, out=scores), out=scores))
