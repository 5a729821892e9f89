"""The error rates of receivers other than the best one, and all detectors by name."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mixent.base.arrays import Array
from mixent.metrics.error_rate import ErrorRate
from mixent.metrics.posterior import Posterior
from mixent.receivers import equalizers
from mixent.receivers.equalizers import Equalizer
from mixent.sampling.sampler import Samples
from mixent.search.batch import Batch
from mixent.search.decisions import Decisions, decisions_of
from mixent.search.streams import Streams


class Detector(ErrorRate):
    """It decides whole symbols, and its bits are their labels."""

    has_sample = False

    def __init__(self, metric: ErrorRate, title: str) -> None:
        super().__init__(metric.counts_bits)
        self.name = self.title = title

    def extremes(self, batch: Batch) -> tuple[float, float]:
        """It may do worse than a guess, unless there is nothing to decide."""
        return 0.0, float(super().extremes(batch)[1] > 0)

    def rare_event_size(self, batch: Batch) -> Array:
        return np.ones(len(batch))

    def sample(self, posterior: Posterior) -> Samples:
        raise NotImplementedError(f"The {self.title} does not come from single posteriors.")


class LikeliestVector(Detector):
    """The input vector with the largest posterior."""

    detector = "vector"


class FilterDetector(Detector):
    """A linear filter, then each stream's likeliest point if what is left were Gaussian."""

    detector = "filter"

    def __init__(
        self, metric: ErrorRate, title: str, design: Callable[[Batch, Streams], Equalizer]
    ) -> None:
        super().__init__(metric, title)
        self.design, self.feeds_back = design, design is equalizers.sic
        self.is_zero_forcing = design is equalizers.zero_forcing

    def decisions(self, batch: Batch) -> Decisions:
        """A stream's axes can be decided apart only where its output has round noise."""
        if equalizers.is_round(batch):
            return decisions_of(batch.levels(self.decision_form), self.counts_bits, None, True)
        return decisions_of(self.levels(batch, split=False), self.counts_bits)

    def equalizer(self, batch: Batch) -> Equalizer:
        return self.design(batch, tuple(range(len(batch.constellations))))


DETECTORS: dict[str, Callable[[ErrorRate, str], ErrorRate]] = {
    "joint": lambda metric, title: metric,
    "ml": LikeliestVector,
    "lmmse": partial(FilterDetector, design=equalizers.lmmse),
    "zf": partial(FilterDetector, design=equalizers.zero_forcing),
    "sic": partial(FilterDetector, design=equalizers.sic),
}
"""From the best detector's record and a title, to that of each receiver."""
