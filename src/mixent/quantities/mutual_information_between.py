"""The mutual information between groups of a mixture's dimensions."""

from __future__ import annotations

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.evaluation.listed import estimate_listed, precision_of
from mixent.evaluation.options import DEFAULT_TOL, Options, documents_options, read_options
from mixent.methods.listed.dependence import DependenceSampler, Term, certain_limits
from mixent.methods.method import Method
from mixent.models.gaussian_mixture import GaussianMixture, search_of
from mixent.models.listing import as_listed
from mixent.models.mixture import Mixture, checked_dimensions
from mixent.results.estimate import Estimate

_TITLE = "mutual information"


@documents_options(tol="0.005 bit", without=["noises_per_input"])
def mutual_information_between(
    p: Mixture,
    x: ArrayLike,
    y: ArrayLike,
    given: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """I(z[x]; z[y] | z[given]), the mutual information between dimensions of z drawn from p.

    All the densities in it are taken at the same draws, so it needs fewer samples than a
    difference of separate entropies.

    Parameters
    ----------
    p : GaussianMixture or LinearMixture
        The joint distribution. A `LinearMixture` is written out as a list, so it may have at most
        2^20 components.
    x, y : int or sequence of int
        Two groups of dimensions, counted from 0. A complex dimension counts as one.
    given : int or sequence of int, optional
        Dimensions to condition on. No two groups may share a dimension, and those in no group
        are integrated out.

    Returns
    -------
    Estimate
        The information with its interval. A single Gaussian gives its closed form.

    Examples
    --------
    >>> import mixent as mx
    >>> p = mx.GaussianMixture([1], [[0, 0]], [[[4, 3], [3, 3]]])
    >>> round(mx.mutual_information_between(p, [0], [1]).value, 9)
    1.0
    """
    request, listed = read_options(options, DEFAULT_TOL), as_listed(p)
    terms = _terms(listed, _checked_groups(listed, x, y, given))

    def prepare(method: Method) -> DependenceSampler:
        return DependenceSampler(terms, precision_of(method, _TITLE), request.settings)

    is_gaussian = len(terms[0].search.components) == 1
    return estimate_listed(request, _TITLE, certain_limits(terms), None if is_gaussian else prepare)


def _checked_groups(
    p: GaussianMixture, x: ArrayLike, y: ArrayLike, given: ArrayLike | None
) -> list[Array]:
    named = {"x": x, "y": y} | ({} if given is None or not np.size(given) else {"given": given})
    groups = [checked_dimensions(dims, name, p.dimensions) for name, dims in named.items()]
    if (uses := np.bincount(np.concatenate(groups))).max() > 1:
        shared = int(uses.argmax())
        names = [name for name, group in zip(named, groups, strict=True) if shared in group]
        raise InputError(
            f"Dimension {shared} is in {' and '.join(names)}. Put each dimension in one group."
        )
    return groups


def _terms(p: GaussianMixture, groups: list[Array]) -> list[Term]:
    """-h(x, y, g) + h(x, g) + h(y, g) - h(g), where the last is left out if g is empty."""
    dims = np.concatenate(groups)
    group = np.repeat(np.arange(len(groups)), [len(each) for each in groups])
    signed = ((-1, group >= 0), (1, group != 1), (1, group != 0), (-1, group == 2))
    return [
        Term(sign, search_of(p.marginal(dims[kept])), np.flatnonzero(kept.repeat(1 + p.is_complex)))
        for sign, kept in signed
        if kept.any()
    ]
