"""The one rule that chooses a path: the cheapest whose assumptions hold, row by row.

A row's path depends on that row alone, so no result depends on what else is in the call.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from mixent.base.advice import USE_AUTO
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.methods.path import AnyPath
from mixent.methods.problem import Problem

UNAFFORDABLE = 1e300
"""The cost of a path that applies, but that cannot finish within the work limit."""


class Offer(NamedTuple):
    """What a path would cost in each row. That is infinite where it does not apply."""

    path: AnyPath
    cost: Array
    objection: str  # why not, for some row
    passed: int = 0  # assumptions that held before one failed in every row


class Choice(NamedTuple):
    path: AnyPath
    rows: Array  # their numbers in the whole problem
    problem: Problem  # of those rows
    offers: list[Offer]  # of all paths that were asked, for those rows


def open_paths(paths: Sequence[AnyPath], problem: Problem) -> list[AnyPath]:
    """Those for this kind of problem that the caller's method may take."""
    return [
        path
        for path in paths
        if isinstance(problem, path.kind)
        and path.is_open_to(problem.method)
        and (problem.settings.takes_short_cuts or not path.is_short_cut)
    ]


def offer_of(path: AnyPath, problem: Problem) -> Offer:
    """Check the path's assumptions, and forecast its cost where they hold."""
    applies: Array | bool = True
    cost, objection = np.full(len(problem), np.inf), ""
    for passed, (holds, reason) in enumerate(path.assumptions(problem)):
        if holds is not True and (holds is False or not np.all(holds)):
            applies, objection = applies & holds, objection or reason
            if applies is False or not np.any(applies):
                return Offer(path, cost, objection, passed)
    applies = np.full(len(cost), applies)
    cost[applies] = np.minimum(path.cost(problem.subset(applies)), UNAFFORDABLE)
    if not path.draws_samples and (is_dear := applies & (cost > problem.settings.budget)).any():
        cost[is_dear], objection = UNAFFORDABLE, objection or "it would pass the work limit"
    return Offer(path, cost, objection)


def choices(paths: Sequence[AnyPath], problem: Problem) -> Iterator[Choice]:
    """Divide the rows among the paths. Of equal costs, the earlier path wins."""
    rows, offers = np.arange(len(problem)), list[Offer]()

    def within(chosen: Array) -> tuple[Array, Problem, list[Offer]]:
        if chosen.all():
            return rows, problem, offers
        narrowed = [offer._replace(cost=offer.cost[chosen]) for offer in offers]
        return rows[chosen], problem.subset(chosen), narrowed

    for path in paths:
        offers.append(offer_of(path, problem))
        if (is_quick := offers[-1].cost <= path.quick_work * (not problem.is_drawn)).any():
            yield Choice(path, *within(is_quick))
            if is_quick.all():
                return
            rows, problem, offers = within(~is_quick)
    costs = np.reshape([offer.cost for offer in offers], (-1, len(rows)))
    if np.isinf(costs).all(axis=0).any():
        refuse(problem, offers)
    best = costs.argmin(axis=0)
    for number in np.unique(best):
        path, is_best = offers[number].path, best == number
        part = (is_best.cumsum() - 1) // path.most_rows
        for each in np.unique(part[is_best]):
            yield Choice(path, *within(is_best & (part == each)))


def refuse(problem: Problem, offers: list[Offer]) -> NoReturn:
    """Say why no path applies, in the words of the one that came closest."""
    asked, title = problem.method, problem.quantity.title
    if asked.is_automatic:
        raise InputError(f"The {title} is not available here. " + problem.remedy)
    own = (offer for offer in offers if offer.path.methods or not offer.path.is_short_cut)
    reasons = [o.objection for o in sorted(own, key=lambda o: -o.passed) if o.objection]
    since = ", since " + reasons[0] if reasons else ""
    raise InputError(
        f"{type(asked).__name__} does not handle the {title} here" + since + ". " + USE_AUTO
    )
