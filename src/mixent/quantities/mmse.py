"""The error of the best estimate of the symbols."""

from __future__ import annotations

from typing import Unpack

from numpy.typing import ArrayLike

from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.options import Options, documents_options
from mixent.evaluation.rates import StreamNumbers, checked_rate
from mixent.evaluation.routes import AnyChannel
from mixent.results.estimate import Estimate


@documents_options(tol="0.005 per stream", without=["unit"])
def mmse(
    channel: AnyChannel,
    snr_db: ArrayLike,
    *,
    given: StreamNumbers = None,
    **options: Unpack[Options],
) -> Estimate:
    """The minimum mean squared error E|d - E[d | z]|^2 of the symbols, summed over the streams.

    The estimate E[d | z] is the best of all, and not only of the linear ones. With the error's
    covariance E and white complex noise, the slope of the mutual information against the linear
    SNR is tr(H E H^H) nats. With real noise it is half of that.

    Parameters
    ----------
    channel : Channel, FadingChannel or ISIChannel
        A stack in a `Channel` gives one result per matrix, and a `FadingChannel` their mean.
    snr_db : float or array_like
        The SNR per stream, in dB.
    given : list of int, optional
        The streams that the receiver knows, counted from 0. The result is that of the others.

    Returns
    -------
    Estimate
        The error in units of symbol energy, with the shape of H's stack, then that of `snr_db`.
        `error_matrix` is E, with two more axes and no interval.

    Examples
    --------
    >>> import mixent as mx
    >>> round(mx.mmse(mx.Channel(1, "bpsk", noise="real"), 0).value, 4)
    0.4496
    """
    rate = checked_rate(channel, "mmse", given=given, among=["mmse"])
    return estimate_over_snr(rate, snr_db, options)
