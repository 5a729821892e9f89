"""How often a fading channel's matrix falls short of a rate."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import option
from mixent.base.arrays import real_number
from mixent.base.errors import InputError
from mixent.evaluation.estimates import to_estimate
from mixent.evaluation.job import open_job
from mixent.evaluation.options import Options, documents_options, read_options, unit_scale
from mixent.evaluation.rates import ReceiverName, StreamNumbers, checked_rate, checked_targets
from mixent.models.channel import checked_snr
from mixent.models.fading_channel import FadingChannel, example_of
from mixent.results.estimate import Estimate
from mixent.sampling.sampler import Averages, Outcome
from mixent.thresholds.decisions import Question
from mixent.thresholds.outage_count import OutageCount

_DEFAULT_TOL = 0.01  # a probability; about 10,000 matrices at worst


@documents_options(tol="a probability of 0.01", without=["samples", "noises_per_input"])
def outage_probability(
    channel: FadingChannel,
    snr_db: ArrayLike,
    rate: float,
    metric: Literal["mi", "gmi"] = "mi",
    *,
    receiver: ReceiverName = "joint",
    of: StreamNumbers = None,
    given: StreamNumbers = None,
    **options: Unpack[Options],
) -> Estimate:
    """The probability that one matrix of a fading channel carries less than `rate`.

    The interval allows for the draws of H, for matrices too close to the rate to be decided, and
    for the few that may be decided wrongly. It takes about 100 / p matrices to find a probability
    p to within a fifth of itself, so lower `tol` or set `samples` for a rare outage.

    Parameters
    ----------
    channel : FadingChannel
        The distribution of H, with the constellations and the noise.
    snr_db : float or array_like
        The SNR per stream, in dB.
    rate : float
        The target per channel use, for all decoded streams together, in `unit`.
    metric : {"mi", "gmi"}, default "mi"
        Whether a matrix carries its `mutual_information` or its `gmi`.
    receiver : {"joint", "separate", "lmmse", "zf", "sic"}, default "joint"
        How the streams are detected, as in `mutual_information`. The outage is that of their sum.
    of, given : list of int, optional
        The streams that are decoded, and those that the receiver knows, counted from 0.
    samples : int, optional
        A fixed number of matrices to draw. Without it, a stack is counted whole, and a function
        is drawn from until `tol` is met.

    Returns
    -------
    Estimate
        The probability, with the shape of `snr_db`. Its `samples` is the number of matrices.

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.FadingChannel([[[0.1]], [[1]], [[2]], [[3]]], "qpsk")
    >>> mx.outage_probability(channel, 5, rate=1).value
    0.25
    """
    if not isinstance(channel, FadingChannel):
        raise InputError(
            f"An outage needs a random matrix, so pass a FadingChannel, not "
            f"{type(channel).__name__}: FadingChannel(stack or function, constellation)."
        )
    carried, snr = checked_rate(channel, metric, receiver, of, given), checked_snr(snr_db)
    channel = cast(FadingChannel, carried.channel)
    request = read_options(options, _DEFAULT_TOL, "probability")
    target = float(checked_targets(real_number(rate, option("rate"))))
    target /= unit_scale(options.get("unit", "bits"))
    if request.settings.noises_per_input > 1:
        raise InputError(
            "Here samples counts matrices, so drop " + option("noises_per_input") + "."
        )
    parts = []
    with open_job(request) as job:
        for done, point in enumerate(snr.ravel()):
            question = Question(example_of(channel), float(point), carried.quantity, target)
            count, span = (
                OutageCount(job, channel, question),
                (done / snr.size, 1 / snr.size),
            )
            parts.append(count.run(span) if target < carried.entropy else _always())
    title, shown = "outage probability" + carried.qualifier, snr if snr.ndim else float(snr)
    return to_estimate(parts, snr.shape, request, title, snr_db=shown)


def _always() -> Averages:
    """No finite SNR carries the whole source entropy."""
    return replace(Averages.certain(*np.ones((3, 1))), outcome=np.array([Outcome.MET]), raw={})
