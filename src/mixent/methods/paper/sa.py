"""The statistical approximation of Zhu et al., one of the paper's two baselines."""

from dataclasses import dataclass

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.method import Method, Prepared
from mixent.methods.paper.plain_sampler import PlainSampler
from mixent.methods.paper.stand_in import stand_in
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Draws, Samples
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.search_trees import search_trees


@dataclass(frozen=True)
class SA(Method, name="sa"):
    """The statistical approximation, which replaces the mixture by one Gaussian at a time.

    At each sample, the density is taken as the larger of two: the term of the component that was
    sent, and one Gaussian that stands for the whole mixture.

    Pass it as `method=` to `mutual_information` or `entropy`. It searches nothing, so it is quick
    at any size. It has no guarantee, so its interval comes from simple bounds that always hold.
    `value` is clipped to those bounds, and `raw["approximation"]` is not.

    References
    ----------
    Kim, Do, Oechtering and Peters, "On the Entropy Computation of Large Complex Gaussian
    Mixture Distributions", 2015, https://arxiv.org/abs/1502.03790, which takes it as a baseline

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.Channel([[2, 1], [1, 1]], "qpsk")
    >>> round(mx.mutual_information(channel, 40, method=mx.SA(), samples=100, rng=1).value, 6)
    4.0
    """

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        return StatisticalSampler(batch, settings)


class StatisticalSampler(PlainSampler):
    names = ("approximation",)

    def __init__(self, batch: Batch, settings: Settings) -> None:
        super().__init__(batch, settings)
        levels = stand_in(batch)
        self.gaussian = search_trees(levels.gain(batch.matrices), levels, reorder=False)
        self.gaussian_bound = batch.gaussian_bound
        self.costs = np.array([[self.overhead]])

    def estimate(self, draws: Draws, points: Array, noise: Array) -> Samples:
        _, sent = self.gaussian.from_draws(draws.problem, points, noise)
        one_gaussian = self.gaussian_bound[draws.problem] + sent.gaussian_density
        return Samples([np.minimum(-sent.log_prior, one_gaussian)], [], 0.0, 0.0)
