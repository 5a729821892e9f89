"""The record of log det, the rate of Gaussian inputs with the symbols' covariance."""

import math

import numpy as np

from mixent.base.arrays import Array
from mixent.metrics.posterior import Posterior
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Samples
from mixent.search.batch import Batch
from mixent.search.filters import FilterSet
from mixent.search.spectrum import log_mean_error

_LARGEST_LOG = math.log(np.finfo(float).max)


class GaussianRate(Quantity):
    """It has a closed form at every matrix, so its limits meet. No entropy caps it."""

    name = "gaussian"
    title = "Gaussian rate"
    needs_marginals = has_sample = saturates = False
    is_rate = is_closed_form = True
    relative_tol = 0.005

    def values(self, batch: Batch) -> Array:
        return batch.gaussian_bound

    def log_dets(self, rows: int, columns: int) -> list[tuple[int, int, int]]:
        """Its mean over a Rayleigh matrix is a sum of these multiples of the mean log det of
        others, with these rows and columns."""
        return [(1, rows, columns)]

    def extremes(self, batch: Batch) -> tuple[float, float]:
        return 0.0, min(batch.matrices.shape[1:]) * _LARGEST_LOG / 2

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        values = self.values(batch)
        return values, values

    def rough_limits(self, batch: Batch) -> tuple[Array, Array]:
        return np.zeros(len(batch)), batch.gaussian_bound

    def sequence_limits(self, sequence: FilterSet) -> tuple[float, float]:
        rows = sequence.peak.noise.rows
        error = rows / 2 * log_mean_error(sequence.filters[0].taps, sequence.stand_in_power)
        return max(sequence.gaussian_bound - error, 0.0), sequence.gaussian_bound + error

    def terms_within_limits(self, batch: Batch, place: Array | float = 0.5) -> dict[str, Array]:
        return {}

    def rare_event_size(self, batch: Batch) -> Array:
        return np.zeros(len(batch))

    def sample(self, posterior: Posterior) -> Samples:
        raise NotImplementedError(f"The {self.title} needs no samples.")


GAUSSIAN_RATE = GaussianRate()
