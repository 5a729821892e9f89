"""From draws to per-sample bounds on any quantity, by both runs of the sandwich."""

import numpy as np

from mixent.base.advice import RAISE_K, RAISE_TOL
from mixent.base.arrays import Array
from mixent.kernels.layout import Targets
from mixent.methods.linear_sampler import LinearSampler
from mixent.methods.sandwich import controls
from mixent.methods.sandwich.look_ahead import FittedLookAhead
from mixent.methods.sandwich.runs import Marginals, run_both, search_cost, survivor_counts
from mixent.metrics.posterior import Posterior, Runs
from mixent.metrics.quantity import Quantity
from mixent.metrics.scalar.limits import information_limits
from mixent.sampling.sampler import Draws, Samples
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.search_trees import Sent, sampling_trees

_LEAST_LEVELS_TO_FIT = 24  # a smaller tree is searched whole sooner than a look-ahead is fitted
# Smoothing adds half to the work. It pays where a level keeps this much entropy, in nats, even once
# all the others are known.
_UNDECIDED = 0.33
_FEW_SAMPLES = 64  # below this, rare events set the width, and removing variance does not pay


class SandwichSampler(LinearSampler):
    """An effort is a value of K, and a variant is a look-ahead."""

    def __init__(
        self, k: int | None, look_ahead: str, batch: Batch, quantity: Quantity, settings: Settings
    ) -> None:
        levels = quantity.levels(batch)
        super().__init__(batch, levels, settings, quantity)
        gains = batch.gains(levels)
        self.quantity, self.is_complex = quantity, batch.noise.is_complex
        cuts_variance = (settings.samples or _FEW_SAMPLES) >= _FEW_SAMPLES
        self.search = sampling_trees(gains)
        self.ks = survivor_counts(levels, k, cuts_variance=cuts_variance)
        self.advice = RAISE_K if k else "The search is as large as memory allows. " + RAISE_TOL
        has_polynomials = cuts_variance and controls.suits(levels)
        self.polynomials = controls.PolynomialControls(self.search) if has_polynomials else None

        self.marginals: Marginals | None = None
        if quantity.needs_marginals:
            self.marginals = "both"
        elif self.polynomials or self.is_shaped:
            self.marginals = "conditional"
        self.is_smoothed = np.zeros(len(batch), bool)
        if quantity.takes_smoothed_marginals:
            known = gains.each(lambda *level: information_limits(*level)[1], gains.alone[1])
            self.is_smoothed = levels.entropy - known.sum(axis=1) > _UNDECIDED * len(levels)
        laws = len(levels) * int(levels.sizes.max())
        self.footprint += 2 * controls.PolynomialControls.count
        self.footprint += laws * (8 if quantity.needs_marginals else 1)

        self.variants = [look_ahead]
        if look_ahead == "auto":
            may_fit = k is None and len(levels) >= _LEAST_LEVELS_TO_FIT
            self.variants = ["shared", "fitted"][: 1 + may_fit]
        is_fitted = "fitted" in self.variants
        self.fitted = FittedLookAhead(gains.gain, self.search) if is_fitted else None
        self.overhead = 20.0 + self.rows + (self.rows + levels.columns) * levels.columns / 16
        self.overhead += self.polynomials.work if self.polynomials else 0
        self.overhead += 4 * laws * quantity.needs_marginals
        extra = [self.fitted.work if self.fitted and v == "fitted" else 0 for v in self.variants]
        costs = [2 * search_cost(levels, k) + self.overhead for k in self.ks]
        self.costs = np.add.outer(extra, costs)

    def __call__(self, draws: Draws) -> Samples:
        points, noise = self.draw(draws)
        targets, sent = self.search.from_draws(draws.problem, points, noise)
        is_smoothed = self.is_smoothed[draws.problem]
        if is_smoothed.all() or not is_smoothed.any():
            runs = self._runs(draws, points, noise, targets, sent)
        else:
            places = np.flatnonzero(is_smoothed), np.flatnonzero(~is_smoothed)
            back = np.concatenate(places).argsort()
            parts = [
                self._runs(
                    draws._replace(problem=draws.problem[some], key=draws.key[some]),
                    *(points[some], noise[some]),
                    *(Targets(*(x[some] for x in targets)), Sent(*(x[some] for x in sent))),
                )
                for some in places
            ]
            runs = Runs(*(np.concatenate(field)[back] for field in zip(*parts, strict=True)))
        inputs = self.levels.symbols(points), self.levels, self.constellations, self.is_complex
        samples = self.quantity.sample(Posterior(runs, *inputs))
        own = self._first_controls(sent, runs) + samples.controls
        own += self.polynomials(targets, runs.marginals) if self.polynomials else []
        return samples._replace(controls=own, work=samples.work + self.overhead)

    def _runs(
        self, draws: Draws, points: Array, noise: Array, targets: Targets, sent: Sent
    ) -> Runs:
        """For draws that are all smoothed, or none."""
        k, problem = self.ks[draws.effort], draws.problem
        wanted = "smoothed" if self.is_smoothed[problem[0]] else self.marginals
        if self.fitted and self.variants[draws.variant] == "fitted" and self.fitted.serves(problem):
            return self.fitted.run(
                problem, draws.key, self.levels.symbols(points), noise, k, wanted
            )
        order = self.search.order.take(problem, axis=0) if wanted else None
        runs = run_both(
            self.search.trees, self.levels, targets, draws.key, k, order, marginals=wanted
        )
        return runs.relative_to(sent.gaussian_density + sent.log_prior)

    def _first_controls(self, sent: Sent, runs: Runs) -> list[Array]:
        """Those of every linear sampler, averaged over the conditional run's leaves."""
        log_prior = sent.log_prior
        if self.is_shaped:
            table = self.levels.tables.log_prior[self.levels.kind, : runs.marginals.shape[-1]]
            log_prior = np.einsum("nlm,lm->n", runs.marginals[:, 0], table)
        offset = runs.mean_score + sent.log_prior - log_prior
        return self.controls(sent._replace(log_prior=log_prior), offset)
