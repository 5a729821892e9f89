"""The demapper that sums its metric over every input of each independent part."""

from collections.abc import Iterator

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.demappers.demapper import Demapper, Losses
from mixent.recordings.demappers.metric import Metric, Part, bit_places
from mixent.recordings.rows import RUN, take
from mixent.recordings.symbols import RecordedSymbols

MOST_LEAVES = 2**16  # of one part
_SCORES_AT_ONCE = 2**16  # so that they stay in the cache
_FEWEST_ROWS = 32  # NumPy reduces narrower columns slowly
_LEAST = -60.0  # no input is given less than e^-60 of the best one's weight, so no loss is infinite


class FullSum(Demapper):
    """Gives each part's input a probability, or with `by_bit`, each of its label bits."""

    name = "Exact()"

    def __init__(self, data: RecordedSymbols, metric: Metric, by_bit: bool) -> None:
        self.data, self.metric, self.by_bit, self.optimism = data, metric, by_bit, metric.optimism
        self.coefficients, leaves = metric.coefficients(), metric.leaves
        self.work, self.log_sizes = sum(leaves), np.log(leaves)
        self.run_length = int(np.clip(_SCORES_AT_ONCE // max(leaves), _FEWEST_ROWS, RUN))
        self.places = [np.array([index]) for index in range(len(leaves))]
        if by_bit:
            self.log_sizes = np.full(data.label_bits, np.log(2))
            self.places = [bit_places(metric.levels, data, part.levels) for part in metric.parts]

    def __call__(self, rows: range, scale: float, key: Array) -> Losses:
        ratios = np.empty((len(self.log_sizes), len(rows)))
        for (part, weights, sent), places in zip(
            self._weights(rows, scale), self.places, strict=True
        ):
            if self.by_bit:
                ones, zeros = part.ones @ weights, part.zeros @ weights
                bits = part.ones.take(sent, axis=1)
                ratios[places] = (ones + zeros) / (bits * ones + (1 - bits) * zeros)
            else:
                own = weights.take(sent * len(rows) + np.arange(len(rows)))
                ratios[places] = weights.sum(axis=0) / own
        return Losses(np.log(ratios, out=ratios), nodes=self.work * len(rows))

    def symbol_errors(self, rows: range, scale: float, key: Array) -> Array:
        errors = np.zeros((self.data.streams, len(rows)))
        for part, weights, sent in self._weights(rows, scale):
            for stream in np.unique(part.streams):
                own = part.symbols[part.streams == stream]
                symbol = np.unique(own, axis=1, return_inverse=True)[1].ravel()
                posterior = weights
                if len(own) < len(part.symbols):
                    posterior = np.equal.outer(np.arange(symbol.max() + 1), symbol) @ weights
                errors[stream, posterior.argmax(axis=0) != symbol[sent]] = 1
        return errors

    def _weights(self, rows: range, scale: float) -> Iterator[tuple[Part, Array, Array]]:
        """For each part: p(x) q(y | x)^scale over its largest, (inputs, rows), and the sent x."""
        numbers, features = take(self.data.numbers, rows), self.metric.features(self.data, rows)
        for part, coefficients, own in zip(
            self.metric.parts, self.coefficients, features, strict=False
        ):
            coefficients = scale * coefficients
            coefficients[:, -1] += part.log_prior
            scores = coefficients @ own
            scores -= scores.max(axis=0)
            weights = np.exp(np.maximum(scores, _LEAST, out=scores), out=scores)
            yield part, weights, part.leaf(numbers)
