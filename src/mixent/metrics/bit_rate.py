"""The record of the GMI, the rate of a receiver that decodes each bit on its own."""

import math

import numpy as np

from mixent.base.arrays import Array
from mixent.kernels import layout
from mixent.metrics.information import INFORMATION, limits_from_levels
from mixent.metrics.memoryless import flat_limits
from mixent.metrics.posterior import Posterior
from mixent.metrics.quantity import Quantity
from mixent.metrics.rare_events import rarity_for, surprise_size
from mixent.metrics.scalar.limits import bit_limits, information_limits
from mixent.metrics.terms import Terms, matched_rates, terms_of
from mixent.sampling.sampler import Averages, Samples
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.bits import bits_of
from mixent.search.filters import FilterSet

_LARGEST_LOG = 200.0  # of an SNR, which keeps it a double


class BitRate(Quantity):
    """H(d) less the sum of H(bit | z). With shaping it may be negative, until it is reported."""

    name = "gmi"
    title = "GMI"
    needs_labels = True
    is_rate = True
    takes_smoothed_marginals = True
    integrand = layout.BIT_ENTROPY
    relative_tol = 0.02

    def extremes(self, batch: Batch) -> tuple[float, float]:
        return -bits_of(self.levels(batch)).redundancy, batch.source_entropy

    def rough_limits(self, batch: Batch) -> tuple[Array, Array]:
        return np.full(len(batch), self.extremes(batch)[0]), batch.ceiling

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        floor, ceiling = self._bit_limits(batch).sum(axis=2) + self.extremes(batch)[0]
        return floor, np.minimum(ceiling, INFORMATION.limits(batch)[1])

    def sequence_limits(self, sequence: FilterSet) -> tuple[float, float]:
        floor = ceiling = 0.0
        for part in sequence.filters:
            lower, upper = flat_limits(self, part)
            floor += part.copies * lower.least
            ceiling += part.copies * min(upper.mean, part.gaussian_bound)
        return floor, min(ceiling, sequence.ceiling)

    def symbol_range(self, batch: Batch) -> tuple[float, float]:
        levels = self.levels(batch)
        return levels.entropy - len(bits_of(levels).entropies) * math.log(2), levels.entropy

    def symbol_event_size(self, batch: Batch, settings: Settings) -> float:
        # A search's own rare failures only loosen its bound. By Markov's inequality it seldom
        # beats the true posterior, so it is that posterior's surprise whose tail counts.
        bits = len(bits_of(self.levels(batch)).entropies)

        def size_at(rarity: float) -> float:
            return bits * surprise_size(math.log(2), rarity)

        return size_at(rarity_for(size_at, settings))

    def matched_terms(self, found: Averages, batch: Batch) -> dict[str, Array]:
        return matched_rates(found, batch.constellations, range(len(batch.constellations)))

    def terms_within_limits(self, batch: Batch, place: Array | float = 0.5) -> dict[str, Array]:
        bits, (lower, upper) = bits_of(self.levels(batch)), self._bit_limits(batch)
        floor, ceiling = self.limits(batch)
        value = floor + place * (ceiling - floor) + bits.redundancy
        share = (value - lower.sum(axis=1)) / np.maximum((upper - lower).sum(axis=1), 1e-300)
        return bits.terms(lower + share.clip(0, 1)[:, None] * (upper - lower))

    def _bit_limits(self, batch: Batch) -> Array:
        """On I(bit; z): (2, channels, bits).

        Revealing the other levels raises it, but by no more than it raises I(level; z). Zero
        forcing lowers it. And no bit is less certain than the whole input.
        """
        levels = self.levels(batch)
        gains, bits = batch.gains(levels), bits_of(levels)
        whole = limits_from_levels(gains)[0]
        unaided = gains.gaussian_share - (gains.gaussian_bound - whole)[:, None]
        help_ = gains.each(lambda *level: information_limits(*level)[1], gains.alone[1]) - unaided
        lower, upper = [], []
        for kind, alphabet in enumerate(levels.alphabets):
            here = levels.kind == kind
            snr = np.array([*gains.alone, gains.zero_forcing])[:, :, here]
            (revealed, _, forced), (_, most, _) = bit_limits(alphabet, snr, gains.table_work)
            lower.append(np.maximum(forced, revealed - np.maximum(help_[:, here, None], 0)))
            upper.append(most)
        least = np.maximum(bits.gather(lower), bits.entropies - (levels.entropy - whole)[:, None])
        return np.array([least, bits.gather(upper)])

    def rare_event_size(self, batch: Batch) -> Array:
        least, most = self.sample_range(batch)
        return np.asarray(np.maximum(most - least, self.largest_rise(batch)))

    def largest_rise(self, batch: Batch) -> Array:
        """No confusion raises a sample, so upwards it has the tail of the information density."""
        return 2 * INFORMATION.rare_event_size(batch)

    def sample_range(self, batch: Batch) -> tuple[Array, Array]:
        """At every z, a sample is at least the rate of the LMMSE receiver there.

        So a rare event can take away what the best receiver gains over that one, and then the
        bits of all the levels in which the linear estimate errs together. A bit that is nearly
        always 0 can be left at even odds too.
        """
        levels, (least, most) = self.levels(batch), self.extremes(batch)
        gains = batch.gains(levels)
        snr = np.expm1(np.minimum(2 * gains.gaussian_share / levels.widths, _LARGEST_LOG)).clip(0)
        linear = gains.each(lambda *level: bit_limits(*level)[0].sum(axis=-1), snr).sum(axis=1)
        burst = gains.common_error * max(a.labels.shape[1] for a in levels.alphabets) * math.log(2)
        at_even_odds = (bits_of(levels).entropies - math.log(2)).sum()
        highest = np.minimum(gains.gaussian_bound + self.largest_rise(batch), most)
        return least + np.maximum(linear - burst, at_even_odds), highest

    def entropy_terms(self, batch: Batch) -> Terms:
        streams = tuple(range(len(batch.constellations)))
        return terms_of(self.levels(batch), batch.constellations, streams)

    def sample(self, posterior: Posterior) -> Samples:
        """Entropy is concave, so that of an unbiased posterior is too low on average. The
        cross-entropy to the free run's posterior is too high, as that run knows only z."""
        levels, runs, bits = posterior.levels, posterior.runs, bits_of(posterior.levels)
        # The free run may have lost a bit's true value, so it hedges by what pruning can lose.
        hedge, share = runs.hedge, posterior.free_share
        entropies: list[Array] = []
        crossed: list[Array] = []
        for kind, alphabet in enumerate(levels.alphabets):
            values = np.hstack([alphabet.labels, 1 - alphabet.labels]).astype(float)
            # One product for each sample, so that its digits depend on no other.
            laws = runs.marginals[:, :, levels.kind == kind, : len(values)]
            laws = np.ascontiguousarray(laws).reshape(len(laws), -1, len(values)) @ values
            laws = laws.reshape(len(laws), 2, laws.shape[1] // 2, 2, alphabet.labels.shape[1])
            # (runs, values, levels, bits, samples), since NumPy is slow along a short last axis.
            told, free = np.ascontiguousarray(laws.transpose(1, 3, 2, 4, 0))
            pooled, hedged = told + share * (free - told), (free + hedge) / (1 + 2 * hedge)
            for out, law, guess in ((entropies, pooled, pooled), (crossed, told, hedged)):
                loss = -(law * np.log(np.maximum(guess, 1e-300))).sum(axis=0)
                out.append(loss.transpose(2, 0, 1))
        lower, upper = (bits.entropies - bits.gather(losses) for losses in (crossed, entropies))
        bounds = (information.sum(axis=1) - bits.redundancy for information in (lower, upper))
        return posterior.samples(*bounds)._replace(terms=bits.terms((lower + upper) / 2))


BIT_RATE = BitRate()
