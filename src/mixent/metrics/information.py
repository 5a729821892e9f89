"""The record of the mutual information."""

import math

import numpy as np

from mixent.base.arrays import Array
from mixent.kernels import layout
from mixent.metrics.memoryless import flat_limits
from mixent.metrics.posterior import Posterior
from mixent.metrics.quantity import Quantity
from mixent.metrics.scalar.limits import information_limits
from mixent.sampling.sampler import Samples
from mixent.search.batch import Batch
from mixent.search.filters import Filter, FilterSet
from mixent.search.level_gains import LevelGains
from mixent.search.spectrum import Powers

_LEAST_EVENT = 1.0  # nats; by Markov's inequality, a rare failure of the search needs this much
_ROUNDING = 1e-12  # of the Gaussian bound, where it is part of a difference
_MOST_SURPRISE = 15.0  # inputs with a chance c add at most c log(1 / c), and c is 1 / samples


class Information(Quantity):
    """I(d; z)."""

    name = "mi"
    title = "mutual information"
    needs_marginals = False
    is_rate = True
    integrand = layout.INFORMATION
    relative_tol = 0.005

    def extremes(self, batch: Batch) -> tuple[float, float]:
        return 0.0, batch.source_entropy

    def rough_limits(self, batch: Batch) -> tuple[Array, Array]:
        return np.zeros(len(batch)), batch.ceiling

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        floor, ceiling = limits_from_levels(batch.gains(self.levels(batch)))
        return floor, np.minimum(ceiling, batch.source_entropy)

    def sequence_limits(self, sequence: FilterSet) -> tuple[float, float]:
        each = [part.copies * self._filter_limits(part) for part in sequence.filters]
        floor, ceiling = np.sum(each, axis=0)
        return float(floor), min(float(ceiling), sequence.ceiling)

    def _filter_limits(self, part: Filter) -> Array:
        """The geometric mean gives the bound of Shamai, Ozarow and Wyner.

        The Gaussian bound less the information is the output's divergence from a Gaussian, which
        filtering and added noise can only lower. So it lies between those of the two flat spectra.
        """
        (lower, upper), gaussian = flat_limits(self, part), part.gaussian_bound
        flat = Powers(*np.log1p(part.power * np.array(part.powers)) * part.rows / 2)
        floor = gaussian * (1 - _ROUNDING) - (flat.most - lower.most)
        ceiling = gaussian - max(flat.least - upper.least - _ROUNDING * gaussian, 0)
        return np.array([max(floor, lower.geometric_mean), min(ceiling, upper.mean, part.entropy)])

    def terms_of_metric(self, batch: Batch, terms: dict[str, Array]) -> dict[str, Array]:
        return {}

    def terms_within_limits(self, batch: Batch, place: Array | float = 0.5) -> dict[str, Array]:
        return {}

    def rare_event_size(self, batch: Batch) -> Array:
        """One confusion adds at most log 2 to the posterior's entropy, however many streams it
        flips. By Poincare's inequality, several at once add up as the root of the number of levels.
        An unlikely point adds its surprise. At low SNR the signal's energy caps all this.
        """
        levels = self.levels(batch)
        surprise = max(float(np.ptp(np.log(a.probabilities))) for a in levels.alphabets)
        peak = (levels.tables.points**2).sum(axis=2).max(axis=1)[levels.kind]
        energy = (levels.gain(batch.matrices) ** 2).sum(axis=1) * peak[levels.level_of_column]
        size = max(_LEAST_EVENT, math.log(2) * len(levels) ** 0.5 / 2) + min(
            surprise, _MOST_SURPRISE
        )
        return np.asarray(np.minimum(size, energy.sum(axis=1)))

    def sample(self, posterior: Posterior) -> Samples:
        """H(d) less the entropy of the posterior, in place of the sent vector's own surprise.

        That changes no mean, and turns the rare large samples of high SNR into commoner small
        ones. The change must not be a control: a run that saw no error would use it to undo this.
        """
        runs, entropy = posterior.runs, posterior.levels.entropy
        return posterior.samples(
            *(entropy + runs.mean_score - log_sum for log_sum in (runs.conditional, runs.free))
        )


def limits_from_levels(gains: LevelGains) -> tuple[Array, Array]:
    """Gaussian inputs carry more, and so does each level with the others revealed.

    Successive zero forcing carries less. And the Gaussian bound less the information is a
    divergence, which is at most that of parallel channels at the largest singular value.
    """
    loudest = gains.spectrum[:, -1]
    revealed, successive, shortfall = np.zeros((3, len(loudest)))
    for kind, alphabet in enumerate(gains.levels.alphabets):
        count = int((here := gains.levels.kind == kind).sum())
        snr = np.column_stack([gains.alone[1][:, here], gains.successive[:, here], loudest])
        lower, upper = information_limits(alphabet, np.ascontiguousarray(snr), gains.table_work)
        revealed += upper[:, :count].sum(axis=1)
        successive += lower[:, count:-1].sum(axis=1)
        shortfall += count * (alphabet.moments[0] / 2 * np.log1p(loudest) - lower[:, -1])
    gaussian = gains.gaussian_bound
    return np.maximum(successive, gaussian - shortfall), np.minimum(gaussian, revealed)


INFORMATION = Information()
