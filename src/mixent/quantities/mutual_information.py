"""The mutual information between a channel's input and its output."""

from __future__ import annotations

from typing import Unpack

from numpy.typing import ArrayLike

from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.options import Options, documents_options
from mixent.evaluation.rates import ReceiverName, StreamNumbers, checked_rate
from mixent.evaluation.routes import AnyChannel
from mixent.results.estimate import Estimate


@documents_options(
    tol="0.005 bit per decoded stream. By default a small rate also gets a narrower interval where "
    "that is cheap: about 1% of the rate, or a few percent with a linear receiver"
)
def mutual_information(
    channel: AnyChannel,
    snr_db: ArrayLike,
    *,
    receiver: ReceiverName = "joint",
    of: StreamNumbers = None,
    given: StreamNumbers = None,
    **options: Unpack[Options],
) -> Estimate:
    """The mutual information I(d; z) of z = sqrt(rho) H d + n, or the part that a receiver gets.

    The vector d holds one constellation point per stream, H is the channel matrix, n is Gaussian
    noise, z is what is received, and rho is 10^(snr_db / 10). The mutual information is the mean
    of log p(z | d) - log p(z), and the highest rate that a code with these constellations can
    carry.

    Parameters
    ----------
    channel : Channel, FadingChannel or ISIChannel
        A stack in a `Channel` gives one result per matrix. A `FadingChannel` gives the mean over
        its matrices, and an `ISIChannel` the rate per symbol.
    snr_db : float or array_like
        The SNR per stream, in dB.
    receiver : {"joint", "separate", "lmmse", "zf", "sic"}, default "joint"
        "joint" decodes all streams together. "separate" detects ideally but decodes each stream
        alone, which gives the sum of I(d_k; z). "lmmse" and "zf" apply that filter, then a
        demapper for each stream that takes what is left as Gaussian. "sic" is "lmmse" with each
        decoded stream cancelled, in V-BLAST order.
    of : list of int, optional
        The streams that are decoded, counted from 0. By default, all that are not `given`. Streams
        in neither list interfere, with their own constellations.
    given : list of int, optional
        The streams that the receiver knows. With `of`, the result is I(d_of; z | d_given).

    Returns
    -------
    Estimate
        The rate per channel use, for all decoded streams together. Arrays have the shape of H's
        stack, then that of `snr_db`. With any receiver but "joint", `by_stream` has each stream's
        rate along a last axis.

    Raises
    ------
    InputError
        For "zf" on a singular H, and for subsets that overlap or are out of range.

    See Also
    --------
    gmi : The rate when each bit is decoded alone.
    required_snr : The SNR at which a rate is reached.

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.Channel([[2, 1], [1, 1]], "bpsk")
    >>> r = mx.mutual_information(channel, [-10, 0], rng=1)
    >>> r.value.round(1).tolist(), r.converged.tolist()
    ([0.6, 1.8], [True, True])
    >>> mx.mutual_information(channel, 0, receiver="zf").by_stream.round(3).tolist()
    [0.486, 0.242]
    """
    return estimate_over_snr(checked_rate(channel, "mi", receiver, of, given), snr_db, options)
