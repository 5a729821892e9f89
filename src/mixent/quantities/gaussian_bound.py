"""The information that Gaussian inputs would carry."""

from __future__ import annotations

import math
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.limits import MAX_RESULTS, check_limit
from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.options import Options, documents_options, unit_scale
from mixent.evaluation.rates import ReceiverName, StreamNumbers, checked_rate
from mixent.evaluation.routes import AnyChannel, route_of
from mixent.models.channel import checked_snr


@documents_options(without=["method", "noises_per_input", "rng"])
def gaussian_bound(
    channel: AnyChannel,
    snr_db: ArrayLike,
    *,
    receiver: ReceiverName = "joint",
    of: StreamNumbers = None,
    given: StreamNumbers = None,
    **options: Unpack[Options],
) -> Any:
    """The information that Gaussian inputs would carry: log det(I + rho H H^H).

    The inputs have the symbols' variances, so the mutual information is never above it. It is
    halved for real noise, and averaged over the matrices of a `FadingChannel`. For an `ISIChannel`
    it is the mean of log(1 + rho |H(f)|^2) over frequency. Elsewhere it is `metric="gaussian"`.

    It is exact, except for the mean over a fading function that has no formula. That is sampled
    until it is within `tol` at the given `confidence`, and a warning says so if it is not.

    Parameters
    ----------
    channel : Channel, FadingChannel or ISIChannel
        Of its constellations, only the covariances matter.
    snr_db : float or array_like
        The SNR per stream, in dB. rho is 10^(snr_db / 10).
    receiver : {"joint", "separate", "lmmse", "zf", "sic"}, default "joint"
        With "separate", "lmmse" or "zf" it is the sum of log(1 + SINR) over the streams.
    of, given : list of int, optional
        The streams that are decoded, and those that the receiver knows, counted from 0. Streams
        in neither list interfere as Gaussian noise, so the result then bounds no other rate.
    rng : int or numpy.random.Generator, default 0
        The seed of the matrices, if any are drawn.

    Returns
    -------
    float or ndarray
        Per channel use, with the shape of H's stack and then that of `snr_db`.

    Examples
    --------
    >>> import mixent as mx
    >>> round(mx.gaussian_bound(mx.Channel(1, "qpsk"), 0), 9)
    1.0
    """
    rate = checked_rate(channel, "gaussian", receiver, of, given, among=["gaussian"])
    route, snr = route_of(rate.channel), checked_snr(snr_db)
    shape, scale = route.shape + snr.shape, unit_scale(options.get("unit", "bits"))
    check_limit(math.prod(shape), MAX_RESULTS, "results", "Split the stack, or use fewer SNRs.")
    is_plain = rate.quantity == "gaussian" and set(options) <= {"unit"}
    if not is_plain or (nats := route.gaussian_bound(snr.ravel())) is None:
        found = estimate_over_snr(rate, snr, {"rng": 0, **options}).value
        return np.array(found) if shape else found
    bound = nats.reshape(shape) * scale
    return bound if bound.ndim else float(bound)
