"""What both kinds of mixture share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.arrays import Array, Seed, finite_array, whole_number
from mixent.base.errors import InputError
from mixent.base.limits import MAX_ENTRIES, check_limit
from mixent.base.method_names import find_method
from mixent.base.real_form import complex_vectors, real_vectors
from mixent.inputs.draws import fresh_keys

_LARGEST_POINT = 1e120  # its square, whitened and summed, still fits a double


class DensityBounds(NamedTuple):
    """Guaranteed bounds on the natural log of the density at each point."""

    lower: Any
    upper: Any


class Nearest(NamedTuple):
    """The components that weigh most at each point, heaviest first."""

    components: Array  # input vectors (..., n, Nt), or numbers in a list (..., n)
    log_weights: Array  # (..., n) log of weight times density


class Mixture(ABC):
    """A Gaussian mixture over real or complex vectors."""

    @property
    @abstractmethod
    def dimensions(self) -> int:
        """The length of z."""

    @property
    @abstractmethod
    def is_complex(self) -> bool:
        """Whether z is complex."""

    @abstractmethod
    def _logpdf(self, z: Array) -> Array:
        """The log-density of real-form rows."""

    @abstractmethod
    def _draw(self, keys: Array) -> Array:
        """One real-form vector for each key."""

    def sample(self, n: int, *, rng: Seed = None) -> Array:
        """Draw independent points from the mixture.

        Parameters
        ----------
        n : int
            How many points to draw.
        rng : int or numpy.random.Generator, optional
            A seed, which makes the points repeatable.

        Returns
        -------
        ndarray, shape (n, dimensions)

        Examples
        --------
        >>> import mixent as mx
        >>> mx.GaussianMixture([0.5, 0.5], [-1, 1], [1, 1]).sample(4, rng=1).shape
        (4, 1)
        """
        count = whole_number(n, "n", 0) * self.dimensions
        check_limit(count, MAX_ENTRIES, "numbers to draw", "Draw them in several calls.")
        z = self._draw(fresh_keys(n, rng))
        return complex_vectors(z) if self.is_complex else z

    def logpdf(self, z: ArrayLike) -> Any:
        """The natural log of the density, exact to rounding.

        For a complex mixture, the density is over the real and imaginary parts.

        Parameters
        ----------
        z : array_like, shape (..., dimensions)
            The points. In one dimension, the last axis may be left out.

        Returns
        -------
        float or ndarray, shape (...)

        Examples
        --------
        >>> import mixent as mx
        >>> mx.GaussianMixture([0.5, 0.5], [-1, 1], [1, 1]).logpdf([0, 1]).round(4)
        array([-1.4189, -1.4852])
        """
        rows, shape = self._rows(z)
        return _shaped(self._logpdf(rows), shape)

    def logpdf_bounds(self, z: ArrayLike, method: Any = "auto") -> DensityBounds:
        """Guaranteed bounds on `logpdf(z)`, from a search that takes less work.

        Parameters
        ----------
        z : array_like, shape (..., dimensions)
            The points. In one dimension, the last axis may be left out.
        method : str or method, default "auto"
            The search. "auto" is `Tree()` for a `GaussianMixture`, and `KBest()` for the output
            of a channel.

        Returns
        -------
        lower, upper : float or ndarray, shape (...)

        Examples
        --------
        >>> import mixent as mx
        >>> lower, upper = mx.GaussianMixture([0.5, 0.5], [-1, 1], [1, 1]).logpdf_bounds(0)
        >>> round(lower, 4), round(upper, 4)
        (-1.4189, -1.4189)
        """
        rows, shape = self._rows(z)
        bounds = find_method(method).density_bounds(self, rows)
        return DensityBounds(*(_shaped(bound, shape) for bound in bounds))

    def _rows(self, z: ArrayLike) -> tuple[Array, tuple[int, ...]]:
        """Points as rows of real coordinates, and the shape of a result with one value each."""
        points = finite_array(z, "z", real=not self.is_complex)
        if self.dimensions == 1 and (points.ndim < 2 or points.shape[-1] != 1):
            points = points[..., None]
        if points.shape[-1:] != (self.dimensions,):
            raise InputError(
                f"z has shape {points.shape}, but its last axis must have length "
                f"{self.dimensions}. Put one point in each row."
            )
        if points.size and np.abs(points).max() > _LARGEST_POINT:
            raise InputError("z is too large to square in double precision. Check its scale.")
        rows = points.reshape(-1, self.dimensions)
        return np.array(real_vectors(rows) if self.is_complex else rows), points.shape[:-1]


def exact_logpdf(mixture: Mixture, z: Array) -> Array:
    """The log-density of real-form rows."""
    return mixture._logpdf(z)


def checked_count(n: int, components: int) -> int:
    """Check how many components `nearest` is asked for."""
    if (count := whole_number(n, "n")) > components:
        raise InputError(f"n={n} is more than the {components} components. Lower it.")
    return count


def checked_dimensions(dims: ArrayLike, name: str, count: int) -> Array:
    """Check a list of distinct dimensions, of a mixture that has `count`."""
    given = np.atleast_1d(finite_array(dims, name, real=True))
    if given.ndim > 1 or not given.size or np.asarray(dims).dtype == bool or (given % 1).any():
        raise InputError(
            f"{name} must list at least one dimension by its number, such as [0, 1], not {dims!r}."
        )
    if (outside := given[(given < 0) | (given >= count)]).size:
        raise InputError(
            f"{name} names dimension {outside[0]:g}, but the mixture's dimensions are numbered "
            f"0 to {count - 1}."
        )
    if len(np.unique(given)) < len(given):
        raise InputError(f"{name} names a dimension twice: {dims!r}. Give each one once.")
    return given.astype(np.int64)


def _shaped(values: Array, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else float(values[0])
