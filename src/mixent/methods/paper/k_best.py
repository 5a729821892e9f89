"""The paper's breadth-first search, whose cost is known beforehand."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mixent import kernels
from mixent.base.advice import AUTO, parameter
from mixent.base.arrays import Array, whole_number
from mixent.base.errors import InputError
from mixent.kernels.layout import LEVEL_WORK, Forest, Targets, make_beam
from mixent.methods.paper.tree_search import (
    Found,
    Searcher,
    TreeSearch,
    batch_at,
    checked_flag,
    parent_counts,
    searched_sizes,
    whole_forest,
)
from mixent.models.channel import Channel
from mixent.results.estimate import Counts
from mixent.sampling.settings import Settings
from mixent.search.search_trees import plain_trees

_DEFAULT_K = 50  # as in the paper's figures
_MOST_DOUBLES = 2**27  # of a beam's memory: 1 GiB per thread
_PATH_DOUBLES = 80  # what a kept path holds, apart from its columns and its children
_CARRY_WORK = 3  # of taking one path through a level that is not searched, in nodes
_LARGEST = 10**15  # past any search, and still exact as a double


@dataclass(frozen=True)
class KBest(TreeSearch, name="kbest"):
    """Breadth-first search, which keeps the K likeliest partial input vectors at each step.

    Pass it as `method=` to `mutual_information` or `entropy`. Its cost is known beforehand. The
    result's `raw` holds the bounds `upper` and `lower_plus`, and its `value` is the upper one.

    Parameters
    ----------
    k : int, default 50
        K, the number of partial input vectors to keep.
    budget : int, optional
        In place of `k`: take the largest K that visits at most this many nodes per sample.
    reorder : bool, default True
        Whether to take the streams in V-BLAST order, which puts the most reliable first.
        Otherwise the last column of H comes first.

    References
    ----------
    Kim, Do, Oechtering and Peters, "On the Entropy Computation of Large Complex Gaussian
    Mixture Distributions", 2015, https://arxiv.org/abs/1502.03790

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.Channel(mx.catalogue.fir(), "bpsk")
    >>> mx.KBest(k=50).nodes(channel), mx.KBest(budget=626).survivors(channel)
    (626, 50)
    """

    k: int | None = None
    budget: int | None = None
    reorder: bool = True

    names = ("upper", "lower_plus")
    advice = "Raise " + parameter("k or budget") + ", or use " + AUTO + "."

    def __post_init__(self) -> None:
        if self.k is not None and self.budget is not None:
            raise InputError("budget sets K, so give k or budget, not both.")
        if self.budget is None:
            object.__setattr__(
                self, "k", whole_number(_DEFAULT_K if self.k is None else self.k, "k")
            )
        else:
            object.__setattr__(self, "budget", whole_number(self.budget, "budget"))
        checked_flag(self.reorder, "reorder")

    def survivors(self, channel: Channel) -> Counts:
        """The K that is used on this channel. It is never more than the full tree needs."""
        return _shaped(self._survivors(self._sizes(channel)), channel)

    def nodes(self, channel: Channel) -> Counts:
        """The number of nodes that one sample visits on this channel."""
        sizes = self._sizes(channel)
        return _shaped(_visited(sizes, self._survivors(sizes)), channel)

    @property
    def reorders(self) -> bool:
        return self.reorder

    def searcher(self, forest: Forest, settings: Settings) -> Searcher:
        return _BeamSearcher(forest, self._survivors(searched_sizes(forest)))

    def _sizes(self, channel: Channel) -> Array:
        return searched_sizes(whole_forest(plain_trees(batch_at(channel, 0), self.reorder)))

    def _survivors(self, sizes: Array) -> Array:
        whole = np.where(sizes > 0, parent_counts(sizes), 1).max(axis=1)
        high = np.minimum(whole, min(self.k or self.budget or 1, _LARGEST)).astype(np.int64)
        if self.budget is None:
            return np.asarray(high)
        if self.budget < (least := sizes.sum(axis=1).max()):
            raise InputError(
                f"budget={self.budget} is too small: even K = 1 visits {least} nodes on this "
                f"channel. Give at least {least}."
            )
        low = np.ones_like(high)
        while (low < high).any():
            middle = (low + high + 1) // 2
            fits = _visited(sizes, middle) <= min(self.budget, _LARGEST)
            low, high = np.where(fits, middle, low), np.where(fits, high, middle - 1)
        return np.asarray(low)


def _visited(sizes: Array, k: Array) -> Array:
    return np.asarray((np.minimum(parent_counts(sizes), k[:, None]) * sizes).sum(axis=1))


def _shaped(counts: Array, channel: Channel) -> Counts:
    return (
        counts.astype(np.int64).reshape(channel.batch_shape)
        if channel.batch_shape
        else int(counts[0])
    )


class _BeamSearcher(Searcher):
    def __init__(self, forest: Forest, k: Array) -> None:
        sizes = searched_sizes(forest)
        self.forest, self.k, self.nodes = forest, k, _visited(sizes, k)
        # Where rows lie below the search, all its leaves go on through them.
        below, symbols = sizes.shape[1] - forest.span[:, 1], int(forest.tables.size.max())
        held = k * np.where(below > 0, float(symbols), 1.0)
        self.work = self.nodes + _CARRY_WORK * held * below + LEVEL_WORK * sizes.shape[1]
        self.cost, self.capacity = float(self.work.max()), int(held.max())
        each = 2 * len(forest.trees.column_start) + _PATH_DOUBLES + 2 * symbols
        if self.capacity * each > _MOST_DOUBLES:
            most = _MOST_DOUBLES // each * int(k.max()) // self.capacity
            raise InputError(
                f"K = {k.max():,} needs too much memory on this channel. Lower k or budget, so "
                f"that K is at most {most:,}."
            )

    def __call__(self, targets: Targets) -> Found:
        beam = make_beam(self.capacity, self.forest.tables, len(self.forest.trees.column_start))
        out = kernels.k_best.Sums(*np.empty((2, len(targets.tree))))
        kernels.k_best.run(self.forest, targets, self.k, beam, out)
        return Found(out.found, [out.pruned], self.nodes[targets.tree], self.work[targets.tree])
