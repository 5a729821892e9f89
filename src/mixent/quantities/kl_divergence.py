"""The Kullback-Leibler divergence between two mixtures."""

from __future__ import annotations

from typing import Unpack

from mixent.evaluation.listed import estimate_listed
from mixent.evaluation.options import DEFAULT_TOL, Options, documents_options, read_options
from mixent.methods.listed.divergences import cross_entropy
from mixent.models.gaussian_mixture import components_of
from mixent.models.listing import as_listed_pair
from mixent.models.mixture import Mixture
from mixent.results.estimate import Estimate

_TITLE = "KL divergence"


@documents_options(tol="0.005 bit", without=["noises_per_input"])
def kl_divergence(p: Mixture, q: Mixture, **options: Unpack[Options]) -> Estimate:
    """The Kullback-Leibler divergence D(p || q) = E[log p(z) - log q(z)], with z drawn from p.

    Much of it can lie where p is rare and q is far rarer. Such places are sampled on purpose, and
    the interval allows for a bound on whatever was not seen.

    Parameters
    ----------
    p, q : GaussianMixture or LinearMixture
        Two mixtures with the same dimensions, both real or both complex. A `LinearMixture` is
        written out as a list, so it may have at most 2^20 components.

    Returns
    -------
    Estimate
        The divergence with its interval. Two single Gaussians give the closed form.

    See Also
    --------
    js_divergence : A symmetric divergence that is at most 1 bit.

    Examples
    --------
    >>> import mixent as mx
    >>> p, q = mx.GaussianMixture([1], [0], [1]), mx.GaussianMixture([1], [1], [1])
    >>> round(mx.kl_divergence(p, q, unit="nats").value, 9)
    0.5
    """
    request = read_options(options, DEFAULT_TOL)
    first, second = as_listed_pair(p, q)
    own, other = components_of(first), components_of(second)
    # q is at least its heaviest term, and is that term if it has no other.
    cross = cross_entropy(own, other, int(other.weights.argmax()))
    ceiling = max(0.0, cross - own.entropy_limits[0])
    floor = max(0.0, cross - own.entropy_limits[1]) if len(other) == 1 else 0.0
    if len(own) == len(other) == 1:
        return estimate_listed(request, _TITLE, (ceiling, ceiling), None)
    return estimate_listed(
        request,
        _TITLE,
        (floor, ceiling),
        lambda method: method.divergence(first, second, request.settings),
    )
