"""The path that integrates at every matrix of a stack, or at every node of one stream's energy."""

from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.choice import offer_of
from mixent.methods.fading.ensemble import weighted_totals
from mixent.methods.fading.problem import FadingProblem
from mixent.methods.integrals.quadrature import SeparateIntegrals
from mixent.methods.path import Assumptions, Path
from mixent.sampling.sampler import Averages

_EACH = SeparateIntegrals()


class MeanOfIntegrals(Path[FadingProblem]):
    """Where tables have made the certain limits as close as the integrals, those serve."""

    name = "Quadrature at every matrix"
    kind = FadingProblem
    methods = _EACH.methods
    draws_samples = False
    is_short_cut = True
    quick_work = _EACH.quick_work

    def assumptions(self, problem: FadingProblem) -> Assumptions:
        yield problem.ensemble is not None, "there are too many matrices to go through"
        assert problem.ensemble is not None
        for _, batch in problem.ensemble.blocks(0.0):
            for holds, reason in _EACH.assumptions(problem.at(batch, is_drawn=False)):
                yield bool(np.all(holds)), reason

    def cost(self, problem: FadingProblem) -> Array:
        assert problem.ensemble is not None
        if (is_tabulated := self._is_tabulated(problem)).all():
            return np.zeros(len(problem))
        blocks = (problem.at(batch, is_drawn=False) for _, batch in problem.ensemble.blocks(0.0))
        return np.where(is_tabulated, 0, sum(offer_of(_EACH, each).cost.sum() for each in blocks))

    def prepare(self, problem: FadingProblem) -> Averages:
        is_tabulated, parts = self._is_tabulated(problem), []
        if is_tabulated.any():
            part = problem.subset(is_tabulated)
            middle = np.full(len(part), 0.5)
            limits, terms = part.settings.reported(*part.limits), part.terms_within_limits(middle)
            parts.append((np.flatnonzero(is_tabulated), Averages.settled(*limits, middle, terms)))
        for row in np.flatnonzero(~is_tabulated):
            parts.append((np.array([row]), self._integrated(problem, float(problem.snr[row]))))
        return Averages.merged(parts)

    def _is_tabulated(self, problem: FadingProblem) -> Array:
        has_terms = problem.quantity.terms_within_limits(problem.example) is not None
        return problem.are_tight(*problem.limits) & has_terms

    def _integrated(self, problem: FadingProblem, snr: float) -> Averages:
        assert problem.ensemble is not None
        weights, batches = zip(*problem.ensemble.blocks(snr), strict=True)
        each = [_EACH.prepare(problem.at(batch, is_drawn=False)) for batch in batches]
        found = Averages.joined(each)
        lower, upper = problem.ensemble.mean_limits(np.array([found.lower, found.upper])[..., None])
        terms = weighted_totals([[(w, part.extras) for w, part in zip(weights, each, strict=True)]])
        mean = Averages.certain(lower, upper, (lower + upper) / 2, found.advice)
        return replace(mean, extras=terms, work=found.work)
