"""The GMI as a share of the label bits."""

from __future__ import annotations

from typing import Unpack

from numpy.typing import ArrayLike

from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.options import Options, documents_options
from mixent.evaluation.rates import ReceiverName, StreamNumbers, checked_rate
from mixent.evaluation.routes import AnyChannel
from mixent.results.estimate import Estimate


@documents_options(tol="that of `gmi`, divided by the label bits", without=["unit"])
def ngmi(
    channel: AnyChannel,
    snr_db: ArrayLike,
    *,
    receiver: ReceiverName = "joint",
    of: StreamNumbers = None,
    given: StreamNumbers = None,
    **options: Unpack[Options],
) -> Estimate:
    """The normalised GMI, 1 - (H - GMI) / m: the highest rate of a binary code that can work.

    H is the entropy of the decoded streams' symbols, and m is the number of their label bits. For
    equally likely points it is GMI / m. Under shaping it is not GMI / H.

    Parameters
    ----------
    channel : Channel, FadingChannel or ISIChannel
        The constellation of each decoded stream needs labels, which the named ones have.
    snr_db : float or array_like
        The SNR per stream, in dB.
    receiver : {"joint", "separate", "lmmse", "zf", "sic"}, default "joint"
        How each bit's odds are found, as in `gmi`.
    of, given : list of int, optional
        The streams that are decoded, and those that the receiver knows, counted from 0.

    Returns
    -------
    Estimate
        A number from 1 - H / m to 1, with the shape of H's stack, then that of `snr_db`.

    See Also
    --------
    required_snr : The SNR at which the NGMI reaches a code's threshold.
    achievable_rate : The same quantity, measured on a recording.

    Examples
    --------
    >>> import mixent as mx
    >>> round(mx.ngmi(mx.Channel(1, "qam16"), 10.161).value, 3)
    0.8
    """
    rate = checked_rate(channel, "ngmi", receiver, of, given, among=["ngmi"])
    return estimate_over_snr(rate, snr_db, options)
