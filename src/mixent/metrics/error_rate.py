"""The records of the best detector's bit and symbol error rates."""

import numpy as np

from mixent.base.arrays import Array
from mixent.metrics.posterior import Posterior
from mixent.metrics.quantity import Quantity
from mixent.metrics.told_errors import fading_floor, told_floor
from mixent.models.fading_channel import FadingChannel
from mixent.models.scattering import scattering_of
from mixent.sampling.sampler import Averages, Samples
from mixent.search.alphabets import Form
from mixent.search.batch import Batch
from mixent.search.decisions import Decisions, decisions_of
from mixent.search.filters import FilterSet


class ErrorRate(Quantity):
    """Each bit, or each stream's symbol, is decided from its own posterior."""

    unit = "probability"
    rises_with_snr = False
    takes_smoothed_marginals = True
    default_rtol = 0.1
    detector = "best"

    def __init__(self, counts_bits: bool) -> None:
        self.counts_bits = self.needs_labels = self.splits_axes = counts_bits
        self.name = "ber" if counts_bits else "ser"
        self.title = "bit error rate" if counts_bits else "symbol error rate"

    @property
    def decision_form(self) -> Form:
        """A level for each axis, where a symbol's axes are independent."""
        return "labelled split" if self.counts_bits else "split"

    def decisions(self, batch: Batch) -> Decisions:
        return decisions_of(batch.levels(self.decision_form), self.counts_bits)

    def extremes(self, batch: Batch) -> tuple[float, float]:
        """The best detector does at least as well as a guess."""
        levels = self.levels(batch)
        priors = np.zeros((1, len(levels), int(levels.sizes.max())))
        for kind, alphabet in enumerate(levels.alphabets):
            priors[:, levels.kind == kind, : len(alphabet.points)] = alphabet.probabilities
        masses = decisions_of(levels, self.counts_bits).masses(priors)
        return 0.0, float(_mass_beside(masses, masses).mean())

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        decisions, most = self.decisions(batch), self.extremes(batch)[1]
        floor = told_floor(decisions.levels.gain(batch.matrices), decisions)
        return np.minimum(floor, most), np.full(len(batch), most)

    def sequence_limits(self, sequence: FilterSet) -> tuple[float, float]:
        """A receiver that is told all other symbols collects the energy of all taps."""
        taps = np.abs(sequence.filters[0].taps)
        energy = np.array([np.sum((taps / (taps.max() or 1)) ** 2)])
        floor, ceiling = self.limits(sequence.peak.scaled(energy))
        return float(floor[0]), float(ceiling[0])

    def model_limits(self, channel: FadingChannel, snr: Array, batch: Batch) -> tuple[Array, Array]:
        """A rule that suits rates does not reach the deep fades, which make the rare errors."""
        models, most = (scattering_of(channel, point) for point in snr), self.extremes(batch)[1]
        floor = [fading_floor(model, self.decisions(batch)) if model else 0 for model in models]
        return np.minimum(floor, most), np.full(len(snr), most)

    def symbol_range(self, batch: Batch) -> tuple[float, float]:
        """A posterior may leave every value equally likely, whatever the priors."""
        return 0.0, 0.5 if self.counts_bits else 1.0

    def rare_event_size(self, batch: Batch) -> Array:
        """Every decision is in full doubt. A failed free run adds more, on the safe side."""
        return np.full(len(batch), self.symbol_range(batch)[1])

    def sample_range(self, batch: Batch) -> tuple[Array, Array]:
        return np.zeros(len(batch)), np.ones(len(batch))

    def sample(self, posterior: Posterior) -> Samples:
        """The error of the likeliest value is concave, so that of an unbiased posterior is too low
        on average. The free run is a real detector, so the error of its choice is too high."""
        decisions = decisions_of(posterior.levels, self.counts_bits)
        told, free = (decisions.masses(posterior.runs.marginals[:, run]) for run in (0, 1))
        pooled = told + posterior.free_share[:, None, None] * (free - told)
        least, most = _mass_beside(pooled, pooled), _mass_beside(told, free)
        if least.shape[1] > len(decisions):  # a symbol errs as its worst axis, or as all together
            first = np.flatnonzero(np.diff(posterior.levels.stream, prepend=-1))
            least, most = np.maximum.reduceat(least, first, 1), np.add.reduceat(most, first, 1)
        samples = posterior.samples(decisions.rate(least), decisions.rate(most.clip(0, 1)))
        return samples._replace(terms=decisions.terms((least + most) / 2))

    def matched_terms(self, found: Averages, batch: Batch) -> dict[str, Array]:
        terms = found.extras
        if not terms:
            return terms
        mean = terms["by_bit" if self.counts_bits else "by_stream"].mean(axis=1, keepdims=True)
        value, has_errors = found.value[:, None], mean > 0
        factor = value / np.where(has_errors, mean, 1)
        return {
            k: np.where(has_errors, each * factor, value).clip(0, 1) for k, each in terms.items()
        }


def _mass_beside(masses: Array, guide: Array) -> Array:
    """Of all values but the one that `guide` finds likeliest."""
    is_other = np.arange(masses.shape[2]) != guide.argmax(axis=2)[:, :, None]
    return np.asarray((masses * is_other).sum(axis=2))


ERROR_RATES = {"ber": ErrorRate(counts_bits=True), "ser": ErrorRate(counts_bits=False)}
