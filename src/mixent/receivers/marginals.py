"""Rates of single streams or bits, from the marginal posteriors of one sandwich."""

import numpy as np

from mixent.base.arrays import Array
from mixent.metrics.quantity import Posterior, Quantity
from mixent.metrics.terms import Terms
from mixent.sampling.sampler import Samples
from mixent.search.batch import Batch
from mixent.search.levels import Levels


class Marginals(Quantity):
    """A receiver's `rate` as the sandwich sees it: each decision loses its entropy given z."""

    takes_smoothed_marginals = True

    def __init__(self, rate: Quantity, terms: Terms) -> None:
        self.rate, self.terms = rate, terms
        self.name, self.title, self.needs_labels = rate.name, rate.title, rate.needs_labels

    def levels(self, batch: Batch, split: bool = True) -> Levels:
        return self.rate.levels(batch, split)

    def extremes(self, batch: Batch) -> tuple[float, float]:
        return self.rate.extremes(batch)

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        return self.rate.limits(batch)

    def rare_event_size(self, batch: Batch) -> Array:
        return self.rate.rare_event_size(batch)

    def sample_range(self, batch: Batch) -> tuple[Array, Array] | None:
        return self.rate.sample_range(batch)

    def sample(self, posterior: Posterior) -> Samples:
        """Given z, the conditional run's law is unbiased, and entropy is concave, so its entropy is
        too low. Its cross-entropy with the independent free run's law is achievable."""
        runs, least, most = posterior.runs, [], []
        hedge = runs.hedge[:, None, None, None]  # the free run may have lost a value altogether
        for alphabet, here in self.terms.kinds:
            laws = runs.marginals[:, :, here, : len(alphabet.points)]
            if self.needs_labels:
                ones = alphabet.labels.astype(float)
                laws = np.stack([laws @ (1 - ones), laws @ ones], axis=-1)
            else:
                laws = laws[:, :, :, None]
            told, free = laws[:, 0], (laws[:, 1] + hedge) / (1 + laws.shape[-1] * hedge)
            least.append(_cross_entropy(told, told).reshape(len(laws), -1))
            most.append(_cross_entropy(told, free).reshape(len(laws), -1))
        low, high = np.hstack(least), np.hstack(most)
        samples = posterior.samples(self.terms.rate(high), self.terms.rate(low))
        return samples._replace(terms=self.terms.split((low + high) / 2))


def _cross_entropy(law: Array, assumed: Array) -> Array:
    return np.asarray(-(law * np.log(np.maximum(assumed, 1e-300))).sum(axis=-1))
