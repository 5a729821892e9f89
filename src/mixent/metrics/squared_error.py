"""The record of the MMSE."""

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import complex_covariances, complex_vectors
from mixent.kernels import layout
from mixent.metrics.memoryless import flat_limits
from mixent.metrics.posterior import Posterior
from mixent.metrics.quantity import Quantity
from mixent.metrics.scalar.limits import error_limits
from mixent.sampling.sampler import Averages, Samples
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.filters import FilterSet

_TAIL = 10.0  # minus the log of the chance at which the linear error's tail is bounded


class SquaredError(Quantity):
    """E|d - E[d | z]|^2."""

    name = "mmse"
    title = "MMSE"
    unit = "symbol energy"
    rises_with_snr = False
    takes_smoothed_marginals = True
    integrand = layout.ERROR

    def extremes(self, batch: Batch) -> tuple[float, float]:
        return 0.0, float(self.levels(batch).variances.sum())

    def rough_limits(self, batch: Batch) -> tuple[Array, Array]:
        return np.zeros(len(batch)), self._linear_errors(batch).sum(axis=1)

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        floor, ceiling = self._level_limits(batch)
        return floor.sum(axis=1), ceiling.sum(axis=1)

    def sequence_limits(self, sequence: FilterSet) -> tuple[float, float]:
        """Above, the linear equalizer's error serves too."""
        floor = ceiling = 0.0
        for part in sequence.filters:
            lower, upper = flat_limits(self, part)
            floor += part.copies * lower.mean
            ceiling += part.copies * min(upper.least, part.linear_error)
        return floor, ceiling

    def symbol_range(self, batch: Batch) -> tuple[float, float]:
        """A posterior variance is at most the peak energy."""
        levels = self.levels(batch)
        peaks = [((a.points @ a.basis.T) ** 2).sum(axis=1).max() for a in levels.alphabets]
        return 0.0, float(np.array(peaks)[levels.kind].sum())

    def symbol_event_size(self, batch: Batch, settings: Settings) -> float:
        return 4 * self.symbol_range(batch)[1]  # from one side of the constellation to the other

    def matched_terms(self, found: Averages, batch: Batch) -> dict[str, Array]:
        if (matrix := found.extras.get("error_matrix")) is None:
            return found.extras
        if matrix.shape[-1] == 1:
            return {"error_matrix": found.value.astype(matrix.dtype)[:, None, None]}
        trace = np.einsum("pii->p", matrix).real
        is_scaled = (found.samples > 0) & (found.value > 0) & (trace > 0)
        scale = np.where(is_scaled, found.value / np.maximum(trace, 1e-300), 1)
        return {"error_matrix": matrix * scale[:, None, None]}

    def terms_within_limits(self, batch: Batch, place: Array | float = 0.5) -> dict[str, Array]:
        """The linear estimate's error covariance, with each level scaled to its own limits."""
        levels = self.levels(batch)
        floor, ceiling = self._level_limits(batch)
        share = (floor + np.reshape(place, (-1, 1)) * (ceiling - floor)) / (
            self._linear_errors(batch) + 1e-300
        )
        scale = np.sqrt(share.clip(0))[:, levels.level_of_column]
        scaled = batch.gains(levels).linear_error * scale[:, :, None] * scale[:, None, :]
        matrix = levels.expand(levels.expand(scaled).mT)
        return {"error_matrix": complex_covariances(matrix) if batch.noise.is_complex else matrix}

    def _linear_errors(self, batch: Batch) -> Array:
        """Of the best linear estimate, at each level."""
        levels = self.levels(batch)
        weighted = np.einsum("pij,ij->pi", batch.gains(levels).linear_error, levels.metric)
        return np.add.reduceat(weighted, levels.first_column, axis=1)

    def _level_limits(self, batch: Batch) -> tuple[Array, Array]:
        """Revealing the other levels lowers the error. A linear filter first raises it."""
        gains = batch.gains(self.levels(batch))
        revealed = gains.each(lambda *level: error_limits(*level)[0], gains.alone[1])
        forced = gains.each(lambda *level: error_limits(*level)[1], gains.zero_forcing)
        return revealed, np.minimum(forced, self._linear_errors(batch))

    def rare_event_size(self, batch: Batch) -> Array:
        return self.sample_range(batch)[1]

    def sample_range(self, batch: Batch) -> tuple[Array, Array]:
        """The tail of a posterior variance is below that of the linear estimate's error, a
        quadratic form in sub-Gaussian variables (Hsu, Kakade and Zhang, 2012), whose variance
        proxy is at most each level's peak."""
        levels = self.levels(batch)
        proxy = max(1.0, float((levels.tables.points**2).sum(axis=2).max()))
        mean = self._linear_errors(batch).sum(axis=1)
        widest = np.minimum(mean, np.abs(levels.metric).sum(axis=1).max())
        tail = proxy * (mean + 2 * np.sqrt(mean * widest * _TAIL) + 2 * widest * _TAIL)
        return np.zeros(len(batch)), np.minimum(tail, self.symbol_range(batch)[1])

    def sample(self, posterior: Posterior) -> Samples:
        """A variance is concave, so that of an unbiased posterior is too low on average. The
        error of the free run's mean is too high, as that run knows only z."""
        levels = posterior.levels
        told, free = np.moveaxis(posterior.runs.marginals, 1, 0)
        error, variance = np.empty((2, len(told), levels.columns)), np.zeros(len(told))
        for kind, alphabet in enumerate(levels.alphabets):
            here, points = levels.kind == kind, alphabet.points
            sent = points[posterior.symbols[:, here]]
            apart = points - sent[:, :, None]  # exact where the posterior is certain
            laws = np.array([law[:, here, : len(points)] for law in (told, free)])
            means = np.einsum("rnlm,nlmw->rnlw", laws, apart)
            error[:, :, levels.columns_of_kind(kind)] = means
            spread = apart - means[0][:, :, None]
            weighted = spread.reshape(-1, points.shape[1]).dot(alphabet.basis.T @ alphabet.basis)
            variance += np.einsum("nlm,nlmw->n", laws[0], weighted.reshape(spread.shape) * spread)
        vectors = levels.expand(error.transpose(1, 0, 2))
        excess = ((vectors[:, 0] - vectors[:, 1]) ** 2).sum(axis=1)
        vectors /= np.sqrt(2)
        return posterior.samples(variance, variance + excess)._replace(
            errors=complex_vectors(vectors) if posterior.is_complex else vectors
        )


SQUARED_ERROR = SquaredError()
