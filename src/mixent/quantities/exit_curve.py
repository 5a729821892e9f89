"""A detector's extrinsic information transfer (EXIT) curve."""

from __future__ import annotations

from typing import Unpack

from numpy.typing import ArrayLike

from mixent.evaluation.exit import DEFAULT_TOL, estimate_exit_curve
from mixent.evaluation.options import Options, documents_options
from mixent.evaluation.routes import AnyChannel
from mixent.results.estimate import Estimate


@documents_options(tol=f"{DEFAULT_TOL} bit per label bit", without=["unit"])
def exit_curve(
    channel: AnyChannel, snr_db: ArrayLike, prior: ArrayLike, **options: Unpack[Options]
) -> Estimate:
    """The extrinsic information of the best detector, given a priori LLRs from a decoder.

    It is the mean over the label bits b of 1 - H(b | z, the a priori LLRs of all other bits). For
    equally likely points, that is the information between a bit and its extrinsic LLR. With no
    prior it is the NGMI, and with a full prior it is the rate of a bit given all the others.

    Parameters
    ----------
    channel : Channel, FadingChannel or ISIChannel
        Each constellation needs labels, which the named ones have.
    snr_db : float or array_like
        The SNR per stream, in dB.
    prior : float or array_like
        The a priori information per bit, from 0 to 1. The LLRs are independent given the bits, and
        Gaussian with a variance of twice their mean.

    Returns
    -------
    Estimate
        A number from 0 to 1, with the shape of H's stack, then that of `snr_db`, then that of
        `prior`. Its `plot` draws the curve against the prior.

    See Also
    --------
    ngmi : The start of the curve, also for linear receivers.

    References
    ----------
    S. ten Brink, "Convergence behavior of iteratively decoded parallel concatenated codes", IEEE
    Transactions on Communications, 2001.

    Examples
    --------
    >>> import mixent as mx
    >>> curve = mx.exit_curve(mx.Channel([[2, 1], [1, 1]], "qpsk"), 0, [0, 0.5, 1], rng=1)
    >>> curve.value.round(1)
    array([0.6, 0.7, 0.8])
    """
    return estimate_exit_curve(channel, snr_db, prior, options)
