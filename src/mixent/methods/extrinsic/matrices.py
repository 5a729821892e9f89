"""The extrinsic information of matrices, and so of fading channels."""

from typing import cast

import numpy as np

from mixent.base.advice import RAISE_K, RAISE_TOL
from mixent.base.arrays import Array
from mixent.kernels.layout import Targets
from mixent.methods.extrinsic.controls import llr_control
from mixent.methods.extrinsic.priors import Priors, cross_entropy, extrinsic
from mixent.methods.extrinsic.search import (
    Drawn,
    Likelihood,
    extrinsic_losses,
    factoring_work,
    is_whole,
    rounds_to_try,
    searching_work,
)
from mixent.methods.linear_sampler import LinearSampler
from mixent.methods.marginals import MarginalSampler, is_listable, marginals_of
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path
from mixent.methods.problem import MatrixProblem, Problem
from mixent.methods.sandwich.method import Sandwich
from mixent.methods.sandwich.runs import survivor_counts
from mixent.metrics.extrinsic import ExtrinsicRate
from mixent.sampling.sampler import Draws, Samples
from mixent.search.levels import Levels

_SMALL_TREE = 1024  # inputs; one sum over these costs no more than the two pruned searches
_MOST_SUMMED = 2**18  # inputs, where the whole tree is asked for
_USUAL_K, _MORE_SAMPLES = 32, 1.5  # of a pruned search, whose samples vary more than exact ones
_PRIOR_WORK = 15  # for each symbol of each level, to draw its LLRs and take them out again


def is_extrinsic(problem: Problem) -> tuple[bool, str]:
    return isinstance(problem.quantity, ExtrinsicRate), "it is for EXIT curves"


def prior_of(problem: Problem) -> float:
    return cast(ExtrinsicRate, problem.quantity).prior


class ListWithPriors(Path[MatrixProblem]):
    name = "Exact marginals with priors"
    kind = MatrixProblem
    is_short_cut = True

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        yield is_extrinsic(problem)
        yield from is_listable(problem)

    def cost(self, problem: MatrixProblem) -> Array:
        return np.asarray(marginals_of(problem).work * problem.samples)

    def prepare(self, problem: MatrixProblem) -> Prepared:
        return _ListSampler(problem)


class _ListSampler(MarginalSampler):
    """The list depends on z alone, so each bit's own LLR cancels."""

    def __init__(self, problem: MatrixProblem) -> None:
        super().__init__(problem)
        self.priors = Priors(self.levels, prior_of(problem))
        self.overhead += _PRIOR_WORK * int(self.levels.sizes.sum())
        self.costs = np.array(
            [[self.overhead + min(self.levels.leaves, _pruned_work(self.levels))]]
        )
        self.footprint += 8 * len(self.levels) * int(self.levels.sizes.max())

    def scored(self, draws: Draws, points: Array, targets: Targets) -> tuple[Array, Samples]:
        llrs = self.priors.draw(draws.key, self.levels.symbols(points))
        laws, work = self.marginals.listed(targets, self.priors.log_laws(llrs))
        unaided = extrinsic(bit_laws := self.priors.bit_laws(laws), llrs)
        rate = self.levels.entropy - cross_entropy(unaided, unaided).sum(axis=1)
        controls = [llr_control(self.priors, llrs, bit_laws)]
        return laws, Samples([rate - self.slack, rate + self.slack], controls, work, work)


def _pruned_work(levels: Levels) -> float:
    """About what a sample of the pruned search takes."""
    return 2 * factoring_work(levels) + searching_work(levels, _USUAL_K)


class SearchWithPriors(Path[MatrixProblem]):
    name = "Sandwich search with priors"
    kind = MatrixProblem
    methods = ("sandwich", "exact")

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        yield is_extrinsic(problem)
        is_auto = problem.method_as(Sandwich).look_ahead == "auto"
        yield is_auto, "with priors, each sample gets a look-ahead of its own"
        is_small = problem.quantity.levels(problem.batch).leaves <= _MOST_SUMMED
        yield is_small or problem.method.name != "exact", "there are too many input vectors"

    def cost(self, problem: MatrixProblem) -> Array:
        work = _pruned_work(problem.quantity.levels(problem.batch))
        return np.asarray(_MORE_SAMPLES * work * problem.samples)

    def prepare(self, problem: MatrixProblem) -> Prepared:
        return PriorSampler(problem)


class PriorSampler(LinearSampler):
    """An effort is a value of K, and a variant is a look-ahead."""

    def __init__(self, problem: MatrixProblem) -> None:
        batch, quantity, k = problem.batch, problem.quantity, problem.method_as(Sandwich).k
        levels = quantity.levels(batch)
        super().__init__(batch, levels, problem.settings, quantity)
        self.priors, self.gains = Priors(levels, prior_of(problem)), batch.gains(levels)
        self.ks = survivor_counts(levels, k, cuts_variance=False)
        if problem.method.name == "exact" or (k is None and levels.leaves <= _SMALL_TREE):
            self.ks = survivor_counts(levels, k := levels.leaves)
        self.advice = RAISE_K if k else "The search is as large as memory allows. " + RAISE_TOL
        searches = [searching_work(levels, k) / (3 if is_whole(levels, k) else 1) for k in self.ks]
        self.rounds = rounds_to_try(levels, k)
        self.costs = np.add.outer(
            [2 * factoring_work(levels, each) for each in self.rounds], searches
        )
        self.footprint += (
            self.rows * levels.columns + 8 * len(levels) * levels.tables.points[0].size
        )

    def __call__(self, draws: Draws) -> Samples:
        points, noise = self.draw(draws)
        symbols, gain = self.levels.symbols(points), self.gains.gain
        matched = (noise[:, None] @ gain[draws.problem])[:, 0]
        seen = Likelihood(self.gains.gram, draws.problem, matched, (gain, noise))
        drawn = Drawn(draws.key, symbols, self.priors.draw(draws.key, symbols))
        k, rounds = self.ks[draws.effort], self.rounds[draws.variant]
        losses = extrinsic_losses(self.priors, drawn, k, rounds, seen)
        bounds = [self.levels.entropy - loss for loss in (losses.most, losses.least)]
        return Samples(bounds, list(losses.controls.T), losses.nodes, losses.work)
