"""Running one path on a problem, for the work that its set-up leaves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.job import Job
from mixent.methods.method import Prepared
from mixent.methods.path import AnyPath
from mixent.methods.problem import Problem
from mixent.sampling.sampler import Averages, Outcome
from mixent.sampling.waiting import interruptibly

Result = TypeVar("Result")

FRESH = 2**40
"""Added to a problem's number, to draw samples that no choice has seen."""


@dataclass
class Attempt:
    job: Job
    problem: Problem
    numbers: Array

    @property
    def left(self) -> float:
        """The work that each row has after its limits."""
        return self.problem.settings.allowance - self.problem.limits_work

    def spend(self, path: AnyPath, left: float, restart: int = 0) -> Averages:
        """Set the path up and run it, if `left` pays for that."""
        set_up = path.set_up_work(self.problem)
        if (set_up and set_up >= left) or not self.problem.can_afford_limits:
            return self.unsampled(path)
        return self.run(self.prepare(path), left - set_up, restart)

    def prepare(self, path: AnyPath) -> Prepared:
        return self._set_up(lambda: path.prepare(self.problem))

    def run(
        self, prepared: Prepared, work: float, restart: int = 0, most_share: float = math.inf
    ) -> Averages:
        """It ends after its pilots if they forecast over `most_share` of `work`."""
        settings = self.problem.settings
        limits = self._set_up(lambda: self.problem.limits_for(prepared))
        if work < settings.allowance:
            settings = replace(settings, max_nodes=max(math.ceil(work), 1))
        job = self.job.asking(
            settings=replace(settings, most_forecast=most_share * settings.budget)
        )
        return job.run(prepared, self.numbers + restart * FRESH, limits)

    def finished(self, path: AnyPath, found: Averages) -> Averages:
        """Note who answered, and add the path's remark where its own gap left rows wide."""
        if (found.outcome != Outcome.CONTRADICTION).any():
            for each in filter(None, (path, path.inner_path(self.problem))):
                self.job.request.log.note_answer(each)
        is_wide = (found.outcome != Outcome.MET) & (found.samples > 0)
        if is_wide.any() and {"lower", "upper"} <= found.raw.keys():
            accepted = self.problem.settings.accepted(found.value)
            is_wide &= found.raw["upper"] - found.raw["lower"] > accepted
            remark = path.remark(self.problem, is_wide) if is_wide.any() else ""
            # The warning shows the caveat if the work ran out, and the advice otherwise.
            if (found.outcome == Outcome.OUT_OF_WORK).any():
                found.caveat += remark
            else:
                found.advice += remark
        return found

    def unsampled(self, path: AnyPath) -> Averages:
        """The result where the work limit cannot pay for the path."""
        problem = self.problem
        floor, ceiling = problem.settings.reported(*self._set_up(lambda: problem.limits))
        needed = problem.limits_work + path.set_up_work(problem)
        needed += 0 if path.draws_samples else float(np.max(path.cost(problem)))
        middle, terms = np.full(len(problem), 0.5), {}
        if problem.can_afford_limits:
            terms = self._set_up(lambda: problem.terms_within_limits(middle))
        averages = replace(
            Averages.settled(floor, ceiling, middle, terms),
            stderr=(ceiling - floor) / 2,
            outcome=np.full(len(problem), Outcome.OUT_OF_WORK),
            caveat=f" Setting up a channel of this size takes about {needed:.2g} nodes, so nothing "
            "was sampled, and the interval comes from simple bounds that always hold.",
        )
        averages.clip(floor, ceiling, problem.settings)
        return averages

    def _set_up(self, step: Callable[[], Result]) -> Result:
        """If the step is long, Ctrl-C is answered meanwhile."""
        return interruptibly(step) if self.problem.size else step()
