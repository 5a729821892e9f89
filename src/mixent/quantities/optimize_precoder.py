"""The linear precoder that carries the most information for a given power."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from mixent.base.advice import Advice, option
from mixent.base.arrays import Array, frozen, real_number, true_or_false, whole_number
from mixent.base.errors import InputError
from mixent.base.limits import check_limit
from mixent.evaluation.curve import estimate_of, request_for
from mixent.evaluation.job import Job, job_within, open_job
from mixent.evaluation.options import Options, documents_options
from mixent.evaluation.rates import Rate, differentiable_rate
from mixent.models.channel import Channel, checked_snr
from mixent.models.fading_channel import FadingChannel
from mixent.optimize.ascent import for_an_answer
from mixent.optimize.precoder_search import PrecoderSearch
from mixent.optimize.precoders import MOST_STREAMS
from mixent.optimize.tones import Tones, tones_of
from mixent.results.comparison import Comparison
from mixent.results.estimate import Estimate
from mixent.sampling.sampler import Averages

_MOST_STARTS = 256
_ANSWER_SHARE, _TONES_SHARE = 0.07, 0.25  # of the work limit, for each of the three rates


@dataclass(frozen=True, eq=False, repr=False)
class Precoding(Comparison):
    """What `optimize_precoder` returns. It prints as a table of the three rates.

    All three send the channel's own constellations, and come from samples that took no part in
    the search.

    Attributes
    ----------
    precoder : ndarray
        P, of shape (Nt, Nt). It is complex unless the noise is real or `diagonal` was set. For a
        stack of tones it is a stack too, so that ``H @ P`` is always the precoded channel.
    rate : Estimate
        The rate with P.
    no_precoding : Estimate
        The rate with P = I.
    water_filling : Estimate
        The rate with the P that would be best for Gaussian symbols in circular noise. Under
        fading, that is for a channel whose H^H H is the mean one.
    """

    precoder: Array
    rate: Estimate
    no_precoding: Estimate
    water_filling: Estimate

    @property
    def powers(self) -> Array:
        """The factor by which P multiplies the power of each stream, or of each tone."""
        return np.ravel((np.abs(self.precoder) ** 2).sum(axis=-2))

    def _estimates(self) -> dict[str, Estimate]:
        return {
            "Optimised": self.rate,
            "No precoding": self.no_precoding,
            "Water-filling": self.water_filling,
        }


@documents_options(without=("max_nodes",))
def optimize_precoder(
    channel: Channel | FadingChannel,
    snr_db: float,
    metric: str = "mi",
    *,
    diagonal: bool = False,
    starts: int = 8,
    **options: Unpack[Options],
) -> Precoding:
    """Find a precoder P that raises the rate of z = sqrt(rho) H P d + n.

    P is (Nt, Nt), and spends the power of P = I: for unit-energy streams of mean 0, tr(P P^H) is
    Nt. The search climbs the rate's gradient from several starts. Up to sampling error the result
    is no worse than no precoding or water-filling, but no global optimum is claimed. `method`,
    `tol` and `samples` apply to the three rates that are returned.

    Parameters
    ----------
    channel : Channel or FadingChannel
        One matrix, which the transmitter knows, or fading, for which one P serves all fades.
        At most 512 streams may interfere.
    snr_db : float
        One SNR, in dB.
    metric : {"mi", "gmi", "ngmi"}, default "mi"
        The rate to raise. The last two need bit labels, and have the same best precoder.
    diagonal : bool, default False
        Only share out the power among the streams. Parallel tones get mercury/water-filling, with
        no search. Give their gains as ``np.diag(gains)``, or as the stack
        ``gains[:, None, None]``. Either way, the rates are sums over the tones.
    starts : int, default 8
        How many precoders the search starts from: P = I, water-filling, and random ones.
    max_nodes : float, optional
        The work limit of the whole call, 1.5e10 by default. More gives each gradient more samples.

    Returns
    -------
    Precoding
        With `precoder`, `powers`, `rate`, `no_precoding` and `water_filling`, and a `plot` method.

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
    rate = differentiable_rate(channel, metric)
    if not isinstance(channel, Channel | FadingChannel):
        raise InputError(
            "A precoder is for one matrix, or for fading, but these are taps. For OFDM, share the "
            "power among the tones, whose gains are the FFT of the taps: "
            + Advice("Channel(np.diag(gains), constellation) with diagonal=True.", "FILE --tones.")
        )
    starts = whole_number(starts, option("starts"), 2)
    check_limit(starts, _MOST_STARTS, "starts", "Use fewer.")
    diagonal = true_or_false(diagonal, option("diagonal"))
    snr = float(checked_snr(real_number(snr_db, "snr_db")))
    tones = tones_of(channel, snr) if diagonal and isinstance(channel, Channel) else None
    stack = channel.batch_shape if isinstance(channel, Channel) else ()
    if math.prod(stack) > 1:
        rate = _of_all_tones(rate, stack, tones)
    request = request_for(rate, options)
    with open_job(request) as job:
        if tones and (stack or tones.work(rate.quantity) <= request.settings.budget):
            found, answers = _allocated(job, tones, rate)
        else:
            found, answers, tones = *_searched(job, channel, snr, rate, diagonal, starts), None
    # A search has compared them more finely than `tol`, so only a clear lead overrules it.
    leads = [answer.value[0] if tones else answer.lower[0] for answer in answers[1:]]
    best = 1 + int(np.argmax(leads)) if max(leads) >= answers[0].value[0] else 0
    precoder = found[best].real if diagonal else found[best]
    if tones:
        precoder = precoder.reshape(*stack, 1, 1) if math.prod(stack) > 1 else np.diag(precoder)
    rates = (estimate_of(rate, [answers[each]], (), request, snr) for each in (best, 1, 2))
    return Precoding(frozen(np.ascontiguousarray(precoder)), *rates)


