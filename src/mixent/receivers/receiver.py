"""What the record of a receiver adds to that of a quantity."""

import numpy as np

from mixent.base.arrays import Array
from mixent.metrics.posterior import Posterior
from mixent.metrics.quantity import Quantity
from mixent.metrics.terms import Terms, matched_rates, placed, terms_of
from mixent.sampling.sampler import Averages, Samples
from mixent.search.batch import Batch
from mixent.search.streams import Streams, only


class Receiver(Quantity):
    """The mutual information or the GMI (`metric`) that a receiver gets from the streams `of`."""

    is_rate = True
    has_sample = False

    has_terms = True
    """Whether it is a sum over single streams."""

    def __init__(self, metric: Quantity, of: Streams, title: str) -> None:
        self._metric, self.of = metric, of
        self.name = self.title = title
        self.needs_labels = metric.needs_labels

    @property
    def metric(self) -> Quantity:
        return self._metric

    def terms(self, batch: Batch) -> Terms:
        """The decisions whose losses it adds up."""
        return terms_of(self.levels(batch), batch.constellations, self.of)

    def ceiling(self, batch: Batch) -> Array:
        """No receiver beats the joint one that is told all other streams."""
        return self.metric.limits(only(batch, self.of))[1]

    def rough_limits(self, batch: Batch) -> tuple[Array, Array]:
        ceiling = self.metric.rough_limits(only(batch, self.of))[1]
        return np.full(len(batch), self.extremes(batch)[0]), ceiling

    def sample(self, posterior: Posterior) -> Samples:
        raise NotImplementedError(f"The {self.title} does not come from one posterior.")

    def as_metric(self, batch: Batch) -> tuple[Array | bool, Batch]:
        return False, batch

    def terms_of_metric(self, batch: Batch, terms: dict[str, Array]) -> dict[str, Array]:
        return placed(terms, batch.constellations, self.of) if self.has_terms else {}

    def matched_terms(self, found: Averages, batch: Batch) -> dict[str, Array]:
        return matched_rates(found, batch.constellations, self.of)
