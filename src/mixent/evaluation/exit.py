"""Evaluating an EXIT curve on any kind of channel, at each SNR and each prior."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import option
from mixent.base.arrays import Array, finite_array
from mixent.base.errors import InputError
from mixent.base.limits import MAX_RESULTS, check_limit
from mixent.evaluation.curve import as_share, per_label_bit
from mixent.evaluation.estimates import to_estimate
from mixent.evaluation.job import job_within, open_job
from mixent.evaluation.options import Options, read_options
from mixent.evaluation.rates import Rate, check_labels
from mixent.evaluation.routes import AnyChannel, route_of
from mixent.metrics.extrinsic import NO_PRIOR, ExtrinsicRate
from mixent.metrics.terms import label_widths
from mixent.models.channel import checked_snr
from mixent.results.estimate import Estimate
from mixent.sampling.sampler import Averages

DEFAULT_TOL = 0.003  # bit per label bit


def exit_rate(channel: AnyChannel, prior: float = 0.0) -> Rate:
    """One point of the curve, if the channel has label bits."""
    rate = Rate.whole(channel, ExtrinsicRate(prior))
    check_labels(channel, rate.quantity, rate.of)
    return replace(rate, label_bits=int(label_widths(channel.constellations).sum()))


def checked_priors(prior: ArrayLike) -> Array:
    priors = finite_array(prior, option("prior"), real=True)
    if priors.size == 0:
        raise InputError(option("prior") + " is empty. Give at least one value from 0 to 1.")
    if (outside := priors[(priors < 0) | (priors > 1)]).size:
        raise InputError(
            option("prior") + " is the a priori information per bit, so it must lie from 0 to 1, "
            f"not at {outside[0]:g}."
        )
    return priors


def estimate_exit_curve(
    channel: AnyChannel, snr_db: ArrayLike, prior: ArrayLike, options: Options
) -> Estimate:
    """Every prior above 0 sees the same draws, which makes the curve smooth."""
    rate, route = exit_rate(channel), route_of(channel)
    snr, priors = checked_snr(snr_db), checked_priors(prior)
    shape = (*route.shape, *snr.shape, *priors.shape)
    check_limit(math.prod(shape), MAX_RESULTS, "results", "Split the stack, or use fewer priors.")
    request = per_label_bit(read_options(options, DEFAULT_TOL * rate.label_bits), rate, options)
    parts = []
    with open_job(request, route.uses_scipy) as job:
        for number, value in enumerate(priors.ravel().tolist()):
            share = job_within(job, number / priors.size, (number + 1) / priors.size)
            parts += route.evaluate(share, snr.ravel(), ExtrinsicRate(value) if value else NO_PRIOR)
    order = np.arange(math.prod(shape)).reshape(priors.size, -1).T.ravel()
    found = as_share(replace(Averages.joined(parts, order), extras={}), rate)
    asked = {"snr_db": snr, "prior": priors}
    shown = {name: x if x.ndim else float(x) for name, x in asked.items()}
    return to_estimate([found], shape, request, rate.title, **shown)
