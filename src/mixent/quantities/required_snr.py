"""The SNR at which a channel reaches a rate."""

from __future__ import annotations

import math
from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.limits import check_limit
from mixent.evaluation.error_rates import DetectorName
from mixent.evaluation.estimates import to_estimate
from mixent.evaluation.job import open_job
from mixent.evaluation.options import Options, documents_options, read_options
from mixent.evaluation.rates import ReceiverName, StreamNumbers
from mixent.evaluation.routes import AnyChannel, route_of
from mixent.results.estimate import Estimate
from mixent.thresholds.crossings import Crossings
from mixent.thresholds.curves import checked_curve

_DEFAULT_TOL = 0.05  # dB
_MOST_RESULTS = 1_000_000  # each keeps its own search in memory


@documents_options(tol="0.05 dB", without=["samples", "max_nodes"])
def required_snr(
    channel: AnyChannel,
    rate: ArrayLike,
    metric: Literal["mi", "gmi", "ngmi", "gaussian", "ber", "ser", "mmse"] = "mi",
    *,
    receiver: ReceiverName | DetectorName = "joint",
    of: StreamNumbers = None,
    given: StreamNumbers = None,
    **options: Unpack[Options],
) -> Estimate:
    """The SNR per stream, in dB, at which a rate, an error rate or the MMSE reaches `rate`.

    At the result's `lower`, the metric's own interval lies wholly short of the target, and at
    `upper` wholly past it. The curve is flat near saturation, where it takes many samples.

    Parameters
    ----------
    channel : Channel, FadingChannel or ISIChannel
        For a `FadingChannel`, it is the mean over the matrices that must reach the rate.
    rate : float or array_like
        The target per channel use, for all decoded streams together, in `unit`. Or the NGMI, the
        error rate, or the MMSE of all unknown streams together.
    metric : {"mi", "gmi", "ngmi", "gaussian", "ber", "ser", "mmse"}, default "mi"
        Whether the curve is that of `mutual_information`, `gmi`, `ngmi`, the log det of Gaussian
        inputs, `bit_error_rate`, `symbol_error_rate` or `mmse`.
    receiver : {"joint", "separate", "lmmse", "zf", "sic", "ml"}, default "joint"
        How the streams are detected, as in the metric's own function.
    of, given : list of int, optional
        The streams that are decoded, and those that the receiver knows, counted from 0. They
        are for rates, and the MMSE takes `given` too.
    samples : int, optional
        A fixed number of Monte Carlo samples for each SNR that is tried.
    max_nodes : float, optional
        The work limit for the whole search. One SNR may take an eighth of it.

    Returns
    -------
    Estimate
        The SNR in dB, with the shape of H's stack, then that of `rate`.

    Raises
    ------
    InputError
        If no SNR reaches the rate. The message gives the channel's limit, or its error floor.

    Examples
    --------
    >>> import mixent as mx
    >>> round(mx.required_snr(mx.Channel(1, "bpsk", noise="real"), 0.5).value, 3)
    0.187
    >>> round(mx.required_snr(mx.Channel(1, "bpsk"), 1e-5, "ber").value, 2)
    9.59
    """
    curve = checked_curve(channel, metric, receiver, of, given, options.get("unit", "bits"))
    targets = curve.targets(rate)
    shape = (*route_of(channel).shape, *targets.shape)
    check_limit(math.prod(shape), _MOST_RESULTS, "results", "Split the stack, or use fewer rates.")
    request = read_options(options, _DEFAULT_TOL, "dB")
    with open_job(request) as job:
        averages = Crossings(job, curve, targets.ravel()).run()
    title, asked = curve.title, np.array(rate, float)
    shown = asked if asked.ndim else float(asked)
    return to_estimate([averages], shape, request, title, rate=shown)
