"""The linear precoder that carries the most information for a given power."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Array, frozen, real_number, whole_number
from mixent.base.errors import InputError
from mixent.base.limits import check_limit
from mixent.evaluation.estimates import to_estimate
from mixent.evaluation.job import open_job
from mixent.evaluation.options import DEFAULT_TOL, Options, documents_options, read_options
from mixent.metrics.information import INFORMATION
from mixent.models.channel import Channel, checked_snr
from mixent.optimize.precoder_search import PrecoderSearch
from mixent.results.comparison import Comparison
from mixent.results.estimate import Estimate

_MOST_STREAMS, _MOST_STARTS = 512, 256


@dataclass(frozen=True, eq=False, repr=False)
class Precoding(Comparison):
    """What `optimize_precoder` returns. It prints as a table of the three rates.

    All three send the channel's own constellations, and come from samples that took no part in
    the search.

    Attributes
    ----------
    precoder : ndarray
        P, of shape (Nt, Nt). It is complex unless the noise is real or `diagonal` was set.
    rate : Estimate
        The mutual information with P.
    no_precoding : Estimate
        The mutual information with P = I.
    water_filling : Estimate
        The mutual information with the P that would be best for Gaussian symbols.
    """

    precoder: Array
    rate: Estimate
    no_precoding: Estimate
    water_filling: Estimate

    def _estimates(self) -> dict[str, Estimate]:
        return {
            "Optimised": self.rate,
            "No precoding": self.no_precoding,
            "Water-filling": self.water_filling,
        }


@documents_options(without=("max_nodes",))
def optimize_precoder(
    channel: Channel,
    snr_db: float,
    *,
    diagonal: bool = False,
    starts: int = 8,
    **options: Unpack[Options],
) -> Precoding:
    """Find a precoder P that raises the mutual information of z = sqrt(rho) H P d + n.

    P is (Nt, Nt), and spends the power of P = I: for unit-energy streams of mean 0, tr(P P^H) is
    Nt. The search climbs the rate's gradient from several starts. Up to sampling error the result
    is no worse than no precoding or water-filling, but no global optimum is claimed. `method`,
    `tol` and `samples` apply to the three rates that are returned.

    Parameters
    ----------
    channel : Channel
        One matrix, which the transmitter knows, with proper noise and at most 512 streams.
    snr_db : float
        One SNR, in dB.
    diagonal : bool, default False
        Only share out the power among the streams. On parallel channels this gives
        mercury/water-filling.
    starts : int, default 8
        How many precoders the search starts from: P = I, water-filling, and random ones.
    max_nodes : float, optional
        The work limit of the whole call, 1.5e10 by default. More gives each gradient more samples.

    Returns
    -------
    Precoding
        With the fields `precoder`, `rate`, `no_precoding` and `water_filling`, and a `plot` method.

    See Also
    --------
    gradient : The derivative with respect to H, for a precoder with constraints of your own.

    Examples
    --------
    >>> import mixent as mx
    >>> found = mx.optimize_precoder(mx.Channel([[2, 0], [0, 1]], "qpsk"), 5, diagonal=True, rng=1)
    >>> bool(found.rate.lower > max(found.no_precoding.upper, found.water_filling.upper))
    True
    """
    if not isinstance(channel, Channel) or math.prod(channel.batch_shape) > 1:
        raise InputError(
            "A precoder is for one matrix that the transmitter knows. Pass Channel(H, "
            "constellation) with H of shape (Nr, Nt); for a stack, take one matrix at a time."
        )
    check_limit(
        channel.H.shape[-1], _MOST_STREAMS, "streams", "Precode the streams in smaller groups."
    )
    starts = whole_number(starts, option("starts"), 2)
    check_limit(starts, _MOST_STARTS, "starts", "Use fewer.")
    if not isinstance(diagonal, bool | np.bool_):
        raise InputError(option("diagonal") + f" must be True or False, not {diagonal!r}.")
    snr = float(checked_snr(real_number(snr_db, "snr_db")))
    request = read_options(options, DEFAULT_TOL * channel.streams)
    with open_job(request) as job:
        precoder, answers = PrecoderSearch(job, channel, snr, bool(diagonal)).run(starts)
    rates = (
        to_estimate([averages], (), request, INFORMATION.title, snr_db=snr, streams=channel.streams)
        for averages in answers
    )
    return Precoding(frozen(precoder.real.copy() if diagonal else precoder.copy()), *rates)
