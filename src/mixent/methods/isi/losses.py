"""The quantities that are a mean loss of each symbol's posterior: the GMI and the MMSE."""

import math
from abc import ABC, abstractmethod

import numpy as np

from mixent.base.arrays import Array
from mixent.metrics.bit_rate import BIT_RATE
from mixent.metrics.memoryless import bit_rate_limits, squared_error_limits
from mixent.metrics.quantity import Quantity
from mixent.metrics.rare_events import rarity_for, surprise_size
from mixent.metrics.squared_error import SQUARED_ERROR
from mixent.sampling.settings import Settings
from mixent.search.alphabets import Alphabet
from mixent.search.filters import Filter, FilterSet

_TINY = 1e-300


class Loss(ABC):
    """A `law` has the shape (blocks, times, symbols), and a loss is a mean over the times."""

    @abstractmethod
    def limits(self, sequence: FilterSet, settings: Settings) -> tuple[float, float]:
        """What the quantity is certain to lie between."""

    @abstractmethod
    def bounds(self, part: Filter, least: Array, most: Array) -> list[Array]:
        """Bounds on the quantity, from those on the loss of a whole symbol."""

    def sample_range(self, sequence: FilterSet, is_expected: bool) -> tuple[Array, Array]:
        """What a sample lies between. No loss is negative, and an expected one is bounded."""
        ends = np.zeros((2, 1))
        for part in sequence.filters:
            most = self.most_expected(part.alphabet) if is_expected else np.inf
            ends += part.copies * np.array(self.bounds(part, np.zeros(1), np.full(1, most)))
        return ends[0], ends[1]

    @abstractmethod
    def expected(self, alphabet: Alphabet, law: Array) -> Array:
        """The loss if the symbol follows the law. It is concave in the law."""

    @abstractmethod
    def incurred(self, alphabet: Alphabet, law: Array, sent: Array, hedge: Array) -> Array:
        """The loss at the sent symbols, of a law that may have lost a mass of about `hedge`."""

    @abstractmethod
    def most_expected(self, alphabet: Alphabet) -> float:
        """Under any law."""

    @abstractmethod
    def most_incurred(self, alphabet: Alphabet, settings: Settings) -> float:
        """The size of a rare event, even if it upsets every symbol of a block."""


class _BitEntropy(Loss):
    def limits(self, sequence: FilterSet, settings: Settings) -> tuple[float, float]:
        return bit_rate_limits(sequence, settings)

    def bounds(self, part: Filter, least: Array, most: Array) -> list[Array]:
        return [part.entropy - most, part.entropy - least]

    def expected(self, alphabet: Alphabet, law: Array) -> Array:
        chances = law @ np.hstack([alphabet.labels, 1.0 - alphabet.labels])
        return np.asarray(-(chances * np.log(np.maximum(chances, _TINY))).sum(axis=2).mean(axis=1))

    def incurred(self, alphabet: Alphabet, law: Array, sent: Array, hedge: Array) -> Array:
        labels, hedge = alphabet.labels.astype(float), hedge[:, None, None]
        right = (np.where(labels[sent], law @ labels, law @ (1 - labels)) + hedge) / (1 + 2 * hedge)
        return np.asarray(-np.log(np.maximum(right, _TINY)).sum(axis=2).mean(axis=1))

    def most_expected(self, alphabet: Alphabet) -> float:
        return int(alphabet.labels.shape[1]) * math.log(2)

    def most_incurred(self, alphabet: Alphabet, settings: Settings) -> float:
        # A search's own rare failures only loosen its bound. By Markov's inequality it seldom
        # beats the true posterior, so it is that posterior's surprise whose tail counts.
        def size_at(rarity: float) -> float:
            return int(alphabet.labels.shape[1]) * surprise_size(math.log(2), rarity)

        return size_at(rarity_for(size_at, settings))


class _SquaredError(Loss):
    def limits(self, sequence: FilterSet, settings: Settings) -> tuple[float, float]:
        return squared_error_limits(sequence, settings)

    def bounds(self, part: Filter, least: Array, most: Array) -> list[Array]:
        return [least, most]

    def expected(self, alphabet: Alphabet, law: Array) -> Array:
        points = alphabet.points @ alphabet.basis.T
        variance = law @ (points**2).sum(axis=1) - ((law @ points) ** 2).sum(axis=2)
        return np.asarray(np.maximum(variance, 0).mean(axis=1))

    def incurred(self, alphabet: Alphabet, law: Array, sent: Array, hedge: Array) -> Array:
        points = alphabet.points @ alphabet.basis.T
        return np.asarray(((law @ points - points[sent]) ** 2).sum(axis=2).mean(axis=1))

    def most_expected(self, alphabet: Alphabet) -> float:
        return float(((alphabet.points @ alphabet.basis.T) ** 2).sum(axis=1).max())

    def most_incurred(self, alphabet: Alphabet, settings: Settings) -> float:
        return 4 * self.most_expected(alphabet)  # from one side of the constellation to the other


LOSSES: dict[Quantity, Loss] = {BIT_RATE: _BitEntropy(), SQUARED_ERROR: _SquaredError()}
