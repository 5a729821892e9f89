"""The differential entropy of a mixture."""

from typing import Unpack

import numpy as np

from mixent.models.errors import InputError
from mixent.models.linear_mixture import LinearMixture
from mixent.quantities.job import open_job, to_estimate
from mixent.quantities.linear import solve
from mixent.quantities.options import DEFAULT_TOL, Options, read_options
from mixent.sampling.estimate import Estimate


def entropy(mixture: LinearMixture, **options: Unpack[Options]) -> Estimate:
    """h(z) = -E[log f(z)]. The options are those of `mutual_information`.

    >>> import mixent as mx
    >>> mixture = mx.Channel(1, "bpsk", noise="real").mixture(snr_db=0)
    >>> round(mx.entropy(mixture, unit="nats").value, 6)
    1.755769
    """
    if not isinstance(mixture, LinearMixture):
        raise InputError(
            f"Expected a mixture, not {type(mixture).__name__}. Use channel.mixture(snr_db), or "
            "GaussianMixture and its from_ constructors."
        )
    batch = mixture._batch
    request = read_options(options, DEFAULT_TOL * len(batch.constellations))
    method = request.method.choose(batch, "mi", request.settings, fades=False)
    with open_job(request) as job:
        averages = solve(job, method, batch, np.zeros(1, int), "mi", request.settings)
    return to_estimate([averages.shifted(batch.noise.entropy)], (), method, request)
