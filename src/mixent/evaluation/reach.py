"""Choosing again where the work limit puts `tol` out of reach.

A short cut that is refused for a fine `tol` may still beat a sampler that runs out of work. So
`tol` is doubled until some path is forecast to meet it, and a short cut that does is taken.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.certain_limits import CertainLimits
from mixent.methods.choice import Choice, choices
from mixent.methods.path import AnyPath
from mixent.methods.problem import Problem

_LOOSEST = 16.0  # nats


def choices_within_reach(paths: Sequence[AnyPath], problem: Problem) -> Iterator[Choice]:
    """As `choices`. The problem of a path that draws no samples may have a larger `tol`."""
    settings = problem.settings
    for first in choices(paths, problem):
        is_bound = settings.max_nodes or first.path.draws_samples
        if not is_bound or settings.samples or settings.rtol or _is_affordable(first).all():
            yield first
            continue
        is_kept, is_open = np.ones(len(first.rows), bool), ~_is_affordable(first)
        tol = 2.0 ** np.floor(np.log2(settings.tol))
        while is_open.any() and (tol := 2 * tol) <= _LOOSEST:
            places = np.flatnonzero(is_open)
            for other in choices(paths, _with_tol(first.problem.subset(is_open), tol)):
                is_reached = _is_affordable(other)
                is_open[here := places[other.rows[is_reached]]] = False
                # Every result is cut to the certain limits, so those alone are never narrower.
                if len(here) and other.path.is_short_cut and type(other.path) is not CertainLimits:
                    is_kept[here] = False
                    taken = _part(other, is_reached)._replace(rows=first.rows[here])
                    if other.path.draws_samples:  # which goes on for as long as the work lasts
                        taken = taken._replace(problem=replace(taken.problem, settings=settings))
                    yield taken
        if is_kept.any():
            yield _part(first, is_kept)


def _is_affordable(choice: Choice) -> Array:
    cost = next(offer.cost for offer in choice.offers if offer.path is choice.path)
    return np.asarray(cost <= choice.problem.settings.budget)


def _with_tol(problem: Problem, tol: float) -> Problem:
    looser = replace(problem, settings=replace(problem.settings, tol=tol, relative_tol=0.0))
    if "limits" in vars(problem):
        vars(looser)["limits"] = problem.limits
    return looser


def _part(choice: Choice, chosen: Array) -> Choice:
    offers = [offer._replace(cost=offer.cost[chosen]) for offer in choice.offers]
    return Choice(choice.path, choice.rows[chosen], choice.problem.subset(chosen), offers)
