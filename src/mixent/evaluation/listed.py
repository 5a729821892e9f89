"""From a prepared method on listed components to an `Estimate`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mixent.evaluation.attempt import FRESH
from mixent.evaluation.estimates import to_estimate
from mixent.evaluation.job import open_job
from mixent.evaluation.options import Request
from mixent.methods.auto import for_listed
from mixent.methods.exact import Exact
from mixent.methods.listed.tree import Tree
from mixent.methods.method import Method, Prepared
from mixent.metrics.rare_events import UNSEEN
from mixent.results.estimate import Estimate
from mixent.sampling.sampler import Averages, Outcome, Sampler
from mixent.sampling.settings import Settings
from mixent.search.component_search import ROUNDING

_NO_LIMITS = np.array([-1e100]), np.array([1e100])
_PRECISION_SHARE, _ROUGHEST = 1 / 12, 1e-3  # of tol, and at most, between a density's two bounds
_LARGE_EVENT = 100.0  # nats; beyond what any surprise reaches, so only a poor fit explains it


def estimate_listed(
    request: Request,
    title: str,
    limits: tuple[float, float],
    prepare: Callable[[Method], Prepared] | None,
) -> Estimate:
    """Run one problem. With nothing to `prepare`, the limits meet and are the answer."""
    method, (floor, ceiling) = for_listed(request.method), np.array(limits)[:, None]
    with open_job(request) as job:
        quickest = method if method is request.method else _suited_to(request.settings)
        prepared = prepare(quickest) if prepare else Averages.certain(floor, ceiling, floor)
        averages = job.run(prepared, np.zeros(1, int), (floor, ceiling))
        if averages.outcome[0] == Outcome.CONTRADICTION:  # so once more, with no short cuts
            plain = job.asking(settings=replace(request.settings, takes_short_cuts=False))
            prepared = prepare(method) if prepare else prepared
            averages = plain.run(prepared, np.array([FRESH]), _NO_LIMITS)
    if isinstance(prepared, Sampler):
        _explain_allowance(averages, float(prepared.rare_event_size[0]), request)
    return to_estimate([averages], (), replace(request, method=method), title)


def _suited_to(settings: Settings) -> Tree:
    """Where `tol` alone sets the width, the densities need only be right to a share of it."""
    if settings.samples or settings.rtol or settings.relative_tol:
        return Tree()
    return Tree(min(settings.tol * _PRECISION_SHARE, _ROUGHEST))


def precision_of(method: Method, title: str) -> float:
    """How closely a method bounds each density, for the quantities that need nothing else."""
    if isinstance(method, Exact):
        return ROUNDING
    if not isinstance(method, Tree):
        method.refuse(f"the {title}")
    return method.precision


def _explain_allowance(averages: Averages, size: float, request: Request) -> None:
    """Say so where the allowance for rare samples would alone keep the result from `tol`."""
    if size > max(_LARGE_EVENT, averages.samples[0] * request.settings.tol / UNSEEN):
        averages.caveat = (
            " Where q is much narrower than p, or far from it, a rare sample may reach "
            f"{size * request.scale:.2g} {request.unit}, and the interval allows for that."
        )
