"""Errors of the best detector and of the likeliest vector, from draws that confuse two inputs.

Write f and f' for the masses p(x) p(z | x) of a sent input and its rival. `PairTree` draws the two,
and z has the density min(f, f'), so it lies near the boundary between them. Each error rate is an
integral of min(f, f') times a factor of at most 1/2, which is the sample.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Array
from mixent.inputs.draws import draw_normals, draw_uniforms
from mixent.methods.error_rates.differences import differences_of
from mixent.methods.error_rates.enumeration import JITTER, NODE_WORK, Enumeration, Listed, by_tree
from mixent.methods.error_rates.pair_tree import Forms, PairTree
from mixent.methods.error_rates.pair_trellis import PairTrellis
from mixent.methods.problem import Problem
from mixent.sampling.sampler import Draws, Sampler, Samples
from mixent.sampling.settings import FINEST, Settings
from mixent.search.decisions import Decisions
from mixent.search.search_trees import runs_of

STOPPED_SEARCH = (
    "The search could not list every input that matters. Raise " + option("max_nodes") + "."
)
_BOUNDARY_STREAM, _CHANCE_STREAM = 8 << 32, 9 << 32
_TOLERANCE = 0.1  # times the relative accuracy: how near the search comes to each sample
_LIGHT = 0.02  # of the listed pairs' mass; a lighter draw is searched only by chance
_DEFAULT_ACCURACY, _CAPPED_SAMPLES = 0.1, 2048  # that many stopped searches fit the work limit
_USUAL_NODES = 0.01  # for each level, to the fourth power


class Confusions(NamedTuple):
    """Pairs, each with the channel that it crosses."""

    search: Enumeration
    tree: Array
    known: Array  # (samples, 2, levels)
    log_weight: Array


class Source(ABC):
    """The pairs of one result."""

    pairs: PairTree | PairTrellis
    rows: int
    work: float  # of one draw, before its search
    is_one_matrix = False

    @abstractmethod
    def draw(self, keys: Array) -> Confusions: ...

    @property
    def largest_sample(self) -> float:
        """Which is also a certain bound on the error rate."""
        return max(self.pairs.bound / 2, FINEST)


class MatrixSource(Source):
    """One matrix, or equally likely ones."""

    def __init__(self, gain: Array, decisions: Decisions, rtol: float, enough: float = 0) -> None:
        self.search, count = Enumeration(gain, decisions), len(gain)
        triangles = self.search.triangles[:, :, : gain.shape[2]]
        shares = np.full(count, -np.log(count)), np.ones(count)
        forms = Forms(triangles, self.search.order, np.arange(count), *shares)
        self.pairs, self.rows = PairTree(forms, decisions, rtol, enough), gain.shape[1]
        self.work, self.is_one_matrix = draw_work(decisions, self.rows), count == 1

    def draw(self, keys: Array) -> Confusions:
        return Confusions(self.search, *self.pairs.draw(keys))


class TrellisSource(MatrixSource):
    """A window of a filter, whose pairs lie on a trellis."""

    def __init__(self, gain: Array, decisions: Decisions, pairs: PairTrellis) -> None:
        self.search, self.pairs, self.rows = Enumeration(gain, decisions), pairs, gain.shape[1]
        self.work = draw_work(decisions, self.rows) + 5 * pairs.length * len(pairs.classes)
        self.is_one_matrix = True


def draw_work(decisions: Decisions, rows: int) -> float:
    """Of drawing one pair and its noise."""
    levels = decisions.levels
    classes = differences_of(decisions).steps.shape[1]
    return float((100 + classes / 2) * len(levels) + rows * levels.columns)


class ConfusionSampler(Sampler):
    """No sample is above its source's `largest_sample`, so that is the size of a rare event."""

    has_rare_controls = False
    advice = STOPPED_SEARCH

    def __init__(self, sources: list[Source], decisions: Decisions, problem: Problem) -> None:
        self.sources, self.decisions, settings = sources, decisions, problem.settings
        self.takes_vectors = problem.quantity.detector == "vector"
        self.max_nodes, levels, rows = most_nodes(settings), decisions.levels, sources[0].rows
        self.tolerance = _TOLERANCE * accuracy_of(settings)
        listed = np.array([each.pairs.listed for each in sources])
        self.light = np.maximum(_LIGHT * listed, problem.limits[0] / 4)
        self.jitter = 1 + JITTER * len(levels)  # the most by which breaking ties moves a sample
        self.rare_event_size = self.jitter * np.array([each.largest_sample for each in sources])
        self.light = np.minimum(self.light, self.rare_event_size / self.jitter)
        self.sample_range = np.zeros(len(sources)), self.rare_event_size
        self.costs = np.array([[sources[0].work + usual_work(decisions, settings)]])
        self.footprint = (
            4 * (rows + levels.columns) * (4 if sources[0].is_one_matrix else levels.columns)
        )
        self.footprint += 4 * int(np.prod(decisions.table_shape))

    def __call__(self, draws: Draws) -> Samples:
        parts = [
            self._errors(draws.problem[start], draws.key[start:end])
            for start, end in runs_of(draws.problem)
        ]
        least, most, nodes, work = map(np.concatenate, zip(*parts, strict=True))
        bounds = [self.decisions.rate(least) / self.jitter, self.decisions.rate(most) * self.jitter]
        return Samples(bounds, [], nodes, work, terms=self.decisions.terms((least + most) / 2))

    def _errors(self, number: int, keys: Array) -> tuple[Array, Array, Array, Array]:
        source = self.sources[number]
        search, tree, known, log_weight = source.draw(keys)
        step = step_between(self.decisions, known)
        levels = self.decisions.levels
        log_prior = levels.tables.log_prior[levels.kind, known]
        log_odds = (log_prior[:, 1] - log_prior[:, 0]).sum(axis=1)
        noise, log_overlap = _near_boundary(keys, by_tree(search.gain, tree, step), log_odds)
        values = np.stack([self.decisions.values(known[:, side]) for side in (0, 1)], axis=2)
        most = np.exp(log_weight + log_overlap)[:, None] / 2 * (values[:, :, 0] != values[:, :, 1])
        least, nodes = np.zeros_like(most), np.zeros(len(keys))
        # Where the tree's bound is loose, most pairs are far apart, and the slowest to search.
        chance = np.minimum(self.decisions.rate(most) / max(self.light[number], 1e-300), 1)
        heavy = draw_uniforms(keys, 1, _CHANCE_STREAM)[:, 0] < chance
        most *= (heavy / np.maximum(chance, 1e-300))[:, None]
        if heavy.any():
            asked = tree[heavy], keys[heavy], known[heavy], noise[heavy]
            found = search.run(*asked, self.tolerance * (not self.takes_vectors), self.max_nodes)
            if self.takes_vectors:
                shares = _of_likeliest_vector(found, known[heavy])
            else:
                shares = _of_best_detector(
                    found, self.decisions.masses(found.tables), values[heavy]
                )
            least[heavy], most[heavy] = (most[heavy] * share for share in shares)
            nodes[heavy] = found.nodes
        return least, most, nodes, source.work + NODE_WORK * nodes


