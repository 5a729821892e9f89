"""The derivatives of a rate in the channel matrix, the points and the probabilities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Unpack

import numpy as np

from mixent.base.arrays import Array, frozen, real_number
from mixent.evaluation.curve import estimate_of, request_for
from mixent.evaluation.job import job_within, open_job
from mixent.evaluation.options import Options, documents_options
from mixent.evaluation.rates import differentiable_rate
from mixent.evaluation.routes import route_of
from mixent.gradients.chain_rule import entropy_slope, in_own_inputs, is_cut, like
from mixent.gradients.rate_slopes import (
    Effort,
    fixed_example,
    mean_slopes,
    slopes_at,
)
from mixent.gradients.slopes import entries_of
from mixent.models.channel import Channel, checked_snr, stack_of
from mixent.models.fading_channel import FadingChannel
from mixent.results.estimate import Estimate


@dataclass(frozen=True, eq=False)
class Gradient:
    """A rate and its derivatives, as `gradient` returns them. The derivatives have no interval.

    Attributes
    ----------
    rate : Estimate
        The mutual information, the GMI or the NGMI.
    H : ndarray or None
        The derivative with respect to H, in the shape of `Channel.H` or of a `FadingChannel`'s
        stack. It is None for a fading function.
    points, probabilities : ndarray or tuple of ndarray
        The derivatives with respect to the constellation that all streams share. Their leading
        axes are those of `rate`. Where the streams have different constellations, each is a tuple
        with one array per stream.
    """

    rate: Estimate
    H: Array | None
    points: Array | tuple[Array, ...]
    probabilities: Array | tuple[Array, ...]


@documents_options(without=("method", "samples"))
def gradient(
    channel: Channel | FadingChannel,
    snr_db: float,
    metric: str = "mi",
    **options: Unpack[Options],
) -> Gradient:
    """The derivatives of a rate with respect to H, the points and their probabilities.

    They are those of the function as you call it, so finite differences of `mutual_information`
    or `gmi` agree with them. That includes the scaling of the points to unit energy, and of the
    probabilities to a sum of 1. For a complex array the derivative is d/dRe + i d/dIm, as in
    PyTorch, and for a real array it is real. A point of probability 0 gets derivatives of 0.

    Streams that do not interfere are integrated on a grid. Otherwise the derivatives are Monte
    Carlo means from a pruned search. They have no interval, and the pruning biases them a little.

    Parameters
    ----------
    channel : Channel or FadingChannel
        Each matrix of a `Channel` gets its own result.
    snr_db : float
        One SNR, in dB.
    metric : {"mi", "gmi", "ngmi"}, default "mi"
        The rate. The last two need bit labels.
    method : str or method, default "auto"
        The method for `rate`. ``mx.Sandwich(k=256)`` also sets how many paths the search behind
        the derivatives keeps, and so their bias.
    samples : int, optional
        Monte Carlo samples for the derivatives, 32,768 by default. If given, it is also the number
        for `rate`, in place of `tol`.

    Returns
    -------
    Gradient
        With the fields `rate`, `H`, `points` and `probabilities`, in `unit`.

    Examples
    --------
    >>> import mixent as mx
    >>> g = mx.gradient(mx.Channel(0.8, "qam16"), 10)
    >>> ends = [mx.mutual_information(mx.Channel(h, "qam16"), 10).value for h in (0.799, 0.801)]
    >>> round(float(g.H[0, 0]), 3), round((ends[1] - ends[0]) / 0.002, 3)
    (2.646, 2.646)
    """
    example = fixed_example(channel)
    asked, route = differentiable_rate(channel, metric), route_of(channel)
    snr = float(checked_snr(real_number(snr_db, "snr_db")))
    request, quantity = request_for(asked, options), asked.quantity
    effort = Effort.asked(request.method, request.settings)
    with open_job(request) as job:
        parts = route.evaluate(job_within(job, 0, 0.3), np.array([snr]), quantity)
        rest, stack = job_within(job, 0.3, 1), stack_of(example)
        if isinstance(channel, FadingChannel):
            slopes = mean_slopes(rest, channel, snr, quantity, effort, whole=True)
        else:
            slopes = slopes_at(rest, channel, stack, snr, np.arange(len(stack)), quantity, effort)
    rate = estimate_of(asked, parts, route.shape, request, snr)
    factor = request.scale * ~is_cut(example, quantity, np.concatenate([p.value for p in parts]))

    def finished(rows: Array, shape: tuple[int, ...]) -> Array:
        return frozen((rows.T * factor).T.reshape(shape + rows.shape[1:]))

    by_matrix = None
    if not (isinstance(channel, FadingChannel) and callable(channel.source)):
        by_matrix = finished(like(stack, slopes.matrices), example.batch_shape)
    entries = zip(entries_of(channel.constellations), *slopes[2:], strict=True)
    inputs = [in_own_inputs(c, channel.noise == "complex", *raw) for c, *raw in entries]
    points, probabilities = (
        tuple(finished(rows, route.shape) for rows in each) for each in zip(*inputs, strict=True)
    )
    if asked.label_bits:
        share = request.scale * channel.streams / len(inputs)
        pairs = zip(probabilities, entries_of(channel.constellations), strict=True)
        probabilities = tuple(frozen(slope - share * entropy_slope(c)) for slope, c in pairs)
    if len(inputs) == 1:
        return Gradient(rate, by_matrix, points[0], probabilities[0])
    return Gradient(rate, by_matrix, points, probabilities)
