"""The information that Gaussian inputs would carry."""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import ArrayLike

from mixent.base.limits import MAX_RESULTS, check_limit
from mixent.evaluation.options import unit_scale
from mixent.evaluation.routes import AnyChannel, route_of
from mixent.models.channel import checked_snr


def gaussian_bound(channel: AnyChannel, snr_db: ArrayLike, *, unit: str = "bits") -> Any:
    """The information that Gaussian inputs would carry: log det(I + rho H H^H).

    The inputs have the symbols' variances, so the mutual information is never above it. It is
    halved for real noise, and averaged over the stack of a `FadingChannel`. For an `ISIChannel`
    it is the mean of log(1 + rho |H(f)|^2) over frequency.

    Parameters
    ----------
    channel : Channel, FadingChannel or ISIChannel
        A `FadingChannel` must hold a stack, since a function has no closed form.
    snr_db : float or array_like
        The SNR per stream, in dB. rho is 10^(snr_db / 10).
    unit : {"bits", "nats"}, default "bits"
        The unit of the result.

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
    route, snr = route_of(channel), checked_snr(snr_db)
    shape, scale = route.shape + snr.shape, unit_scale(unit)
    check_limit(math.prod(shape), MAX_RESULTS, "results", "Split the stack, or use fewer SNRs.")
    bound = route.gaussian_bound(snr.ravel()).reshape(shape) * scale
    return bound if bound.ndim else float(bound)
