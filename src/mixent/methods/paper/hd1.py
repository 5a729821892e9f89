"""The paper's second baseline: the Babai point and its neighbours at Hamming distance 1."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array, one_of
from mixent.kernels.layout import LANES
from mixent.methods.method import Method, Prepared
from mixent.methods.paper.dfs import BABAI_RULES
from mixent.methods.paper.sa import StatisticalSampler
from mixent.methods.paper.tree_search import checked_flag
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Draws, Samples
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.search_trees import plain_trees

_NEIGHBOUR_WORK = 6  # in breadth-first nodes, apart from its rows, which are summed as vectors


@dataclass(frozen=True)
class HD1(Method, name="hd1"):
    """An approximation: `SA` with a third density, that of the Babai point and its neighbours.

    The Babai point is a quick guess at the nearest component. Its neighbours differ from it in one
    stream, so Nt streams of M points have Nt (M - 1) of them. Pass it as `method=` to
    `mutual_information` or `entropy`. It has no guarantee, so its interval comes from simple
    bounds that always hold.

    Parameters
    ----------
    reorder : bool, default True
        Whether to take the streams in V-BLAST order, which puts the most reliable first.
        Otherwise the last column of H comes first.
    babai : {"successive", "zero_forcing"}, default "successive"
        How the Babai point is found: by deciding one stream after another, or by rounding the
        zero-forcing solution.

    References
    ----------
    Kim, Do, Oechtering and Peters, "On the Entropy Computation of Large Complex Gaussian
    Mixture Distributions", 2015, https://arxiv.org/abs/1502.03790

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.Channel([[2, 1], [1, 1]], "qpsk")
    >>> mx.mutual_information(channel, 0, method=mx.HD1(), samples=100).nodes
    6.0
    """

    reorder: bool = True
    babai: str = "successive"

    def __post_init__(self) -> None:
        checked_flag(self.reorder, "reorder")
        one_of(self.babai, "babai", BABAI_RULES)

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        return _NeighbourSampler(self, batch, settings)


class _NeighbourSampler(StatisticalSampler):
    def __init__(self, method: HD1, batch: Batch, settings: Settings) -> None:
        super().__init__(batch, settings)
        self.search = plain_trees(batch, method.reorder)
        self.zero_forcing = method.babai == "zero_forcing"
        self.nodes = float((self.plain.sizes - 1).sum())
        self.work = float(self.plain.sizes.sum() * (_NEIGHBOUR_WORK + self.plain.columns / LANES))
        self.costs = self.costs + self.work

    def estimate(self, draws: Draws, points: Array, noise: Array) -> Samples:
        levels = self.plain
        targets, sent = self.search.from_draws(draws.problem, points, noise)
        path = kernels.descent.make_path(levels.tables, len(levels), levels.columns)
        terms, log_sum = np.zeros(path.cost.shape[1] + LANES), np.empty(len(points))
        kernels.neighbours.run(
            self.search.trees, levels.tables, targets, self.zero_forcing, path, terms, log_sum
        )
        (statistical,) = super().estimate(draws, points, noise).bounds
        information = np.minimum(statistical, -sent.distance / 2 - log_sum)
        return Samples([information], [], self.nodes, self.work)
