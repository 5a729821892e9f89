"""The Jensen-Shannon divergence between two mixtures."""

from __future__ import annotations

import math
from typing import Unpack

from mixent.evaluation.listed import estimate_listed, precision_of
from mixent.evaluation.options import DEFAULT_TOL, Options, documents_options, read_options
from mixent.methods.listed.divergences import JensenShannonSampler
from mixent.models.gaussian_mixture import search_of
from mixent.models.listing import as_listed_pair
from mixent.models.mixture import Mixture
from mixent.results.estimate import Estimate

_TITLE = "JS divergence"


@documents_options(tol="0.005 bit", without=["noises_per_input"])
def js_divergence(p: Mixture, q: Mixture, **options: Unpack[Options]) -> Estimate:
    """The Jensen-Shannon divergence (D(p || m) + D(q || m)) / 2, where m = (p + q) / 2.

    D is the Kullback-Leibler divergence. The result is symmetric in p and q, and lies between 0
    and 1 bit. SciPy's `jensenshannon` is a distance: the square root of this, in nats.

    Parameters
    ----------
    p, q : GaussianMixture or LinearMixture
        Two mixtures with the same dimensions, both real or both complex. A `LinearMixture` is
        written out as a list, so it may have at most 2^20 components.

    Returns
    -------
    Estimate
        The divergence with its interval. One of its `samples` is a draw from each mixture.

    Examples
    --------
    >>> import mixent as mx
    >>> p, q = mx.GaussianMixture([1], [-1], [1]), mx.GaussianMixture([1], [1], [1])
    >>> round(mx.js_divergence(p, q, tol=0.001, rng=1).value, 1)
    0.5
    """
    request = read_options(options, DEFAULT_TOL)
    first, second = as_listed_pair(p, q)
    return estimate_listed(
        request,
        _TITLE,
        (0.0, math.log(2)),
        lambda method: JensenShannonSampler(
            search_of(first), search_of(second), precision_of(method, _TITLE)
        ),
    )