def _near_boundary(keys: Array, step: Array, log_odds: Array) -> tuple[Array, Array]:
    """Noise from the density min(f, f'), where the rival is received at `step`, and the log of
    that density's mass over the mass of sqrt(f f'), which is at most 0.

    It is the sent input's Gaussian beyond the boundary, and the rival's before it.
    """
    from scipy.special import log_ndtr, ndtri_exp

    uniform, noise = draw_uniforms(keys, 2, _BOUNDARY_STREAM), draw_normals(keys, step.shape[1])
    distance = np.sqrt(np.einsum("ni,ni->n", step, step))
    boundary = distance / 2 - log_odds / np.maximum(distance, 1e-100)
    sent, rival = log_ndtr(-boundary), log_ndtr(boundary - distance)
    log_mass = np.logaddexp(sent - log_odds / 2, rival + log_odds / 2)
    is_sent = np.log(uniform[:, 0]) < sent - log_odds / 2 - log_mass
    tail = ndtri_exp(np.where(is_sent, sent, rival) + np.log(uniform[:, 1]))
    along = np.where(is_sent, -tail, distance + tail)
    unit = step / np.maximum(distance, 1e-300)[:, None]
    noise += unit * (along - np.einsum("ni,ni->n", unit, noise))[:, None]
    return noise, np.minimum(log_mass + distance**2 / 8, 0)


def accuracy_of(settings: Settings) -> float:
    """The relative one to prepare for."""
    return min(settings.rtol or _DEFAULT_ACCURACY, _DEFAULT_ACCURACY)


def most_nodes(settings: Settings) -> int:
    """At which the search of one sample is stopped."""
    return max(settings.budget // (NODE_WORK * _CAPPED_SAMPLES), 1000)


def usual_work(decisions: Decisions, settings: Settings) -> float:
    """A rough forecast for the search of one sample, which only sizes the chunks."""
    return NODE_WORK * min(_USUAL_NODES * len(decisions.levels) ** 4, most_nodes(settings) / 64)


def step_between(decisions: Decisions, known: Array) -> Array:
    """x' - x, in the levels' coordinates."""
    sent, rival = (decisions.levels.coordinates(known[:, side]) for side in (0, 1))
    return np.asarray(rival - sent)


def _of_likeliest_vector(found: Listed, known: Array) -> tuple[Array, Array]:
    """An error from x to x' has the mass f = min(f, f'), where x' is the heaviest of all."""
    is_heaviest = (known == found.best[:, None]).all(axis=2).any(axis=1)
    return (is_heaviest & np.isfinite(found.rest))[:, None], is_heaviest[:, None]


def _of_best_detector(found: Listed, masses: Array, values: Array) -> tuple[Array, Array]:
    """A decision errs with the mass of all its values but the heaviest, whose own mass is Z.

    That is the sum of min(f, f') max(f, f') / Z over the pairs of which just one has the heaviest
    value, and max(f, f') is the unit of `masses`. Any value may also hold the mass not found.
    """
    rest, heaviest = found.rest[:, None], np.maximum(masses.max(axis=2), 1)
    if masses.shape[2] == 2:
        return 1 / (heaviest + rest), 1 / heaviest
    own = np.take_along_axis(masses, values, axis=2).max(axis=2)
    others = masses.copy()
    np.put_along_axis(others, values, 0, axis=2)
    other = others.max(axis=2)
    return (own >= other + rest) / (heaviest + rest), (own + rest >= other) / heaviest
