"""Answering a problem from the table of paths, and falling back where a short cut fails."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.attempt import FRESH, Attempt
from mixent.evaluation.job import Job, job_within
from mixent.evaluation.paths import PATHS
from mixent.evaluation.reach import choices_within_reach
from mixent.evaluation.trial import best_of_two
from mixent.methods.auto import Auto
from mixent.methods.choice import UNAFFORDABLE, Choice, offer_of, open_paths
from mixent.methods.path import AnyPath
from mixent.methods.problem import Problem
from mixent.sampling.sampler import Averages, Outcome
from mixent.sampling.waiting import interruptibly


def solve(job: Job, problem: Problem, numbers: Array, paths: Sequence[AnyPath] = PATHS) -> Averages:
    """One row for each of the problem's. Rows with the same number share draws."""
    table = [path for path in paths if isinstance(problem, path.kind)]

    def choose() -> list[Choice]:
        return list(choices_within_reach(open_paths(table, problem), problem))

    parts, done = [], 0
    for choice in interruptibly(choose) if problem.size else choose():
        job.request.log.note_choice(choice, table)
        start, done = done, done + len(choice.rows)
        share = job_within(job, start / len(problem), done / len(problem))
        found = _answer(share, choice, numbers[choice.rows])
        found = _checked(share, choice, numbers[choice.rows], found, table)
        if choice.problem.settings.tol > problem.settings.tol:  # so judge it by the caller's
            found.outcome[found.outcome == Outcome.MET] = Outcome.OUT_OF_WORK
            found.clip(found.lower, found.upper, problem.settings)
        parts.append((choice.rows, found))
    return Averages.merged(parts)


def _answer(job: Job, choice: Choice, numbers: Array) -> Averages:
    """Run the chosen path, against its rival where only a trial can tell which is better."""
    attempt, costs = Attempt(job, choice.problem, numbers), {o.path: o.cost for o in choice.offers}
    if (costs[choice.path] == UNAFFORDABLE).all() and choice.problem.settings.max_nodes:
        return attempt.unsampled(choice.path)
    rivals = [path for path in costs if path.needs_trial and np.isfinite(costs[path]).all()]
    if rivals and choice.path.draws_samples and choice.path not in rivals:
        return best_of_two(attempt, choice.path, rivals[0])
    return attempt.finished(choice.path, attempt.spend(choice.path, attempt.left))


def _checked(
    job: Job, choice: Choice, numbers: Array, found: Averages, table: Sequence[AnyPath]
) -> Averages:
    """Answer again the rows that contradict themselves, or that a short cut left too wide."""
    path, problem = choice.path, choice.problem
    if (is_failed := found.outcome == Outcome.CONTRADICTION).any():
        job.request.log.note_failure(path, "its result contradicted what it assumes")
        again = _without_short_cuts(job, problem.subset(is_failed), numbers[is_failed], table)
    elif path.is_short_cut and (is_failed := found.outcome == Outcome.GAP).any():
        rest, wide = [each for each in table if each is not path], problem.subset(is_failed)
        if not _can_improve(rest, wide, found.work / len(problem)):
            return found
        again = solve(job, wide, numbers[is_failed], rest)
        before = found.rows(is_failed)
        is_better = again.upper - again.lower < before.upper - before.lower
        is_failed[is_failed], again = is_better, again.rows(is_better)
    else:
        return found
    parts = [(~is_failed, found.rows(~is_failed)), (is_failed, again)]
    merged = Averages.merged([(np.flatnonzero(rows), part) for rows, part in parts if rows.any()])
    return replace(merged, work=found.work + again.work)


def _can_improve(paths: Sequence[AnyPath], problem: Problem, spent: float) -> bool:
    """Whether another path is forecast to meet `tol` in every row with the work that is left."""
    costs = [offer_of(path, problem).cost for path in open_paths(paths, problem)]
    return bool(costs) and bool((np.min(costs, axis=0) < problem.settings.budget - spent).all())


def _without_short_cuts(
    job: Job, problem: Problem, numbers: Array, table: Sequence[AnyPath]
) -> Averages:
    """By the general path, on fresh samples, with no certain limits and no controls.

    If that too contradicts itself, all that is left is what no channel can pass.
    """
    if problem.settings.takes_short_cuts:
        general = replace(problem.without_short_cuts(), method=Auto())
        return solve(job, general, numbers + 3 * FRESH, table)
    floor, ceiling = problem.settings.reported(*problem.extremes)
    unknown = Averages.certain(floor, ceiling, (floor + ceiling) / 2)
    return replace(unknown, outcome=np.full(len(problem), Outcome.CONTRADICTION))
