"""A mixture whose components are listed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import option
from mixent.base.arrays import Array, finite_array, one_of, probability_vector
from mixent.base.errors import InputError
from mixent.base.limits import MAX_STREAMS, check_limit
from mixent.base.pickling import public_part
from mixent.base.real_form import real_vectors
from mixent.inputs.covariances import TYPES, real_roots, shaped
from mixent.models import foreign
from mixent.models.mixture import Mixture, Nearest, checked_count, checked_dimensions
from mixent.search.component_search import ComponentSearch
from mixent.search.components import Components, make_components


@dataclass(frozen=True, init=False, eq=False, repr=False)
class GaussianMixture(Mixture):
    """A mixture with the density f(z) = sum_k weights[k] N(z; means[k], covariances[k]).

    It has K components in d dimensions. If the means or covariances are complex, or
    `pseudo_covariances` is given, z is complex.

    Parameters
    ----------
    weights : array_like, shape (K,)
        The probabilities of the components. Some may be 0.
    means : array_like, shape (K, d)
        One row per component. In one dimension, the shape (K,) serves too.
    covariances : array_like
        E[(z - mean) (z - mean)^H], in the shape that `covariance_type` names.
    covariance_type : {"full", "tied", "diag", "spherical"}, default "full"
        The shape is (K, d, d), (d, d), (K, d) or (K,) in turn, as in scikit-learn.
    pseudo_covariances : array_like, optional
        E[(z - mean) (z - mean)^T] of improper complex components, in the same shape.
    normalize : bool, default False
        Whether to scale the weights to a sum of 1. Otherwise any other sum is an error.

    See Also
    --------
    entropy, kl_divergence, js_divergence, mutual_information_between

    Examples
    --------
    >>> mixture = GaussianMixture([0.5, 0.5], [[-1], [1]], [1, 1], covariance_type="spherical")
    >>> round(mixture.logpdf(0), 4)
    -1.4189
    """

    weights: Array
    means: Array
    covariances: Array
    covariance_type: str
    pseudo_covariances: Array | None
    _components: Components

    def __init__(
        self,
        weights: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
        *,
        covariance_type: str = "full",
        pseudo_covariances: ArrayLike | None = None,
        normalize: bool = False,
    ) -> None:
        spelled = "diag" if covariance_type == "diagonal" else covariance_type
        kind = one_of(spelled, option("covariance_type"), TYPES)
        mass, centres = finite_array(weights, "weights", real=True), finite_array(means, "means")
        if centres.ndim == 1 and len(centres) == mass.size:
            centres = centres[:, None]
        if centres.ndim != 2 or centres.size == 0 or mass.shape != centres.shape[:1]:
            raise InputError(
                f"weights has shape {mass.shape} and means has shape {centres.shape}, but they "
                "must be (K,) and (K, d), with one row for each of at least one component."
            )
        count, size = centres.shape
        check_limit(size, MAX_STREAMS, "dimensions", "The rows of means are the components.")
        if normalize and mass.sum() > 0:
            mass = mass / mass.sum()
        remedy = "pass " + option("normalize", True)
        mass = probability_vector(mass, "weights", count, remedy)
        spreads = shaped(finite_array(covariances, "covariances"), "covariances", kind, count, size)
        pseudo = None
        if pseudo_covariances is not None:
            pseudo = finite_array(pseudo_covariances, "pseudo_covariances")
            pseudo = shaped(pseudo, "pseudo_covariances", kind, count, size)
        vars(self).update(
            weights=mass,
            means=centres,
            covariances=spreads,
            covariance_type=kind,
            pseudo_covariances=pseudo,
        )
        self._factor()

    def _factor(self) -> None:
        kind, (count, size) = self.covariance_type, self.means.shape
        roots = real_roots(self.covariances, self.pseudo_covariances, kind, size, self.is_complex)
        real = real_vectors(self.means) if self.is_complex else self.means
        parts = (np.ones((count, 1)), roots[0]) if kind == "tied" else (roots, None)
        vars(self)["_components"] = make_components(self.weights, real, *parts)

    def __getstate__(self) -> dict[str, Any]:
        return public_part(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(public_part(state))
        self._factor()

    @classmethod
    def from_sklearn(cls, model: Any) -> GaussianMixture:
        """The mixture of a fitted scikit-learn model.

        Parameters
        ----------
        model : GaussianMixture, BayesianGaussianMixture or KernelDensity
            A kernel density must have a Gaussian kernel and the Euclidean metric. A Bayesian
            model gives the mixture of its fitted parameters, which is not its `score_samples`.

        Returns
        -------
        GaussianMixture
        """
        return cls(**foreign.from_sklearn(model), normalize=True)

    @classmethod
    def from_scipy(cls, kde: Any) -> GaussianMixture:
        """The mixture of a SciPy kernel density, with one component per data point.

        Parameters
        ----------
        kde : scipy.stats.gaussian_kde

        Returns
        -------
        GaussianMixture

        Examples
        --------
        >>> from scipy.stats import gaussian_kde
        >>> GaussianMixture.from_scipy(gaussian_kde([0.0, 1.0, 3.0]))
        GaussianMixture(3 components, 1 real dimension, tied)
        """
        return cls(**foreign.from_scipy(kde), normalize=True)

    @classmethod
    def from_torch(cls, distribution: Any) -> GaussianMixture:
        """The mixture of a PyTorch distribution.

        Parameters
        ----------
        distribution : torch.distributions.MixtureSameFamily
            Its components are `Normal`, `Independent(Normal)`, `MultivariateNormal` or
            `LowRankMultivariateNormal`.

        Returns
        -------
        GaussianMixture
        """
        return cls(**foreign.from_torch(distribution), normalize=True)

    @classmethod
    def from_stonesoup(cls, mixture: Any, *, normalize: bool = False) -> GaussianMixture:
        """The mixture of a Stone Soup state.

        Parameters
        ----------
        mixture : stonesoup.types.mixture.GaussianMixture
        normalize : bool, default False
            Whether to scale the weights to a sum of 1, as a PHD intensity needs.

        Returns
        -------
        GaussianMixture
        """
        return cls(**foreign.from_stonesoup(mixture), normalize=normalize)

    def __repr__(self) -> str:
        field = "complex" if self.is_complex else "real"
        counts = {"component": len(self.weights), f"{field} dimension": self.dimensions}
        sizes = ", ".join(f"{count} {noun}{'s' * (count > 1)}" for noun, count in counts.items())
        return f"GaussianMixture({sizes}, {self.covariance_type})"

    @property
    def dimensions(self) -> int:
        """The length of z."""
        return int(self.means.shape[1])

    @property
    def is_complex(self) -> bool:
        """Whether z is complex."""
        is_given = np.iscomplexobj(self.means) or np.iscomplexobj(self.covariances)
        return is_given or self.pseudo_covariances is not None

    def marginal(self, dims: ArrayLike) -> GaussianMixture:
        """The mixture of some of the dimensions, with the others integrated out.

        Parameters
        ----------
        dims : int or sequence of int
            The dimensions to keep, counted from 0, in the order wanted. A complex dimension
            counts as one.

        Returns
        -------
        GaussianMixture
            It has the same weights and the same type of covariance.

        Examples
        --------
        >>> mixture = GaussianMixture([1], [[1, 2, 3]], [[4, 5, 6]], covariance_type="diag")
        >>> mixture.marginal([2, 0]).covariances
        array([[6., 4.]])
        """
        kept, kind = checked_dimensions(dims, "dims", self.dimensions), self.covariance_type

        def part(spreads: Array) -> Array:
            if kind == "spherical":
                return spreads
            return spreads[:, kept] if kind == "diag" else spreads[..., kept[:, None], kept]

        pseudo = self.pseudo_covariances
        return GaussianMixture(
            self.weights,
            self.means[:, kept],
            part(self.covariances),
            covariance_type=kind,
            pseudo_covariances=None if pseudo is None else part(pseudo),
        )

    def nearest(self, z: ArrayLike, n: int) -> Nearest:
        """The n components whose weight times density is largest at z, heaviest first.

        Parameters
        ----------
        z : array_like, shape (..., d)
            The points.
        n : int
            How many components to find at each point.

        Returns
        -------
        components : ndarray, shape (..., n)
            Their positions in `weights`, counted from 0.
        log_weights : ndarray, shape (..., n)
            The natural log of each one's weight times its density.

        Examples
        --------
        >>> GaussianMixture([0.2, 0.3, 0.5], [-4, 0, 4], [1, 1, 1]).nearest(1.0, 2).components
        array([1, 2])
        """
        rows, shape = self._rows(z)
        count = checked_count(n, len(self._components))
        found = self._search.heaviest(self._components.to_frame(rows), count)
        return Nearest(*(array.reshape(*shape, count) for array in found))

    @cached_property
    def _search(self) -> ComponentSearch:
        return ComponentSearch(self._components)

    def _draw(self, keys: Array) -> Array:
        return self._components.from_frame(self._components.draw(keys)[2])

    def _logpdf(self, z: Array) -> Array:
        return self._search.log_density(self._components.to_frame(z)).lower


def components_of(mixture: GaussianMixture) -> Components:
    """The mixture in real coordinates."""
    return mixture._components


def search_of(mixture: GaussianMixture) -> ComponentSearch:
    """The tree over its components, which is built once."""
    return mixture._search
