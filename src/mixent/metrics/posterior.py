"""What a search or a trellis found out about each sample's input, from which quantities follow."""

from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.constellation import Constellation
from mixent.sampling.sampler import Samples
from mixent.search.levels import Levels


class Runs(NamedTuple):
    """Both runs of each sample."""

    conditional: Array  # log Z
    free: Array
    mean_score: Array  # of the conditional run's leaves
    nodes: Array
    work: Array
    marginals: Array  # (samples, 2, levels, symbols): conditional, then free
    hedge: Array  # how much of a marginal the free run may have lost

    @classmethod
    def of_marginals(cls, told: Array, blind: Array, hedge: Array | float = 0.0) -> "Runs":
        """From a posterior that knows more than z, and any guess that knows only z."""
        zeros, marginals = np.zeros(len(told)), np.stack([told, blind], axis=1)
        return cls(zeros, zeros - np.inf, zeros, zeros, zeros, marginals, zeros + hedge)

    def relative_to(self, score: Array) -> "Runs":
        """With all scores taken relative to `score`."""
        return self._replace(
            conditional=self.conditional - score,
            free=self.free - score,
            mean_score=self.mean_score - score,
        )


class Posterior(NamedTuple):
    """What both runs of the sandwich found, for each sample. Scores are relative to the sent one.

    Given z and the whole conditional run, the sent vector follows that run's leaf weights. So its
    marginals are the posterior given extra information, and the losses they give are too low.
    The free run knows only z, so the losses of its marginals are achievable.
    """

    runs: Runs
    symbols: Array  # (samples, levels) as sent
    levels: Levels
    constellations: tuple[Constellation, ...]
    is_complex: bool

    @property
    def free_share(self) -> Array:
        """The weight of the free run's marginals in the mean of both that is still unbiased.

        Two independent runs together are one conditional run of twice the size.
        """
        return np.asarray(0.5 + 0.5 * np.tanh((self.runs.free - self.runs.conditional) / 2))

    def samples(self, lower: Array, upper: Array) -> Samples:
        """Bounds with no controls of their own."""
        return Samples([lower, upper], [], self.runs.nodes, self.runs.work)
