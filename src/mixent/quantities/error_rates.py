"""The uncoded bit and symbol error rates of a channel or a recording."""

from __future__ import annotations

from typing import Unpack

from numpy.typing import ArrayLike

from mixent.base.errors import InputError
from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.error_rates import DetectorName, checked_error_rate
from mixent.evaluation.options import Options, documents_options
from mixent.evaluation.routes import AnyChannel
from mixent.recordings.demappers.training import DemapperName
from mixent.recordings.error_counts import counted_error_rate
from mixent.recordings.recording import Recording, capture_of
from mixent.results.estimate import Estimate

_documents_options = documents_options(tol="none, and that of `rtol` is 0.1", without=["unit"])


@_documents_options
def bit_error_rate(
    channel: AnyChannel | Recording,
    snr_db: ArrayLike | None = None,
    *,
    receiver: DetectorName = "joint",
    demapper: DemapperName = "linear",
    **options: Unpack[Options],
) -> Estimate:
    """The uncoded bit error rate: the share of all label bits that are decided wrongly.

    On most channels a rare error costs about as much as a common one, since the draws lean towards
    errors and are weighted back. Where a rate is out of reach, the interval gives an upper bound,
    with a warning.

    On a recording, the errors of its fitted receiver are counted, those of bad stretches too, and
    the interval allows for errors that come in bursts.

    Parameters
    ----------
    channel : Channel, FadingChannel, ISIChannel or Recording
        Its constellations need bit labels. The named ones have them.
    snr_db : float or array_like
        The SNR per stream, in dB. A recording takes none.
    receiver : {"joint", "ml", "lmmse", "zf", "sic"}, default "joint"
        "joint" is the best detector there is, which decides each bit from its own posterior. "ml"
        takes the likeliest whole input, allowing for the probabilities of the points. "lmmse" and
        "zf" take each stream's likeliest point behind that filter. "sic" does so one stream at a
        time, best first, and subtracts its own decisions, wrong ones too.
    demapper : {"linear", "per_point"}, default "linear"
        The fitted receiver of a recording, as for `achievable_rate`.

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
    return _error_rate(channel, snr_db, "ber", receiver, demapper, options)


@_documents_options
def symbol_error_rate(
    channel: AnyChannel | Recording,
    snr_db: ArrayLike | None = None,
    *,
    receiver: DetectorName = "joint",
    demapper: DemapperName = "linear",
    **options: Unpack[Options],
) -> Estimate:
    """The uncoded symbol error rate: the share of all streams' symbols that are decided wrongly.

    Parameters
    ----------
    channel : Channel, FadingChannel, ISIChannel or Recording
        Points of a constellation that coincide count as one symbol.
    snr_db : float or array_like
        The SNR per stream, in dB. A recording takes none.
    receiver : {"joint", "ml", "lmmse", "zf", "sic"}, default "joint"
        As for `bit_error_rate`. "joint" decides each symbol from its own posterior.
    demapper : {"linear", "per_point"}, default "linear"
        The fitted receiver of a recording, as for `achievable_rate`.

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
    return _error_rate(channel, snr_db, "ser", receiver, demapper, options)


def _error_rate(
    channel: AnyChannel | Recording,
    snr_db: ArrayLike | None,
    metric: str,
    receiver: str,
    demapper: str,
    options: Options,
) -> Estimate:
    if isinstance(channel, Recording):
        if snr_db is not None or receiver != "joint":
            raise InputError(
                "A recording has its own SNR and fitted receiver, so it takes no snr_db or "
                "receiver. To predict another SNR or receiver, pass its .channel and an SNR."
            )
        return counted_error_rate(capture_of(channel), metric == "ber", demapper, options)
    rate = checked_error_rate(channel, metric, receiver)
    if snr_db is None:
        raise InputError("snr_db is missing. Only a Recording has an SNR of its own.")
    if demapper != "linear":
        raise InputError("demapper is for a Recording. For a channel, choose a receiver.")
    return estimate_over_snr(rate, snr_db, options)
