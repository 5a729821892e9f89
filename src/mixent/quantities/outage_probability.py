"""How often a fading channel's matrix falls short of a rate."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, Unpack

from numpy.typing import ArrayLike

from mixent.base.advice import option
from mixent.base.arrays import real_number
from mixent.base.errors import InputError
from mixent.evaluation.estimates import to_estimate
from mixent.evaluation.job import open_job
from mixent.evaluation.options import Options, documents_options, read_options
from mixent.evaluation.rates import ReceiverName, StreamNumbers, checked_rate
from mixent.evaluation.routes import route_of
from mixent.metrics.table import METRICS
from mixent.models.channel import checked_snr
from mixent.models.fading_channel import FadingChannel
from mixent.results.estimate import Estimate
from mixent.thresholds.curves import RATES, Curve
from mixent.thresholds.outages import Outages

_DEFAULT_TOL = 0.01  # a probability; about 10,000 matrices at worst
_AIM = 0.2  # of the value, where no accuracy was asked for


@documents_options(tol="a probability of 0.01", without=["samples", "noises_per_input"])
def outage_probability(
    channel: FadingChannel,
    snr_db: ArrayLike,
    rate: float,
    metric: Literal["mi", "gmi", "ngmi", "gaussian"] = "mi",
    *,
    receiver: ReceiverName = "joint",
    of: StreamNumbers = None,
    given: StreamNumbers = None,
    **options: Unpack[Options],
) -> Estimate:
    """The probability that one matrix of a fading channel carries less than `rate`.

    Unless `tol`, `rtol` or `samples` is given, the work goes on past the default `tol` towards a
    fifth of the value. For a model of the catalogue that reaches very rare outages, by an integral
    or by importance sampling. Your own function is counted, which takes about 100 / p matrices for
    a probability p. If none of them fell short, only `upper` is informative, and the value is half
    of it. Pass `rtol` to be warned of that.

    Parameters
    ----------
    channel : FadingChannel
        The distribution of H, with the constellations and the noise.
    snr_db : float or array_like
        The SNR per stream, in dB.
    rate : float
        The target per channel use, for all decoded streams together, in `unit`.
    metric : {"mi", "gmi", "ngmi", "gaussian"}, default "mi"
        Whether a matrix carries its `mutual_information`, its `gmi`, its `ngmi`, or the log det
        of Gaussian inputs.
    receiver : {"joint", "separate", "lmmse", "zf", "sic"}, default "joint"
        How the streams are detected, as in `mutual_information`. The outage is that of their sum.
    of, given : list of int, optional
        The streams that are decoded, and those that the receiver knows, counted from 0.
    samples : int, optional
        A fixed number of matrices to draw and count, with no weights. Without it, a stack is
        counted whole.

    Returns
    -------
    Estimate
        The probability, with the shape of `snr_db`. Its `samples` is the number of matrices.

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.FadingChannel([[[0.1]], [[1]], [[2]], [[3]]], "qpsk")
    >>> mx.outage_probability(channel, 5, rate=1).value
    0.25
    """
    if not isinstance(channel, FadingChannel):
        route_of(channel)  # refuses what is no channel
        raise InputError(
            f"An outage needs a random matrix, so pass a FadingChannel, not "
            f"{type(channel).__name__}: FadingChannel(stack or function, constellation). A "
            "channel that does not fade has one rate, which mutual_information gives."
        )
    carried = checked_rate(channel, metric, receiver, of, given, among=RATES)
    snr, request = checked_snr(snr_db), read_options(options, _DEFAULT_TOL, "probability")
    curve = Curve(carried, options.get("unit", "bits"))
    target = float(curve.targets(real_number(rate, option("rate"))))
    if request.settings.noises_per_input > 1:
        raise InputError(
            "Here samples counts matrices, so drop " + option("noises_per_input") + "."
        )
    is_asked = any(options.get(name) is not None for name in ("tol", "rtol", "samples"))
    control = checked_rate(channel, "gaussian", receiver, of, given, among=RATES).quantity
    with open_job(request) as job:
        outages = Outages(job, carried, target, METRICS[metric], control, 0 if is_asked else _AIM)
        spans = ((done / snr.size, 1 / snr.size) for done in range(snr.size))
        parts = list(map(outages.at, snr.ravel().tolist(), spans))
    title, shown = "outage probability" + carried.qualifier, snr if snr.ndim else float(snr)
    found = to_estimate(parts, snr.shape, request, title, snr_db=shown)
    return replace(found, paths=outages.paths | dict(found.paths or {}))
