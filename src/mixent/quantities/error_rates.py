"""The uncoded bit and symbol error rates of a channel."""

from __future__ import annotations

from typing import Unpack

from numpy.typing import ArrayLike

from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.error_rates import DetectorName, checked_error_rate
from mixent.evaluation.options import Options, documents_options
from mixent.evaluation.routes import AnyChannel
from mixent.results.estimate import Estimate

_documents_options = documents_options(tol="none, and that of `rtol` is 0.1", without=["unit"])


@_documents_options
def bit_error_rate(
    channel: AnyChannel,
    snr_db: ArrayLike,
    *,
    receiver: DetectorName = "joint",
    **options: Unpack[Options],
) -> Estimate:
    """The uncoded bit error rate: the share of all label bits that are decided wrongly.

    A rare error costs about as much as a common one, since the draws lean towards errors and are
    weighted back. Where a rate is out of reach, the interval gives an upper bound, with a warning.

    Parameters
    ----------
    channel : Channel, FadingChannel or ISIChannel
        Its constellations need bit labels. The named ones have them.
    snr_db : float or array_like
        The SNR per stream, in dB.
    receiver : {"joint", "ml", "lmmse", "zf", "sic"}, default "joint"
        "joint" is the best detector there is, which decides each bit from its own posterior. "ml"
        takes the likeliest whole input, allowing for the probabilities of the points. "lmmse" and
        "zf" take each stream's likeliest point behind that filter. "sic" does so one stream at a
        time, best first, and subtracts its own decisions, wrong ones too.

    Returns
    -------
    Estimate
        A number from 0 to 1 for each matrix and SNR. `by_bit` holds the rate of each label bit,
        and `by_stream` that of each stream's bits.

    See Also
    --------
    symbol_error_rate : The same for whole symbols.

    Examples
    --------
    >>> import mixent as mx
    >>> f"{mx.bit_error_rate(mx.Channel(1, 'qpsk'), 15):.3e}"
    '9.361e-09'
    >>> fading = mx.FadingChannel(mx.catalogue.rayleigh(4, 4), "qpsk")
    >>> f"{mx.bit_error_rate(fading, 30, rtol=0.02, rng=1):.0e}"
    '1e-09'
    """
    return estimate_over_snr(checked_error_rate(channel, "ber", receiver), snr_db, options)


@_documents_options
def symbol_error_rate(
    channel: AnyChannel,
    snr_db: ArrayLike,
    *,
    receiver: DetectorName = "joint",
    **options: Unpack[Options],
) -> Estimate:
    """The uncoded symbol error rate: the share of all streams' symbols that are decided wrongly.

    Parameters
    ----------
    channel : Channel, FadingChannel or ISIChannel
        Points of a constellation that coincide count as one symbol.
    snr_db : float or array_like
        The SNR per stream, in dB.
    receiver : {"joint", "ml", "lmmse", "zf", "sic"}, default "joint"
        As for `bit_error_rate`. "joint" decides each symbol from its own posterior.

    Returns
    -------
    Estimate
        A number from 0 to 1 for each matrix and SNR. `by_stream` holds the rate of each stream.

    See Also
    --------
    bit_error_rate : The same for label bits.

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.Channel([[2, 1], [1, 1]], "qam16")
    >>> f"{mx.symbol_error_rate(channel, 25, receiver='zf'):.3e}"
    '2.818e-04'
    """
    return estimate_over_snr(checked_error_rate(channel, "ser", receiver), snr_db, options)
