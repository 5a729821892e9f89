"""Writing a linear mixture out as a list."""

import numpy as np

from mixent.base.errors import InputError
from mixent.base.limits import MAX_ENTRIES, MAX_STREAMS, check_limit
from mixent.base.real_form import complex_covariances, complex_vectors
from mixent.models.gaussian_mixture import GaussianMixture
from mixent.models.linear_mixture import LinearMixture, density_of

_MAX_LISTED = 2**20  # components; their tree then takes a few hundred MB


def as_listed_pair(p: object, q: object) -> tuple[GaussianMixture, GaussianMixture]:
    """Two mixtures over one space, with their components listed."""
    p, q = as_listed(p), as_listed(q)
    if (p.dimensions, p.is_complex) != (q.dimensions, q.is_complex):
        raise InputError(
            f"p and q must be over the same space, but p is {p!r} and q is {q!r}. "
            "Give both the same dimensions, and make both real or both complex."
        )
    return p, q


def as_listed(mixture: object) -> GaussianMixture:
    """The same mixture, with its components listed."""
    if isinstance(mixture, GaussianMixture):
        return mixture
    if not isinstance(mixture, LinearMixture):
        raise InputError(
            f"Expected a mixture, not {type(mixture).__name__}. Use channel.mixture(snr_db), or "
            "GaussianMixture and its from_ constructors."
        )
    batch = density_of(mixture).batch
    levels = batch.levels("plain")
    if levels.leaves > _MAX_LISTED:
        raise InputError(
            "This quantity needs a list of all components, and the mixture has more than "
            f"{_MAX_LISTED:,} components. Use fewer streams, or average logpdf_bounds over samples."
        )
    remedy = "Use fewer receivers, or average logpdf over samples."
    check_limit(mixture.dimensions, MAX_STREAMS, "dimensions of a listed mixture", remedy)
    check_limit(levels.leaves * batch.noise.rows, MAX_ENTRIES, "coordinates of means", remedy)
    digits = np.cumprod(levels.sizes) // levels.sizes
    symbols = np.arange(levels.leaves)[:, None] // digits % levels.sizes
    weights = np.exp(levels.tables.log_prior[levels.kind, symbols].sum(axis=1))
    means = batch.noise.colour(batch.matrices[0] @ levels.coordinates(symbols).T).T
    root = batch.noise.colour(np.eye(batch.noise.rows))
    if not mixture.is_complex:
        return GaussianMixture(weights, means, root @ root.T, covariance_type="tied")
    columns = complex_vectors(root.T).T
    return GaussianMixture(
        weights,
        complex_vectors(means),
        complex_covariances(root @ root.T),
        covariance_type="tied",
        pseudo_covariances=columns @ columns.T,
    )
