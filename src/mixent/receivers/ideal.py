"""Ideal detection of some of the streams, while the others interfere with their constellations."""

import numpy as np

from mixent.base.arrays import Array
from mixent.metrics.information import INFORMATION, limits_from_levels
from mixent.metrics.posterior import Posterior
from mixent.metrics.quantity import Quantity
from mixent.metrics.terms import Terms, terms_of
from mixent.receivers.receiver import Receiver
from mixent.sampling.sampler import Samples
from mixent.search.batch import Batch
from mixent.search.ordering import interferes
from mixent.search.streams import Streams, only

_POINTS_PER_STREAM = 2  # where both ways took about equal work, from 4x4 256-QAM to 32x32 4-QAM


class Ideal(Receiver):
    """I(d_of; z), or the GMI of the bits of `of`.

    Single streams and bits can be judged by their marginals, which one search gives. Any group of
    streams can be judged by a difference of informations.
    """

    takes_smoothed_marginals = True

    def __init__(self, metric: Quantity, of: Streams, title: str) -> None:
        super().__init__(metric, of, title)
        self.groups = () if self.needs_labels else self._groups()
        self.has_terms = self.has_sample = all(len(group) == 1 for group in self.groups)
        self.splits_axes = self.needs_labels  # a stream's own marginal needs it as one level

    def _groups(self) -> tuple[Streams, ...]:
        return (self.of,)

    def extremes(self, batch: Batch) -> tuple[float, float]:
        return self.metric.extremes(only(batch, self.of))

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        if not self.needs_labels:
            return self._floors(batch).sum(axis=1), self.ceiling(batch)
        terms = self.terms(batch)  # no bit is less certain than the whole input
        equivocation = self.levels(batch).entropy - INFORMATION.limits(batch)[0]
        loss = np.minimum(len(terms.stream) * equivocation, terms.most_loss)
        return terms.entropy.sum() - loss, self.ceiling(batch)

    def place_within(self, floor: Array, ceiling: Array, tol: Array) -> Array:
        return np.full(len(floor), 0.5)

    def terms_within_limits(
        self, batch: Batch, place: Array | float = 0.5
    ) -> dict[str, Array] | None:
        if self.needs_labels or not self.has_terms:
            return None if self.has_terms else {}
        floors, terms = self._floors(batch), np.zeros((len(batch), len(batch.constellations)))
        floor, ceiling = floors.sum(axis=1), self.ceiling(batch)
        # What the value has over the floor is shared out by how much each stream could add.
        alone = [INFORMATION.rough_limits(only(batch, group))[1] for group in self.groups]
        room = np.maximum(np.transpose(alone) - floors, 1e-300)
        share = place * (ceiling - floor) / room.sum(axis=1)
        terms[:, self.of] = floors + share.clip(0, 1)[:, None] * room
        return {"by_stream": terms}

    def rare_event_size(self, batch: Batch) -> Array:
        least, most = self.sample_range(batch)
        return np.asarray(most - least)

    def sample_range(self, batch: Batch) -> tuple[Array, Array]:
        """One confusion can leave every decision at even odds. Upwards, the tail of the
        information that these streams have on their own bounds it."""
        terms, alone = self.terms(batch), only(batch, self.of)
        tail = alone.gaussian_bound + 2 * INFORMATION.rare_event_size(alone)
        entropy = terms.entropy.sum()
        return np.full(len(batch), entropy - terms.most_loss), np.minimum(tail, entropy)

    def sample(self, posterior: Posterior) -> Samples:
        """Given z, the runs' pooled law is unbiased, and entropy is concave, so its entropy is too
        low. The conditional run's cross-entropy with the independent free run is achievable."""
        runs, least, most = posterior.runs, [], []
        terms = terms_of(posterior.levels, posterior.constellations, self.of)
        hedge = runs.hedge[:, None, None, None]  # the free run may have lost a value altogether
        share = posterior.free_share[:, None, None, None]
        for alphabet, here in terms.kinds:
            laws = runs.marginals[:, :, here, : len(alphabet.points)]
            if self.needs_labels:
                ones = alphabet.labels.astype(float)
                laws = np.stack([laws @ (1 - ones), laws @ ones], axis=-1)
            else:
                laws = laws[:, :, :, None]
            told, free, values = laws[:, 0], laws[:, 1], laws.shape[-1]
            pooled = told + share * (free - told)
            free = (free + 2 * hedge / values) / (1 + 2 * hedge)
            least.append(_cross_entropy(pooled, pooled).reshape(len(laws), -1))
            most.append(_cross_entropy(told, free).reshape(len(laws), -1))
        low, high = np.hstack(least), np.hstack(most)
        samples = posterior.samples(terms.rate(high), terms.rate(low))
        return samples._replace(terms=terms.split((low + high) / 2))

    def entropy_terms(self, batch: Batch) -> Terms | None:
        return self.terms(batch) if self.has_sample else None

    def search_factor(self, batch: Batch) -> float:
        """The gap of a marginal grows with a stream's points, and that of a difference with the
        number of streams. Against a difference, marginals win a tie."""
        points = max(len(batch.constellations[stream]) for stream in self.of)
        if not self.groups:
            return super().search_factor(batch)
        return points / (_POINTS_PER_STREAM * len(batch.constellations))

    def as_metric(self, batch: Batch) -> tuple[Array | bool, Batch]:
        levels = batch.levels("whole")
        return ~interferes(levels.gain(batch.matrices), levels), only(batch, self.of)

    def _floors(self, batch: Batch) -> Array:
        """For each group. It is no less certain than the whole input. And it carries at least
        what the whole does, less the Gaussian bound of the other streams."""
        levels = INFORMATION.levels(batch)
        gains, entropy = batch.gains(levels), self.terms(batch).entropy
        whole = limits_from_levels(gains)[0][:, None]
        members = np.array([np.isin(levels.stream, group) for group in self.groups], float)
        own = np.array([entropy[list(group)].sum() for group in self.groups])
        by_equivocation = own - (levels.entropy - whole)
        by_gaussian = whole - gains.gaussian_bound[:, None] + gains.gaussian_share @ members.T
        return np.asarray(np.maximum(by_equivocation, by_gaussian).clip(0))


class Separate(Ideal):
    """The sum of I(d_k; z). The bits of a GMI are decoded apart already."""

    def _groups(self) -> tuple[Streams, ...]:
        return tuple((stream,) for stream in self.of)


def _cross_entropy(law: Array, assumed: Array) -> Array:
    return np.asarray(-(law * np.log(np.maximum(assumed, 1e-300))).sum(axis=-1))
