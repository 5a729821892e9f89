"""A toy quantity. Its line in `METRICS` is `"brier": BrierScore(),`."""

import numpy as np

from mixent.metrics.quantity import Quantity


class BrierScore(Quantity):
    """The squared distance from each symbol's posterior to certainty of the point that was sent."""

    name = "brier"
    title = "Brier score"
    unit = "squared probability"
    rises_with_snr = splits_axes = False

    def extremes(self, batch):
        return 0.0, float(len(self.levels(batch)))

    def limits(self, batch):
        return np.zeros(len(batch)), np.full(len(batch), self.extremes(batch)[1])

    def rare_event_size(self, batch):
        return 2 * self.limits(batch)[1]

    def sample(self, posterior):
        """A posterior that knows more than z scores less than the true one, and any other more."""
        marginals = posterior.runs.marginals
        is_sent = posterior.symbols[:, None, :, None] == np.arange(marginals.shape[-1])
        return posterior.samples(*((marginals - is_sent) ** 2).sum(axis=(2, 3)).T)
