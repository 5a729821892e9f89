"""The rate that a recording proves its link to carry."""

from __future__ import annotations

import warnings
from typing import Unpack

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import one_of
from mixent.base.errors import ConvergenceWarning, InputError
from mixent.evaluation.job import open_job
from mixent.evaluation.options import (
    DEFAULT_TOL,
    Options,
    Request,
    documents_options,
    read_options,
)
from mixent.evaluation.rates import PER_LABEL_BIT
from mixent.recordings.bits import RecordedBits
from mixent.recordings.capture import Capture
from mixent.recordings.demappers.training import DEMAPPERS, DemapperName
from mixent.recordings.questions import NOT_TAKEN, check_question
from mixent.recordings.rates import RecordedRate, recorded_rate
from mixent.recordings.recording import Recording, capture_of
from mixent.results.estimate import Estimate

TITLES = {"mi": "achievable rate", "gmi": "GMI", "ngmi": "NGMI"}
_LARGE_COST = 0.2  # of the entropy


@documents_options(without=("method", "tol", *NOT_TAKEN))
def achievable_rate(
    recording: Recording,
    metric: str = "mi",
    *,
    demapper: DemapperName = "linear",
    **options: Unpack[Options],
) -> Estimate:
    """The rate of a receiver on a recorded link, which is a lower bound on the link's information.

    The receiver models the link as z = H d + offset + Gaussian noise, where d is sent and z is
    received. From that model it gives each possible input d a probability q(d | z). It is fitted
    on one half of the recording and scored on the other, both ways round.

    The rate is the entropy of d plus the mean of log q(d | z). It is a lower bound however the
    link really behaves, and the interval allows for noise that is correlated in time. A bad
    stretch of the recording costs about its share of the rate.

    Parameters
    ----------
    recording : Recording
        The sent and received symbols, or the sent bits and their LLRs.
    metric : {"mi", "gmi", "ngmi"}, default "mi"
        "mi" decodes all streams jointly. "gmi" decodes each label bit on its own. "ngmi" is
        1 - (entropy of d - GMI) / m, for m label bits in all. LLRs give only the last two.
    demapper : {"linear", "per_point"}, default "linear"
        "per_point" fits a mean and a covariance to each sent point in place of H and one noise,
        which suits uneven levels, a compressing amplifier, or noise that depends on the symbol.
    method : str or method, default "auto"
        "exact" sums over all inputs, and "sandwich" searches them. "auto" sums where that is quick.
    tol : float, optional
        The accuracy wanted, as half the width of the interval. Only more symbols narrow the
        sampling error, so by default just the search is held to a tolerance: 0.005 bit per
        stream, or the standard error if that is larger.

    Returns
    -------
    Estimate
        Per channel use, for all streams together. `raw["fitting_cost"]` estimates what the
        receiver lost by being fitted on so few symbols, and `raw["scale"]` is the power to which
        its metric was raised, or the factor on the LLRs. A GMI has `by_stream` and `by_bit`.

    Examples
    --------
    >>> import mixent as mx
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> sent = rng.choice([-3, -1, 1, 3], (50_000, 2)) @ [1, 1j]
    >>> received = sent + rng.normal(0, 0.7, (50_000, 2)) @ [1, 1j]
    >>> rate = mx.achievable_rate(mx.Recording(sent, received, "qam16"), metric="gmi")
    >>> round(rate.value, 1), rate.upper - rate.lower < 0.05
    (3.2, True)
    """
    capture = _checked(recording, one_of(metric, "metric", tuple(TITLES)), options)
    data, kind = capture.data, one_of(demapper, "demapper", DEMAPPERS)
    streams = 1 if isinstance(data, RecordedBits) else data.streams
    request = read_options(options, DEFAULT_TOL * streams)
    scale, shift, unit = request.scale, 0.0, request.unit
    if metric == "ngmi":
        scale, unit = 1 / (data.label_bits * np.log(2)), PER_LABEL_BIT
        shift = 1 - data.entropy * scale
        if (tol := options.get("tol")) is not None:
            request = read_options({**options, "unit": "nats", "tol": tol / scale}, DEFAULT_TOL)
    with open_job(request) as job:
        rate = recorded_rate(job, capture, metric != "mi", kind, of_loss=metric == "ngmi")
    if rate.fitting_cost > _LARGE_COST * data.entropy and not capture.faults:
        warnings.warn(
            "The rate is far too low, since the receiver of each half of the recording does badly "
            "on the other. The recording is too short to fit one, or the link changes within it. "
            "Record more symbols.",
            stacklevel=2,
        )
    ends = np.clip([rate.achieved, rate.lower, rate.upper], 0, data.entropy)
    half_width, rtol = (ends[2] - ends[1]) / 2, request.settings.rtol
    wanted = request.settings.tol if options.get("tol") is not None else 0.0
    wanted = max(wanted, rtol * abs(ends[0] + shift / scale))
    value, lower, upper = (shift + scale * ends).tolist()
    terms = {name: scale * each for name, each in rate.terms.items() if metric == "gmi"}
    return Estimate(
        value=value,
        lower=lower,
        upper=upper,
        stderr=float(scale * rate.stderr),
        raw={
            "lower": float(shift + scale * rate.achieved),
            "upper": float(shift + scale * rate.best_case),
            "fitting_cost": float(scale * rate.fitting_cost),
            "scale": rate.scale,
        },
        converged=_judge(rate, half_width, request, wanted, scale),
        samples=len(data),
        nodes=rate.nodes,
        method=rate.method,
        unit=unit,
        seed=request.seed,
        confidence=request.settings.confidence,
        streams=None if metric == "ngmi" else streams,
        quantity=capture.titled(TITLES[metric]),
        by_stream=terms.get("by_stream"),
        by_bit=terms.get("by_bit"),
    )


def _checked(recording: Recording, metric: str, options: Options) -> Capture:
    if not isinstance(recording, Recording):
        raise InputError(
            f"achievable_rate takes a Recording(sent, received, constellation), not a "
            f"{type(recording).__name__}. For a model of a channel, use mutual_information or gmi."
        )
    capture = capture_of(recording)
    check_question(capture, TITLES[metric], metric != "mi", options)
    if isinstance(capture.data, RecordedBits) and metric == "mi":
        raise InputError(
            "LLRs describe each bit alone and give no joint rate. Use "
            + option("metric", "gmi")
            + "."
        )
    return capture


def _judge(
    rate: RecordedRate, half_width: float, request: Request, wanted: float, scale: float
) -> bool:
    """Whether the result has converged. If not, warn with the remedy."""
    tol, gap = wanted or request.settings.tol, min(rate.best_case - rate.achieved, 2 * half_width)
    name, shown = (
        ("tol", scale * tol) if request.settings.has_tol else ("rtol", request.settings.rtol)
    )
    if gap > 2 * max(tol, rate.stderr):
        problem = (
            f"The search may have understated the rate by {scale * gap:.3g}. Raise "
            + option("max_nodes")
            + ", or set a larger k."
        )
    elif wanted and half_width > tol:
        factor = float(f"{(half_width / tol) ** 2:.2g}")
        problem = f"Record about {factor:,g} times as many symbols, or raise " + option(name) + "."
    else:
        return True
    warnings.warn(
        "The result did not converge to "
        + option(name, float(f"{shown:.3g}"))
        + f": the interval's half-width is {scale * half_width:.3g}, and the interval still holds. "
        + problem,
        ConvergenceWarning,
        stacklevel=3,
    )
    return False