def _allocated(job: Job, tones: Tones, rate: Rate) -> tuple[Array, list[Averages]]:
    """The amplitudes that were found, then those of the two baselines; and their rates."""
    powers = [tones.best(rate.quantity), np.ones(len(tones.gains)), tones.water_filling()]
    settings, answers = for_an_answer(job.request.settings, _TONES_SHARE), []
    for each in powers:
        answers.append(tones.rate(job, each, rate.quantity, settings))
        if job.report:
            job.report(len(answers) / len(powers))
    return np.sqrt(powers), answers


def _searched(
    job: Job, channel: Channel | FadingChannel, snr: float, rate: Rate, diagonal: bool, starts: int
) -> tuple[Array, list[Averages]]:
    """The precoder that was found, then the two baselines; and their rates."""
    remedy = "Precode the streams in smaller groups. Parallel tones have no limit with "
    columns = sum(c.dimensions for c in channel.constellations)
    check_limit(columns, MOST_STREAMS, "streams", remedy + option("diagonal", True) + ".")
    search = PrecoderSearch(job_within(job, 0.1, 0.95), channel, snr, rate.quantity, diagonal)
    how = job.request.method, for_an_answer(job.request.settings, _ANSWER_SHARE)
    # The baselines come first, so that a method which refuses does so at once.
    answers = [search.rate(job, precoder, *how) for precoder in search.baselines]
    best = search.run(starts)
    known = [a for a, p in zip(answers, search.baselines, strict=True) if np.array_equal(p, best)]
    answers.insert(0, known[0] if known else search.rate(job, best, *how))
    if job.report:
        job.report(1)
    return np.array([best, *search.baselines]), answers


def _of_all_tones(rate: Rate, stack: tuple[int, ...], tones: Tones | None) -> Rate:
    if tones is None:
        raise InputError(
            f"A precoder is for one matrix, but H is a stack of shape {stack}. For one precoder "
            "that serves them all, use "
            + Advice("FadingChannel(H, constellation)", "--average")
            + ". If each is a tone with one stream, share the power among them with "
            + option("diagonal", True)
            + "."
        )
    count = len(tones.gains)
    streams, bits = tuple(range(count)), rate.label_bits * count
    return replace(
        rate, constellations=tones.constellations, of=streams, unknown=streams, label_bits=bits
    )
