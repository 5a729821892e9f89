"""The mean of a recorded series, with an interval that allows for correlation in time.

The variance of a mean is the series' spectrum at frequency 0, over its length. The spectrum is
measured on the slowest few cosines, which needs no model of the correlation, only that it dies
out well within one of their periods. Each is one degree of freedom of Student's quantile.
"""

from dataclasses import dataclass

import numpy as np

from mixent.base.arrays import Array
from mixent.sampling.interval import Side

_COSINES = 16  # more would narrow the interval by under 8%, and trust a shorter memory
_STRETCHES = 64  # of the series, over each of which the fastest cosine is nearly constant
_ROUNDING = 1e-10  # of a mean square: a smaller variance is not to be told from none


@dataclass(frozen=True, eq=False)
class SeriesSums:
    """Sums of some series over each stretch of time, in memory that does not grow with it."""

    counts: Array  # (stretches,)
    sums: Array  # (series, stretches)
    products: Array  # (series, series), over all of the time

    @classmethod
    def of(cls, series: Array, first: int, length: int) -> "SeriesSums":
        """For the values (series, n) from time `first` on, of `length` in all."""
        borders = (np.arange(_STRETCHES + 1) * length // _STRETCHES - first).clip(
            0, series.shape[1]
        )
        counts = np.diff(borders)
        sums = np.zeros((len(series), _STRETCHES))
        sums[:, counts > 0] = np.add.reduceat(series, borders[:-1][counts > 0], axis=1)
        return cls(counts, sums, series @ series.T)

    def __add__(self, other: "SeriesSums") -> "SeriesSums":
        return SeriesSums(
            self.counts + other.counts, self.sums + other.sums, self.products + other.products
        )

    @property
    def means(self) -> Array:
        return np.asarray(self.sums.sum(axis=1) / self.counts.sum())

    @property
    def deviations(self) -> Array:
        """Each stretch's sums, less their share of the totals."""
        return np.asarray(self.sums - np.outer(self.means, self.counts))

    def combined(self, weights: Array) -> "SeriesSums":
        """The sums of the series `weights @ series`."""
        return SeriesSums(self.counts, weights @ self.sums, weights @ self.products @ weights.T)

    @property
    def long_run_variances(self) -> Array:
        """The variance of each mean, times the length."""
        count = self.counts.sum()
        times = (np.cumsum(self.counts) - self.counts / 2) / count
        cosines = np.cos(np.pi * np.outer(times, np.arange(1, _COSINES + 1)))
        return np.asarray(2 * ((self.deviations @ cosines) ** 2).mean(axis=1) / count)

    @property
    def memory(self) -> float:
        """How many values in a row go together, in the series where they are most."""
        squares = self.products.diagonal() / self.counts.sum()
        variances = squares - self.means**2
        varies = variances > _ROUNDING * squares + 1e-200
        return float((self.long_run_variances[varies] / variances[varies]).max(initial=1))

    def margins(self, rare_event_size: float, confidence: float) -> tuple[Array, Array]:
        """How far each true mean may lie from the measured one, and the standard errors."""
        from scipy.special import stdtrit

        count, spread = self.counts.sum(), np.sqrt(self.long_run_variances)
        quantile = stdtrit(_COSINES, np.array((1 + confidence) / 2))
        side = Side(spread, np.array(rare_event_size), quantile)
        return side.margin(count), spread / np.sqrt(count)
