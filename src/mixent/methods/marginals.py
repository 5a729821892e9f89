"""Sampling a quantity from each level's exact posterior, where that costs less than a search."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from mixent.base.advice import RAISE_TOL
from mixent.base.arrays import Array, row_by_row
from mixent.kernels.layout import Targets
from mixent.methods.linear_sampler import LinearSampler
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path
from mixent.methods.problem import MatrixProblem
from mixent.methods.sandwich import controls
from mixent.metrics.posterior import Posterior, Runs
from mixent.metrics.terms import Terms
from mixent.sampling.sampler import Draws, Samples
from mixent.search.exact_marginals import MOST_COLUMNS, MOST_NODES, ExactMarginals
from mixent.search.search_trees import SearchTrees, sampling_trees

_ROUNDING = 1e-14  # a chance of missing the sent path that changes no digit
_GAP_SHARE = 1 / 50  # of the half-width, for what missing it can do to the entropies
_SAMPLE_WORK = 12  # for each level, to draw and to score
_DRAWN_SAMPLES = 4  # about what one matrix of a fading channel gets
_MOST_WORK = 600  # for each level; past about this, the sandwich is chosen


class MarginalSums(Path[MatrixProblem]):
    name = "Exact marginals"
    kind = MatrixProblem
    is_short_cut = True

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        quantity = problem.quantity
        yield quantity.needs_marginals and quantity.has_sample, "it gives only symbols' posteriors"
        yield from is_listable(problem)

    def cost(self, problem: MatrixProblem) -> Array:
        return np.asarray(_sample_work(marginals_of(problem)) * problem.samples)

    def prepare(self, problem: MatrixProblem) -> Prepared:
        return MarginalSampler(problem)


def is_listable(problem: MatrixProblem) -> Assumptions:
    levels = problem.quantity.levels(problem.batch)
    yield levels.columns <= MOST_COLUMNS, "there are too many streams"
    if problem.is_drawn:
        yield levels.leaves <= MOST_NODES, "a faded matrix may leave too many inputs likely"


class PosteriorSampler(LinearSampler):
    """For marginals that have no bias given z, over which the controls are averaged."""

    overhead: float = 0.0  # of each sample

    def __init__(self, problem: MatrixProblem, search: SearchTrees) -> None:
        batch, quantity = problem.batch, problem.quantity
        super().__init__(batch, search.levels, problem.settings, quantity)
        self.quantity, self.is_complex, self.search = quantity, batch.noise.is_complex, search
        is_suited = controls.suits(self.levels)
        self.polynomials = controls.PolynomialControls(search) if is_suited else None
        self.footprint += 2 * controls.PolynomialControls.count

    def __call__(self, draws: Draws) -> Samples:
        points, noise = self.draw(draws)
        targets, _ = self.search.from_draws(draws.problem, points, noise)
        laws, samples = self.scored(draws, points, targets)
        own = list(samples.controls)
        if self.is_shaped:  # the sent vector's surprise, averaged over its posterior
            table = self.levels.tables.log_prior[self.levels.kind].reshape(-1, 1)
            own.insert(
                0, row_by_row(laws.reshape(len(laws), -1), table)[:, 0] + self.levels.entropy
            )
        own += self.polynomials(targets, laws[:, None]) if self.polynomials else []
        return samples._replace(controls=own, work=samples.work + self.overhead)

    @abstractmethod
    def scored(self, draws: Draws, points: Array, targets: Targets) -> tuple[Array, Samples]:
        """The levels' posteriors, and the samples that follow from them."""

    def from_runs(self, runs: Runs, points: Array) -> Samples:
        given = self.levels.symbols(points), self.levels, self.constellations, self.is_complex
        return self.quantity.sample(Posterior(runs, *given))


class MarginalSampler(PosteriorSampler):
    """Telling the receiver whether its list lacks the sent path changes a decision's entropy by
    at most the entropy of that event. So the bounds lie a known distance from one mean."""

    advice = RAISE_TOL

    def __init__(self, problem: MatrixProblem) -> None:
        self.marginals = marginals_of(problem)
        super().__init__(problem, self.marginals.search)
        self.terms = self.quantity.entropy_terms(problem.batch)
        if problem.is_drawn:
            self.marginals = replace(self.marginals, samples=_DRAWN_SAMPLES)
        self.slack = 0.0 if self.terms is None else _slack(self.terms, self.marginals.miss)
        self.overhead = _SAMPLE_WORK * len(self.levels)
        # It sizes the chunks, so it must not depend on which other matrices are in the call.
        most = min(self.marginals.product_work, _MOST_WORK * len(self.levels))
        self.costs = np.array([[most + self.overhead]])
        laws = len(self.levels) * int(self.levels.sizes.max())
        self.footprint += laws * (3 if self.terms else 8)

    def scored(self, draws: Draws, points: Array, targets: Targets) -> tuple[Array, Samples]:
        laws, work = self.marginals(targets)
        if self.terms is None:
            samples = self.from_runs(Runs.of_marginals(laws, laws), points)
            return laws, samples._replace(nodes=work, work=work)
        losses = self.terms.entropies(laws)
        rate = self.terms.rate(losses)
        bounds = [rate - self.slack, rate + self.slack]
        return laws, Samples(bounds, [], work, work, terms=self.terms.split(losses))


def marginals_of(problem: MatrixProblem) -> ExactMarginals:
    batch, quantity = problem.batch, problem.quantity
    levels, terms, miss = quantity.levels(batch), quantity.entropy_terms(batch), _ROUNDING
    if terms is not None:
        # Longer lists would only cost samples, once the work limit sets the margin.
        reach = 4 * _MOST_WORK * len(levels) / problem.settings.allowance
        share = _GAP_SHARE * max(problem.settings.tol, reach) / len(terms.stream)
        miss = max(share / (5 - 1.2 * math.log(min(share, 0.01))), miss)
    trees = sampling_trees(batch.gains(levels))
    return ExactMarginals(trees, min(miss, 1e-3), may_multiply=quantity.has_sample)


def _sample_work(marginals: ExactMarginals) -> Array:
    return np.asarray(marginals.work + _SAMPLE_WORK * len(marginals.search.levels))


def _slack(terms: Terms, miss: float) -> float:
    """The entropy of a miss for each decision, and all that a miss itself can lose."""
    return miss * (len(terms.stream) * (1 - math.log(miss)) + terms.most_loss)
