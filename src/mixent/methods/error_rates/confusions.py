"""Errors of the best detector and of the likeliest vector, from draws that confuse two inputs.

Write f and f' for the masses p(x) p(z | x) of a sent input and its rival. A draw has the density
sqrt(f f') up to the weight that `PairTree` gives it, so z lies around the midpoint of the two. Each
error rate is an integral of sqrt(f f') times a factor of at most 1/2, which is the sample.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Array
from mixent.inputs.draws import draw_normals
from mixent.methods.error_rates.differences import differences_of
from mixent.methods.error_rates.enumeration import JITTER, NODE_WORK, Enumeration, Listed, by_tree
from mixent.methods.error_rates.pair_tree import Forms, PairTree
from mixent.sampling.sampler import Draws, Sampler, Samples
from mixent.sampling.settings import FINEST, Settings
from mixent.search.decisions import Decisions
from mixent.search.search_trees import runs_of

STOPPED_SEARCH = (
    "The search could not list every input that matters. Raise " + option("max_nodes") + "."
)
_TOLERANCE = 0.1  # times the relative accuracy: how near the search comes to each sample
_DEFAULT_ACCURACY, _CAPPED_SAMPLES = 0.1, 1024  # that many stopped searches fit the work limit
_USUAL_NODES = 0.1  # for each level, to the fourth power


class Confusions(NamedTuple):
    """Pairs, each with the channel that it crosses."""

    search: Enumeration
    tree: Array
    known: Array  # (samples, 2, levels)
    log_weight: Array


class Source(ABC):
    """The pairs of one result."""

    pairs: PairTree
    rows: int
    work: float  # of one draw, before its search
    is_one_matrix = False

    @abstractmethod
    def draw(self, keys: Array) -> Confusions: ...

    @property
    def largest_sample(self) -> float:
        """Which is also a certain bound on the error rate."""
        return max(float(np.exp(min(self.pairs.log_bound, 200)) / 2), FINEST)


class MatrixSource(Source):
    """One matrix, or equally likely ones."""

    def __init__(self, gain: Array, decisions: Decisions) -> None:
        self.search, count = Enumeration(gain, decisions), len(gain)
        triangles = self.search.triangles[:, :, : gain.shape[2]]
        shares = np.full(count, -np.log(count)), np.ones(count)
        forms = Forms(triangles, self.search.order, np.arange(count), *shares)
        self.pairs, self.rows = PairTree(forms, decisions), gain.shape[1]
        self.work, self.is_one_matrix = draw_work(decisions, self.rows), count == 1

    def draw(self, keys: Array) -> Confusions:
        return Confusions(self.search, *self.pairs.draw(keys))


def draw_work(decisions: Decisions, rows: int) -> float:
    """Of drawing one pair and its noise."""
    levels = decisions.levels
    classes = differences_of(decisions).steps.shape[1]
    return float(20 * classes * len(levels) + rows * levels.columns)


class ConfusionSampler(Sampler):
    """No sample is above its source's `largest_sample`, so that is the size of a rare event."""

    has_rare_controls = False
    advice = STOPPED_SEARCH

    def __init__(
        self, sources: list[Source], decisions: Decisions, takes_vectors: bool, settings: Settings
    ) -> None:
        self.sources, self.decisions, self.takes_vectors = sources, decisions, takes_vectors
        self.max_nodes, levels, rows = most_nodes(settings), decisions.levels, sources[0].rows
        self.tolerance = _TOLERANCE * min(settings.rtol or _DEFAULT_ACCURACY, _DEFAULT_ACCURACY)
        self.jitter = 1 + JITTER * len(levels)  # the most by which breaking ties moves a sample
        self.rare_event_size = self.jitter * np.array([each.largest_sample for each in sources])
        self.sample_range = np.zeros(len(sources)), self.rare_event_size
        self.costs = np.array([[sources[0].work + usual_work(decisions, settings)]])
        self.footprint = (
            4 * (rows + levels.columns) * (4 if sources[0].is_one_matrix else levels.columns)
        )
        self.footprint += 4 * int(np.prod(decisions.table_shape))
        self.footprint += 4 * sources[0].pairs.differences.steps[0].size

    def __call__(self, draws: Draws) -> Samples:
        parts = [
            self._errors(self.sources[draws.problem[start]], draws.key[start:end])
            for start, end in runs_of(draws.problem)
        ]
        least, most, nodes, work = map(np.concatenate, zip(*parts, strict=True))
        bounds = [self.decisions.rate(least) / self.jitter, self.decisions.rate(most) * self.jitter]
        return Samples(bounds, [], nodes, work, terms=self.decisions.terms((least + most) / 2))

    def _errors(self, source: Source, keys: Array) -> tuple[Array, Array, Array, Array]:
        search, tree, known, log_weight = source.draw(keys)
        step = step_between(self.decisions, known)
        noise = by_tree(search.gain, tree, step) / 2 + draw_normals(keys, search.gain.shape[1])
        tolerance = 0.0 if self.takes_vectors else self.tolerance
        found = search.run(tree, keys, known, noise, tolerance, self.max_nodes)
        values = np.stack([self.decisions.values(known[:, side]) for side in (0, 1)], axis=2)
        if self.takes_vectors:
            least, most = _of_likeliest_vector(found, known)
        else:
            least, most = _of_best_detector(found, self.decisions.masses(found.tables), values)
        # The heavier of the two masses is 1.
        weight = np.exp(log_weight + found.scores.sum(axis=1) / 2)[:, None] / 2
        weight = weight * (values[:, :, 0] != values[:, :, 1])
        return least * weight, most * weight, found.nodes, source.work + NODE_WORK * found.nodes


def most_nodes(settings: Settings) -> int:
    """At which the search of one sample is stopped."""
    return max(settings.budget // (NODE_WORK * _CAPPED_SAMPLES), 1000)


def usual_work(decisions: Decisions, settings: Settings) -> float:
    """A rough forecast for the search of one sample, which only sizes the chunks."""
    return NODE_WORK * min(_USUAL_NODES * len(decisions.levels) ** 4, most_nodes(settings) / 8)


def step_between(decisions: Decisions, known: Array) -> Array:
    """x' - x, in the levels' coordinates."""
    sent, rival = (decisions.levels.coordinates(known[:, side]) for side in (0, 1))
    return np.asarray(rival - sent)


def _of_likeliest_vector(found: Listed, known: Array) -> tuple[Array, Array]:
    """An error from x to x' has the mass f = f f' / f', where x' is the heaviest of all."""
    is_heaviest = (known == found.best[:, None]).all(axis=2).any(axis=1)
    return (is_heaviest & np.isfinite(found.rest))[:, None], is_heaviest[:, None]


def _of_best_detector(found: Listed, masses: Array, values: Array) -> tuple[Array, Array]:
    """A decision errs with the mass of all its values but the heaviest, whose own mass is Z.

    That is the sum of f f' / Z over the pairs of which just one has the heaviest value. Any value
    may also hold the mass that was not found.
    """
    rest, heaviest = found.rest[:, None], np.maximum(masses.max(axis=2), 1)
    if masses.shape[2] == 2:
        return 1 / (heaviest + rest), 1 / heaviest
    own = np.take_along_axis(masses, values, axis=2).max(axis=2)
    others = masses.copy()
    np.put_along_axis(others, values, 0, axis=2)
    other = others.max(axis=2)
    return (own >= other + rest) / (heaviest + rest), (own + rest >= other) / heaviest
