"""The differential entropy of a mixture."""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

import numpy as np

from mixent.evaluation.estimates import to_estimate
from mixent.evaluation.job import open_job
from mixent.evaluation.linear import solve_batch
from mixent.evaluation.listed import estimate_listed
from mixent.evaluation.options import DEFAULT_TOL, Options, documents_options, read_options
from mixent.metrics.information import INFORMATION
from mixent.models.gaussian_mixture import components_of
from mixent.models.linear_mixture import LinearMixture, density_of
from mixent.models.listing import as_listed
from mixent.models.mixture import Mixture
from mixent.results.estimate import Estimate


@documents_options(tol="0.005 bit, or 0.005 bit per stream for a `LinearMixture`")
def entropy(mixture: Mixture, **options: Unpack[Options]) -> Estimate:
    """The differential entropy h(z) = -E[log f(z)] of a mixture with the density f.

    For a complex mixture, the density is over the real and imaginary parts.

    Parameters
    ----------
    mixture : GaussianMixture or LinearMixture
        A list of components, or the output of a channel from `Channel.mixture`.

    Returns
    -------
    Estimate
        The entropy with its interval. A single Gaussian gives its closed form.

    Examples
    --------
    >>> import mixent as mx
    >>> mixture = mx.Channel(1, "bpsk", noise="real").mixture(snr_db=0)
    >>> round(mx.entropy(mixture, unit="nats").value, 6)
    1.755769
    """
    if isinstance(mixture, LinearMixture):
        batch = density_of(mixture).batch
        request = read_options(options, DEFAULT_TOL * len(batch.constellations))
        request = replace(request, settings=replace(request.settings, offset=batch.noise.entropy))
        with open_job(request) as job:
            averages = solve_batch(job, batch, np.zeros(1, int), INFORMATION)
        return to_estimate([averages.shifted(batch.noise.entropy)], (), request, "entropy")
    listed, request = as_listed(mixture), read_options(options, DEFAULT_TOL)
    limits = components_of(listed).entropy_limits
    return estimate_listed(request, "entropy", limits, lambda m: m.listed(listed, request.settings))
