"""The rate of a receiver that decodes each bit on its own."""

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
    "that is cheap: a few percent of the rate"
)
def gmi(
    channel: AnyChannel,
    snr_db: ArrayLike,
    *,
    receiver: ReceiverName = "joint",
    of: StreamNumbers = None,
    given: StreamNumbers = None,
    **options: Unpack[Options],
) -> Estimate:
    """The generalised mutual information: the rate of bit-interleaved coded modulation (BICM).

    It is the entropy H(d) of the symbols, less the sum of H(b | z) over their label bits b. For
    independent bits that is the sum of I(b; z). Under shaping the difference can be negative. It
    is clipped to 0 once, after any averaging over matrices.

    Parameters
    ----------
    channel : Channel, FadingChannel or ISIChannel
        The constellation of each decoded stream needs labels, which the named ones have.
    snr_db : float or array_like
        The SNR per stream, in dB.
    receiver : {"joint", "separate", "lmmse", "zf", "sic"}, default "joint"
        "joint" and "separate" both use each bit's exact posterior. The others take it from a
        Gaussian demapper after that filter, as in `mutual_information`.
    of : list of int, optional
        The streams whose bits are decoded, counted from 0. By default, all that are not `given`.
    given : list of int, optional
        The streams that the receiver knows. Streams in neither list interfere.

    Returns
    -------
    Estimate
        The rate per channel use, with the shape of H's stack, then that of `snr_db`. `by_stream`
        and `by_bit` have its terms along a last axis, with the bits stream after stream.

    See Also
    --------
    mutual_information : The rate when whole symbols are decoded, which is never lower.

    Examples
    --------
    >>> import mixent as mx
    >>> round(mx.gmi(mx.Channel(1, "qam16"), 10.161).value, 2)
    3.2
    >>> round(mx.gmi(mx.Channel([[2, 1], [1, 1]], "qam16"), 15, receiver="zf").value, 2)
    6.26
    """
    return estimate_over_snr(checked_rate(channel, "gmi", receiver, of, given), snr_db, options)
