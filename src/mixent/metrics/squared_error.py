"""The record of the MMSE."""

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import complex_covariances, complex_vectors
from mixent.kernels import layout
from mixent.metrics.quantity import Posterior, Quantity
from mixent.metrics.scalar.limits import error_limits
from mixent.sampling.sampler import Samples
from mixent.search.batch import Batch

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

    def terms_within_limits(self, batch: Batch, place: Array | float = 0.5) -> dict[str, Array]:
        """The linear estimate's error covariance, with each level scaled to its own limits."""
        levels = self.levels(batch)
        floor, ceiling = self._level_limits(batch)
        share = (floor + np.reshape(place, (-1, 1)) * (ceiling - floor)) / (
            self._linear_errors(batch) + 1e-300
        )
        scale = np.sqrt(share)[:, levels.level_of_column]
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
        ceiling = np.minimum(forced, self._linear_errors(batch))
        return np.minimum(revealed, ceiling), ceiling

    def rare_event_size(self, batch: Batch) -> Array:
        return self.sample_range(batch)[1]

    def sample_range(self, batch: Batch) -> tuple[Array, Array]:
        """A posterior variance is at most the peak energy. Its tail is also below that of the
        linear estimate's error, a quadratic form in sub-Gaussian variables (Hsu, Kakade and
        Zhang, 2012), whose variance proxy is at most each level's peak."""
        levels = self.levels(batch)
        peaks = [((a.points @ a.basis.T) ** 2).sum(axis=1).max() for a in levels.alphabets]
        proxy = max(1.0, float((levels.tables.points**2).sum(axis=2).max()))
        mean = self._linear_errors(batch).sum(axis=1)
        widest = np.minimum(mean, np.abs(levels.metric).sum(axis=1).max())
        tail = proxy * (mean + 2 * np.sqrt(mean * widest * _TAIL) + 2 * widest * _TAIL)
        return np.zeros(len(batch)), np.minimum(tail, np.array(peaks)[levels.kind].sum())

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
