"""The SNR at which a channel reaches a rate."""

from __future__ import annotations

import math
from typing import Literal, Unpack

from numpy.typing import ArrayLike

from mixent.base.limits import check_limit
from mixent.evaluation.estimates import to_estimate
from mixent.evaluation.job import open_job
from mixent.evaluation.options import Options, documents_options, read_options
from mixent.evaluation.rates import ReceiverName, StreamNumbers, checked_rate, checked_targets
from mixent.evaluation.routes import AnyChannel, route_of
from mixent.results.estimate import Estimate
from mixent.thresholds.crossings import Crossings

_DEFAULT_TOL = 0.05  # dB
_MOST_RESULTS = 1_000_000  # each keeps its own search in memory


@documents_options(tol="0.05 dB", without=["samples", "max_nodes"])
def required_snr(
    channel: AnyChannel,
    rate: ArrayLike,
    metric: Literal["mi", "gmi"] = "mi",
    *,
    receiver: ReceiverName = "joint",
    of: StreamNumbers = None,
    given: StreamNumbers = None,
    **options: Unpack[Options],
) -> Estimate:
    """The SNR per stream, in dB, at which the mutual information or the GMI reaches `rate`.

    At the result's `lower`, the metric's own interval lies wholly below the rate, and at `upper`
    wholly above it. The curve is flat near saturation, so a rate there takes many samples.

    Parameters
    ----------
    channel : Channel, FadingChannel or ISIChannel
        For a `FadingChannel`, it is the mean over the matrices that must reach the rate.
    rate : float or array_like
        The target per channel use, for all decoded streams together, in `unit`.
    metric : {"mi", "gmi"}, default "mi"
        Whether the curve is that of `mutual_information` or of `gmi`.
    receiver : {"joint", "separate", "lmmse", "zf", "sic"}, default "joint"
        How the streams are detected, as in `mutual_information`.
    of, given : list of int, optional
        The streams that are decoded, and those that the receiver knows, counted from 0.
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
        If no SNR reaches the rate. The message gives the channel's limit.

    Examples
    --------
    >>> import mixent as mx
    >>> round(mx.required_snr(mx.Channel(1, "bpsk", noise="real"), 0.5).value, 3)
    0.187
    """
    carried, targets = checked_rate(channel, metric, receiver, of, given), checked_targets(rate)
    shape = (*route_of(channel).shape, *targets.shape)
    check_limit(math.prod(shape), _MOST_RESULTS, "results", "Split the stack, or use fewer rates.")
    request = read_options(options, _DEFAULT_TOL, "dB")
    with open_job(request) as job:
        search = Crossings(job, carried, targets.ravel(), options.get("unit", "bits"))
        averages = search.run()
    title, shown = "required SNR" + carried.qualifier, targets if targets.ndim else float(targets)
    return to_estimate([averages], shape, request, title, rate=shown)
