"""The Gaussian metric of a fit, in the form that sums and searches take."""

from dataclasses import dataclass

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.fit import LinearFit
from mixent.recordings.frequencies import is_significant
from mixent.search.levels import Levels

_WORST_CONDITION = 1e8  # of a Gram matrix that is inverted to look for independent parts


@dataclass(frozen=True, eq=False)
class GaussianMetric:
    """q(y | x) = exp(-|z - gain x|^2 / 2), for z = filter (y - centre) and x in level form."""

    levels: Levels
    filter: Array
    centre: Array
    gain: Array
    part: Array  # a number for each level; levels of different parts do not interfere
    optimism: float

    def whitened(self, received: Array) -> Array:
        """z for real-form rows y, as columns."""
        return np.asarray(self.filter @ np.subtract(received.T, self.centre[:, None], order="C"))

    @property
    def parts(self) -> list[Array]:
        """The levels of each part."""
        return [np.flatnonzero(self.part == number) for number in np.unique(self.part)]


def metric_of(fit: LinearFit, levels: Levels) -> GaussianMetric:
    """The fit's metric, without the coupling between axes or streams if that is only chance.

    A fit is never exactly diagonal. Where the zero-forcing errors are as good as uncorrelated,
    the metric takes them to be so, and 64-QAM then needs 16 terms per symbol in place of 64.
    """
    spread = np.sqrt(fit.noise.diagonal())
    whiten = np.linalg.inv(np.linalg.cholesky(fit.noise / np.outer(spread, spread))) / spread
    gain = levels.gain(whiten @ fit.matrix)
    centre = fit.offset + fit.matrix @ levels.mean
    gram = gain.T @ gain
    power = np.linalg.eigvalsh(gram)
    if power[0] * _WORST_CONDITION > power[-1]:
        errors = np.linalg.inv(gram)
        for part in (np.arange(len(levels)), levels.stream):
            is_kept = np.equal.outer(*[part[levels.level_of_column]] * 2)
            loss = (np.linalg.slogdet(errors * is_kept)[1] - np.linalg.slogdet(errors)[1]) / 2
            if not is_significant(fit.count * loss, int(np.count_nonzero(~is_kept)) // 2):
                apart = np.linalg.inv(np.linalg.cholesky(errors * is_kept)) * is_kept
                equalise = apart @ errors @ gain.T @ whiten
                return GaussianMetric(levels, equalise, centre, apart, part, fit.optimism)
    return GaussianMetric(levels, whiten, centre, gain, np.zeros(len(levels), int), fit.optimism)
