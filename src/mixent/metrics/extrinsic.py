"""The record of a detector's extrinsic information, which is one point of an EXIT curve."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.metrics.binary import ERROR, binary_entropy
from mixent.metrics.bit_rate import BIT_RATE, BitRate
from mixent.metrics.information import INFORMATION
from mixent.metrics.posterior import Posterior
from mixent.metrics.quantity import Quantity
from mixent.metrics.terms import Terms
from mixent.sampling.sampler import Samples
from mixent.search.alphabets import Alphabet
from mixent.search.batch import Batch
from mixent.search.bits import bits_of
from mixent.search.filters import FilterSet


class _UncutBitRate(BitRate):
    least_reported = -math.inf


NO_PRIOR = _UncutBitRate()
"""The start of a curve, which may take any path of the GMI."""


class ExtrinsicRate(Quantity):
    """H(d) less the sum of H(bit | z, the a priori LLRs of all other bits).

    With no prior it is the GMI, and it is reported per label bit as the NGMI is.
    """

    name = "exit"
    title = "extrinsic information"
    needs_labels = True
    has_sample = False
    least_reported = -math.inf

    def __init__(self, prior: float) -> None:
        self.prior = prior
        """What each a priori LLR tells of a fair bit, from 0 to 1."""

    def extremes(self, batch: Batch) -> tuple[float, float]:
        """Priors can tell apart labels that share a point, so the points' entropy is no limit."""
        return BIT_RATE.extremes(batch)[0], self.levels(batch).entropy

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        """Priors only help, and no more than knowing the other bits would."""
        floor, ceiling = self._given_all_others(batch)
        return floor if self.prior == 1 else BIT_RATE.limits(batch)[0], ceiling

    def sequence_limits(self, sequence: FilterSet) -> tuple[float, float]:
        """Once all other symbols are known, the matched filter is the best receiver."""
        floor, ceiling = sum(
            part.copies * self._given_all_others(part.flat(np.array([part.powers.mean])))[:, 0]
            for part in sequence.filters
        ) + np.zeros(2)
        return floor if self.prior == 1 else BIT_RATE.sequence_limits(sequence)[0], ceiling

    def place_within(self, floor: Array, ceiling: Array, tol: Array) -> Array:
        return np.full(len(floor), 0.5)

    def terms_within_limits(self, batch: Batch, place: Array | float = 0.5) -> dict[str, Array]:
        return {}

    def rare_event_size(self, batch: Batch) -> Array:
        """Twice what leaves every bit at even odds, since a sample holds a surprise."""
        return np.full(len(batch), 2 * math.log(2) * len(bits_of(self.levels(batch)).entropies))

    def largest_rise(self, batch: Batch) -> Array:
        return BIT_RATE.largest_rise(batch)

    def sample_range(self, batch: Batch) -> tuple[Array, Array]:
        """Over the LLRs, a sample's mean at any z is at least the GMI's sample there. The LLRs
        may add one confusion to that."""
        least = BIT_RATE.sample_range(batch)[0] - INFORMATION.rare_event_size(batch)
        return least, np.full(len(batch), self.extremes(batch)[1])

    def entropy_terms(self, batch: Batch) -> Terms:
        return BIT_RATE.entropy_terms(batch)

    def symbol_range(self, batch: Batch) -> tuple[float, float]:
        return BIT_RATE.symbol_range(batch)

    def sample(self, posterior: Posterior) -> Samples:
        raise NotImplementedError(f"The {self.title} needs a search that is given priors.")

    def _given_all_others(self, batch: Batch) -> Array:
        """Each bit is then a choice between two points. Returns both ends: (2, channels)."""
        levels = self.levels(batch)
        gram, loss = batch.gains(levels).gram, np.zeros(len(batch))
        for kind, alphabet in enumerate(levels.alphabets):
            columns = levels.columns_of_kind(kind)
            blocks = gram[:, columns[:, :, None], columns[:, None, :]]
            for pairs in _pairs(alphabet):
                energy = np.einsum("plij,ki,kj->plk", blocks, pairs.apart, pairs.apart)
                entropy = binary_entropy(np.sqrt(energy.clip(0)), pairs.log_odds)
                loss += (entropy * pairs.mass).sum(axis=(1, 2))
        error = ERROR * len(bits_of(levels).entropies)
        return np.clip(levels.entropy - loss + [[-error], [error]], *self.extremes(batch))


class _Pairs(NamedTuple):
    """Pairs of symbols whose labels differ in one bit, and that have the same odds."""

    log_odds: float
    apart: Array  # (pairs, width)
    mass: Array  # (pairs,) of both symbols


@lru_cache(maxsize=64)
def _pairs(alphabet: Alphabet) -> list[_Pairs]:
    number = {label.tobytes(): symbol for symbol, label in enumerate(alphabet.labels)}
    flips = np.eye(alphabet.labels.shape[1], dtype=alphabet.labels.dtype)
    found = [
        (symbol, other)
        for symbol, label in enumerate(alphabet.labels)
        for flipped in label ^ flips
        if (other := number.get(flipped.tobytes(), -1)) > symbol
    ]
    first, second = np.array(found, int).reshape(-1, 2).T
    mass, points = alphabet.probabilities, alphabet.points
    odds = np.abs(np.log(mass[first]) - np.log(mass[second])).round(9)
    groups = []
    for value in np.unique(odds):
        a, b = first[odds == value], second[odds == value]
        apart, which = np.unique((points[a] - points[b]).round(12), axis=0, return_inverse=True)
        groups.append(_Pairs(float(value), apart, np.bincount(which.ravel(), mass[a] + mass[b])))
    return groups
