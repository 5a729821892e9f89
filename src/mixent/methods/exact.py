"""The full sum over all input vectors, for each sample."""

from dataclasses import dataclass

import numpy as np

from mixent.base.advice import AUTO, RAISE_TOL
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.methods.linear_sampler import LinearSampler
from mixent.methods.listed.tree import Tree
from mixent.methods.method import Method, Prepared
from mixent.methods.sandwich.method import Sandwich
from mixent.metrics.information import INFORMATION
from mixent.metrics.quantity import Quantity
from mixent.models.gaussian_mixture import GaussianMixture
from mixent.models.mixture import Mixture, exact_logpdf
from mixent.sampling.sampler import Draws, Samples
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.component_search import ROUNDING
from mixent.search.exact_sum import ExactSum
from mixent.search.search_trees import search_trees

_MAX_LEAVES = 2**24
_MAX_KEPT_LEAVES = 2**18  # where marginals are wanted, the whole tree is held in memory


@dataclass(frozen=True)
class Exact(Method, name="exact"):
    """Sum over every input vector at each sample, so that only the mean is Monte Carlo.

    It serves the mutual information of up to 2^24 input vectors, the GMI and MMSE of up to 2^18,
    and any `GaussianMixture`. It is a plain reference: `method="auto"` reaches the same accuracy
    sooner.

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.Channel([[2, 1], [1, 1]], "bpsk")
    >>> round(mx.mutual_information(channel, 0, method=mx.Exact(), rng=1).value, 1)
    1.8
    """

    stops_at_limits = True

    def objection(self, quantity: Quantity, is_drawn: bool = False) -> str:
        return "" if quantity.has_sample else "this rate does not follow from the posterior alone"

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        leaves = quantity.levels(batch).leaves
        most = _MAX_LEAVES if quantity == INFORMATION else _MAX_KEPT_LEAVES
        if leaves > most:
            raise InputError(
                f"Exact would sum about 2^{leaves.bit_length() - 1} input vectors per sample, "
                f"which is past its limit of {most:,}. Use " + AUTO + ", which bounds the same "
                "value."
            )
        if quantity == INFORMATION:
            return _ExactSampler(batch, settings)
        return Sandwich(k=leaves).linear(batch, quantity, settings)

    def listed(self, mixture: GaussianMixture, settings: Settings) -> Prepared:
        return Tree(ROUNDING).listed(mixture, settings)

    def divergence(self, p: GaussianMixture, q: GaussianMixture, settings: Settings) -> Prepared:
        return Tree(ROUNDING).divergence(p, q, settings)

    def density_bounds(self, mixture: Mixture, z: Array) -> tuple[Array, Array]:
        exact = exact_logpdf(mixture, z)
        return exact, exact.copy()


class _ExactSampler(LinearSampler):
    advice = RAISE_TOL

    def __init__(self, batch: Batch, settings: Settings) -> None:
        levels = batch.levels("split")
        super().__init__(batch, levels, settings)
        self.exact = ExactSum(search_trees(levels.gain(batch.matrices), levels))
        self.overhead = 12.0 + self.rows * (1 + levels.columns / 16)
        self.costs = np.array([[min(self.exact.product_work, 6.0 * levels.leaves) + self.overhead]])
        self.full_tree = float(np.cumprod(batch.levels("plain").sizes.astype(float)).sum())

    def __call__(self, draws: Draws) -> Samples:
        targets, sent = self.exact.search.from_draws(draws.problem, *self.draw(draws))
        log_sum, work = self.exact(targets)
        information = sent.gaussian_density - log_sum
        controls = self.controls(sent)
        return Samples([information, information], controls, self.full_tree, work + self.overhead)
