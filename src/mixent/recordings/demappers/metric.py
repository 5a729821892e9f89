"""A metric q(y | x), in the forms that sums and searches take."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.symbols import RecordedSymbols
from mixent.search.levels import Levels


class Part:
    """Every input of some levels that are decided apart from the others."""

    def __init__(self, levels: Levels, own: Array) -> None:
        self.levels, self.columns = own, np.flatnonzero(np.isin(levels.level_of_column, own))
        sizes, alphabets = levels.sizes[own], [levels.alphabets[kind] for kind in levels.kind[own]]
        self.symbols = np.indices(tuple(sizes)).reshape(len(own), -1)  # (levels, inputs)
        each = list(zip(alphabets, self.symbols, strict=True))
        self.x = np.hstack([alphabet.points[symbols] for alphabet, symbols in each])
        self.log_prior = sum(np.log(alphabet.probabilities[symbols]) for alphabet, symbols in each)
        self.ones = np.vstack([alphabet.labels[symbols].T for alphabet, symbols in each]) * 1.0
        self.zeros = 1 - self.ones
        strides = len(self.x) // np.cumprod(sizes)
        self.places = [a.symbol_of_point * step for a, step in zip(alphabets, strides, strict=True)]
        self.streams = levels.stream[own]

    def leaf(self, numbers: Array) -> Array:
        """Which input each row of point numbers is."""
        pairs = zip(self.places, self.streams, strict=True)
        return np.asarray(sum(place.take(numbers[:, stream]) for place, stream in pairs))


def bit_places(levels: Levels, data: RecordedSymbols, order: Array) -> Array:
    """Where the bits of these levels, one level after another, stand among the label bits."""
    first = np.searchsorted(data.stream_of_bit, levels.stream)
    return np.concatenate(
        [first[level] + levels.alphabets[levels.kind[level]].label_columns for level in order]
    )


class Metric(ABC):
    """For each part, log q(y | x) is a sum of coefficients of x times features of the row."""

    levels: Levels
    part: Array
    """A number for each level. Levels with different numbers are decided apart."""

    optimism: float = 1.0

    @property
    def leaves(self) -> list[int]:
        """How many inputs each part has."""
        return [math.prod(self.levels.sizes[self.part == n].tolist()) for n in np.unique(self.part)]

    @cached_property
    def parts(self) -> list[Part]:
        return [Part(self.levels, np.flatnonzero(self.part == n)) for n in np.unique(self.part)]

    @abstractmethod
    def coefficients(self) -> list[Array]:
        """For each part: (inputs, features)."""

    @abstractmethod
    def features(self, data: RecordedSymbols, rows: range) -> list[Array]:
        """For each part: (features, rows). The last feature is 1."""


class GaussianMetric(Metric):
    """q(y | x) = exp(-|z - gain x|^2 / 2), for x in level form. A search can take it."""

    @abstractmethod
    def whitened(self, data: RecordedSymbols, rows: range) -> tuple[Array, Array]:
        """z, as (dimensions, rows), and the gain of all rows or of each: (1 or rows, ...)."""


def with_products(values: Array) -> Array:
    """The rows of `values`, after the products of all pairs of them."""
    first, second = np.triu_indices(len(values))
    return np.vstack([values[first] * values[second], values])


def product_weights(matrices: Array) -> Array:
    """(..., pairs): the weights on those products that give the quadratic forms of matrices."""
    first, second = np.triu_indices(matrices.shape[-1])
    return np.asarray(matrices[..., first, second] * np.where(first == second, 1, 2))
