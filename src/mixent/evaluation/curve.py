"""Evaluating a quantity on any kind of channel, at each SNR."""

import math
from dataclasses import replace

from numpy.typing import ArrayLike

from mixent.base.limits import MAX_RESULTS, check_limit
from mixent.evaluation.job import open_job, to_estimate
from mixent.evaluation.options import DEFAULT_TOL, Options
from mixent.evaluation.rates import Rate
from mixent.evaluation.routes import route_of
from mixent.models.channel import checked_snr
from mixent.results.estimate import Estimate


def estimate_over_snr(rate: Rate, snr_db: ArrayLike, options: Options) -> Estimate:
    """What `mutual_information`, `gmi` and `mmse` do."""
    route, snr = route_of(rate.channel), checked_snr(snr_db)
    shape = (*route.shape, *snr.shape)
    check_limit(math.prod(shape), MAX_RESULTS, "results", "Split the stack, or use fewer SNRs.")
    request = rate.request(options, DEFAULT_TOL * len(rate.of), rate.quantity.unit)
    if options.get("tol") is None:
        settings = replace(request.settings, relative_tol=rate.quantity.relative_tol)
        request = replace(request, settings=settings)
    with open_job(request, route.uses_scipy) as job:
        method, parts = route.evaluate(job, snr.ravel(), rate.quantity)
    for part in parts:
        rate.restore_given(part)
    shown = snr if snr.ndim else float(snr)
    return to_estimate(
        parts, shape, method, request, rate.title, snr_db=shown, streams=len(rate.of)
    )
