"""A trial of two paths, where no forecast can tell which one is better.

The cheaper one goes first, and stops after its pilots if they forecast a long run. Its rival then
has the same chance, and the one with the smaller gap gets the rest of the work.
"""

from dataclasses import replace

import numpy as np

from mixent.evaluation.attempt import Attempt
from mixent.evaluation.job import job_within
from mixent.methods.path import AnyPath
from mixent.sampling.plan import PILOT_SHARE
from mixent.sampling.sampler import Averages, Outcome

_TRIAL_SAMPLES = 24  # the fewest that show a gap
_USUAL_SHARE, _RIVAL_SHARE = 0.15, 0.6  # the shares of the work that each may forecast


def best_of_two(attempt: Attempt, usual: AnyPath, rival: AnyPath) -> Averages:
    """Each row has a trial of its own."""
    count, parts = len(attempt.problem), []
    for row in range(count):
        job, chosen = (
            job_within(attempt.job, row / count, (row + 1) / count),
            np.arange(count) == row,
        )
        one = Attempt(job, attempt.problem.subset(chosen), attempt.numbers[chosen])
        parts.append(one.finished(*_winner(one, usual, rival)))
        if job.report:
            job.report(1)
    return Averages.joined(parts)


def _winner(attempt: Attempt, usual: AnyPath, rival: AnyPath) -> tuple[AnyPath, Averages]:
    problem, left = attempt.problem, attempt.left
    share = PILOT_SHARE * left
    fewest = _TRIAL_SAMPLES * float(np.max(rival.cost(problem) / problem.samples))
    first, second = (path.set_up_work(problem) for path in (usual, rival))
    if 2 * (first + share + second + max(share, fewest)) > left:  # too little for trials
        path = rival if first > share and left >= second + fewest else usual
        return path, attempt.spend(path, left)
    return _try_both(attempt, usual, rival, left - first)


def _try_both(
    attempt: Attempt, usual: AnyPath, rival: AnyPath, left: float
) -> tuple[AnyPath, Averages]:
    problem = attempt.problem

    def is_final(found: Averages) -> bool:
        return found.outcome[0] in (Outcome.MET, Outcome.CONTRADICTION) or found.work > left / 2

    def gap(found: Averages) -> float:
        lower, upper = np.clip([found.raw["lower"], found.raw["upper"]], *problem.limits)
        return max(float(upper[0] - lower[0]), 0.0)

    first = found = attempt.run(attempt.prepare(usual), left, most_share=_USUAL_SHARE)
    if is_final(found):
        return usual, found
    if gap(first) > problem.settings.tol:
        prepared = attempt.prepare(rival)
        left -= rival.set_up_work(problem)
        found = attempt.run(prepared, left - first.work, 1, _RIVAL_SHARE)
        found.work += first.work
        if is_final(found):
            return rival, found
        if gap(found) < gap(first):
            final = attempt.run(prepared, left - found.work, restart=2)
            return rival, replace(final, work=found.work + final.work)
        del prepared
    final = attempt.spend(usual, left - found.work, restart=2)
    return usual, replace(final, work=found.work + final.work)
