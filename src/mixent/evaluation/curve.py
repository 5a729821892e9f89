"""Evaluating a quantity on any kind of channel, at each SNR."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.arrays import Array
from mixent.base.limits import MAX_RESULTS, check_limit
from mixent.evaluation.estimates import to_estimate
from mixent.evaluation.job import open_job
from mixent.evaluation.options import DEFAULT_TOL, LEAST_TOL, Options, Request, read_options
from mixent.evaluation.rates import Rate
from mixent.evaluation.routes import route_of
from mixent.metrics.terms import placed
from mixent.models.channel import checked_snr
from mixent.results.estimate import Estimate
from mixent.sampling.sampler import Averages


def estimate_over_snr(rate: Rate, snr_db: ArrayLike, options: Options) -> Estimate:
    """What `mutual_information`, `gmi` and `mmse` do."""
    route, snr = route_of(rate.channel), checked_snr(snr_db)
    shape = (*route.shape, *snr.shape)
    check_limit(math.prod(shape), MAX_RESULTS, "results", "Split the stack, or use fewer SNRs.")
    request = request_for(rate, options)
    with open_job(request, route.uses_scipy) as job:
        parts = route.evaluate(job, snr.ravel(), rate.quantity)
    return estimate_of(rate, parts, shape, request, snr if snr.ndim else float(snr))


def request_for(rate: Rate, options: Options) -> Request:
    """The checked options, with this rate's own defaults and unit."""
    share = rate.quantity.default_rtol
    default_tol = LEAST_TOL if share else DEFAULT_TOL * len(rate.of)
    request = read_options(options, default_tol, rate.quantity.unit, share)
    if options.get("tol") is None and not request.settings.rtol:
        settings = replace(request.settings, relative_tol=rate.quantity.relative_tol)
        request = replace(request, settings=settings)
    return per_label_bit(request, rate, options) if rate.label_bits else request


def estimate_of(
    rate: Rate, parts: list[Averages], shape: tuple[int, ...], request: Request, snr: Array | float
) -> Estimate:
    """From the rows of the rate's record."""
    for part in parts:
        part.extras = placed(part.extras, rate.constellations, rate.unknown)
    streams = None if rate.label_bits or rate.quantity.is_probability else len(rate.of)
    if rate.label_bits:
        parts = [replace(as_share(part, rate), extras={}) for part in parts]
    return to_estimate(parts, shape, request, rate.title, snr_db=snr, streams=streams)


def per_label_bit(request: Request, rate: Rate, options: Options) -> Request:
    """The same request, with the result and any `tol` that was given per label bit."""
    scale, settings = rate.scale(request.unit), request.settings
    if options.get("tol") is not None:
        settings = replace(settings, tol=settings.tol * request.scale / scale)
    return replace(request, settings=settings, unit=rate.unit(request.unit), scale=scale)


def as_share(found: Averages, rate: Rate) -> Averages:
    """Shifted to end at the label bits, which rounding must not take it past."""
    found, most = found.shifted(rate.shift), rate.label_bits * math.log(2)
    lower, value, upper = np.clip([found.lower, found.value, found.upper], 0, most)
    return replace(found, lower=lower, value=value, upper=upper)
