"""The paper's depth-first search: every component within a sphere around the received vector."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mixent import kernels
from mixent.base.advice import option, parameter
from mixent.base.arrays import one_of, real_number
from mixent.base.errors import InputError
from mixent.kernels.layout import Forest, Targets
from mixent.methods.paper.tree_search import (
    Found,
    Searcher,
    TreeSearch,
    checked_flag,
    parent_counts,
    searched_sizes,
)
from mixent.sampling.settings import Settings

BABAI_RULES = ("successive", "zero_forcing")

_NODE_WORK = 3  # in nodes of a breadth-first search, which fills its vectors better
_USUAL_NODES = 10**5  # chunks are sized for no more; the kernel itself returns in good time


@dataclass(frozen=True)
class DFS(TreeSearch, name="dfs"):
    """Depth-first search, which sums the components inside a sphere round the received vector.

    Pass it as `method=` to `mutual_information` or `entropy`. The result's `raw` holds the bounds
    `upper`, `lower` and the tighter `lower_plus`, and its `value` is the upper one. A search that
    outgrows its share of `max_nodes` stops, and its bounds still hold.

    Parameters
    ----------
    alpha : float, default 1.5
        The squared radius, as a multiple of the squared distance to the Babai point, which is a
        quick guess at the nearest component. It is at least 1, and `inf` sums all components.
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
    >>> channel = mx.Channel(mx.catalogue.fir(), "bpsk")
    >>> mx.mutual_information(channel, 0, method=mx.DFS(float("inf")), samples=100).nodes
    4094.0
    """

    alpha: float = 1.5
    reorder: bool = True
    babai: str = "successive"

    names = ("upper", "lower_plus", "lower")
    advice = (
        "Raise "
        + parameter("alpha")
        + ", or "
        + option("max_nodes")
        + " if that stops the searches."
    )

    def __post_init__(self) -> None:
        is_infinite = isinstance(self.alpha, float) and self.alpha == math.inf
        object.__setattr__(
            self, "alpha", math.inf if is_infinite else real_number(self.alpha, "alpha")
        )
        if self.alpha < 1:
            raise InputError(
                f"alpha must be at least 1, not {self.alpha:g}: a smaller sphere may hold no "
                "component. Try 1.5, or inf for the full tree."
            )
        checked_flag(self.reorder, "reorder")
        one_of(self.babai, "babai", BABAI_RULES)

    @property
    def reorders(self) -> bool:
        return self.reorder

    def searcher(self, forest: Forest, settings: Settings) -> Searcher:
        return _SphereSearcher(self, forest, settings.nodes_per_sample)


class _SphereSearcher(Searcher):
    def __init__(self, method: DFS, forest: Forest, max_nodes: int) -> None:
        self.method, self.forest, self.max_nodes = method, forest, max_nodes
        sizes = searched_sizes(forest)
        full_tree = float((parent_counts(sizes) * sizes).sum(axis=1).max())
        self.set_up = float(forest.tables.size[forest.trees.kind[0]].sum())
        self.cost = _NODE_WORK * (min(full_tree, max_nodes, _USUAL_NODES) + self.set_up)

    def __call__(self, targets: Targets) -> Found:
        forest, (count, levels) = self.forest, targets.origin.shape
        path = kernels.descent.make_path(forest.tables, levels, len(forest.trees.column_start))
        terms, out = kernels.sphere.make_terms(path), kernels.sphere.Sums(*np.empty((4, count)))
        rule = self.method.alpha, self.method.babai == "zero_forcing", self.max_nodes
        done = 0
        while done < count:
            done = kernels.sphere.run(forest, targets, *rule, path, terms, done, out)
        work = _NODE_WORK * (out.nodes + self.set_up)
        return Found(out.found, [out.enhanced, out.plain], out.nodes, work)
