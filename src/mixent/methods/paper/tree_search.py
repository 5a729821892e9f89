"""What the paper's two searches share: from the weight found and pruned to bounds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from mixent.base.arrays import Array, real_number
from mixent.base.errors import InputError
from mixent.kernels.layout import CALL_WORK, Forest, Targets
from mixent.methods.method import Method, Prepared
from mixent.methods.paper.plain_sampler import PlainSampler
from mixent.metrics.quantity import Quantity
from mixent.models.channel import Channel, batch_of, checked_snr, stack_of
from mixent.models.linear_mixture import LinearMixture, density_of
from mixent.models.mixture import Mixture
from mixent.sampling.sampler import Draws, Samples
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.search_trees import SearchTrees, plain_trees

_DOUBLES_A_CALL = 2**17  # of received vectors: 1 MiB, which stays in the cache
_MOST_PARENTS = 1e30  # far beyond any search, and small enough to sum over the levels


class Found(NamedTuple):
    """Natural logs of sums over leaves, one for each sample."""

    weight: Array
    rest: list[Array]  # bounds on the weight that was not found, the tightest first
    nodes: Array
    work: Array

    @property
    def bounds(self) -> list[Array]:
        """A lower bound on the whole weight, then the upper bounds."""
        return [self.weight, *(np.logaddexp(self.weight, rest) for rest in self.rest)]


class Searcher(ABC):
    """A search set up for one forest."""

    cost: float
    """The work of a sample, for sizing chunks."""

    @abstractmethod
    def __call__(self, targets: Targets) -> Found:
        """Search for each target."""


@dataclass(frozen=True)
class TreeSearch(Method, ABC):
    """A search with one level per stream and no look-ahead."""

    names: ClassVar[tuple[str, ...]]  # of the bounds on the information, as `Found.bounds` has them
    advice: ClassVar[str]

    @abstractmethod
    def searcher(self, forest: Forest, settings: Settings) -> Searcher:
        """Set the search up."""

    @property
    @abstractmethod
    def reorders(self) -> bool:
        """Whether to take the streams in V-BLAST order."""

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        return _SearchSampler(self, batch, settings)

    def density_bounds(self, mixture: Mixture, z: Array) -> tuple[Array, Array]:
        lower, upper, *_ = self._all_density_bounds(mixture, z)
        return lower, upper

    def _all_density_bounds(self, mixture: Mixture, z: Array) -> Array:
        """Rows: the lower bound, the enhanced upper bound, and any plain one."""
        if not isinstance(mixture, LinearMixture):
            self.refuse("a mixture of listed components, which has no search tree")
        density = density_of(mixture)
        search = density.plain_trees(self.reorders)
        searcher = self.searcher(whole_forest(search), Settings(tol=0))
        out = np.empty((len(self.names), len(z)))
        chunk = int(max(1, min(CALL_WORK / searcher.cost, _DOUBLES_A_CALL / z.shape[1])))
        for start in range(0, len(z), chunk):
            targets, offset = density.targets(search, z[start : start + chunk])
            out[:, start : start + chunk] = np.add(searcher(targets).bounds, offset)
        return out


def whole_forest(search: SearchTrees) -> Forest:
    """Trees that are searched from root to leaf."""
    span = np.tile([0, len(search.levels)], (len(search.order), 1))
    return Forest(search.trees, search.levels.tables, span)


def searched_sizes(forest: Forest) -> Array:
    """Children per node, (trees, levels), with 0 at the levels that are not searched."""
    level = np.arange(forest.trees.kind.shape[1])
    is_searched = (forest.span[:, :1] <= level) & (level < forest.span[:, 1:])
    return np.asarray(forest.tables.size[forest.trees.kind] * is_searched)


def parent_counts(sizes: Array) -> Array:
    """The nodes above each level of the full tree, capped far beyond any search."""
    factors = np.maximum(np.column_stack([np.ones(len(sizes)), sizes[:, :-1]]), 1)
    with np.errstate(over="ignore"):
        return np.asarray(np.minimum(np.cumprod(factors, axis=1), _MOST_PARENTS))


def batch_at(channel: Channel, snr_db: float) -> Batch:
    """Every matrix of a channel at one SNR."""
    if not isinstance(channel, Channel):
        raise InputError(f"Expected a Channel, not {type(channel).__name__}. Use Channel(H, name).")
    snr = checked_snr(real_number(snr_db, "snr_db"))
    return batch_of(channel, stack_of(channel), np.full(len(stack_of(channel)), snr))


def checked_flag(value: object, name: str) -> None:
    """Refuse anything but True and False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")


class _SearchSampler(PlainSampler):
    upper_share = 1.0

    def __init__(self, method: TreeSearch, batch: Batch, settings: Settings) -> None:
        super().__init__(batch, settings)
        self.names, self.advice = method.names, method.advice
        self.search = plain_trees(batch, method.reorders)
        self.searcher = method.searcher(whole_forest(self.search), settings)
        self.costs = np.array([[self.searcher.cost + self.overhead]])

    def estimate(self, draws: Draws, points: Array, noise: Array) -> Samples:
        targets, sent = self.search.from_draws(draws.problem, points, noise)
        found = self.searcher(targets)
        bounds = [-sent.distance / 2 - log_sum for log_sum in found.bounds]
        return Samples(bounds, [], found.nodes, found.work)
