"""What the catalogue's random models share, and what lets their averages be found quickly."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import complex_vectors
from mixent.inputs.draws import draw_normals


class ScatterGains(NamedTuple):
    """Bounds on how the independent entries S act on H."""

    largest: float  # a change of H has at most this times the energy of the change of S
    paired: float  # the gradient of tr(M^H H) has at most this energy, if M has the norm 1
    least: float  # E exp(-|H v|^2) is at most (1 + least |v|^2)^-diversity
    diversity: int

    def times(self, least: float, largest: float) -> "ScatterGains":
        """For H P, where the eigenvalues of P^H P lie between these."""
        scaled = self.largest * largest, self.paired * largest, self.least * least
        return ScatterGains(*scaled, self.diversity)


class GaussianModel(ABC):
    """H is an affine function of independent CN(0, 1) entries."""

    @property
    @abstractmethod
    def scatter_shape(self) -> tuple[int, int, int]:
        """Of the independent entries: blocks that fade apart, and their rows and columns."""

    @property
    @abstractmethod
    def rice_factor(self) -> float | None:
        """The power of the mean over that of the scattering, if the entries are independent and
        the mean of |h|^2 is 1/Nt."""

    @property
    @abstractmethod
    def mean_gram_root(self) -> Array:
        """A matrix R with R^H R = E[H^H H]."""

    @property
    def scatter_gains(self) -> ScatterGains | None:
        """Where they are known, rare matrices get a smaller allowance."""
        return None

    @property
    def faded_rows(self) -> Array | None:
        """If H is diag(a) G, with the independent entries in a, that G."""
        return None

    @abstractmethod
    def from_scatter(self, scatter: Array) -> Array:
        """H, (..., Nr, Nt)."""

    def scatter(self, keys: Array) -> Array:
        """The independent entries, for each 64-bit key."""
        normals = draw_normals(keys, 2 * math.prod(self.scatter_shape)) / math.sqrt(2)
        return complex_vectors(normals).reshape(len(keys), *self.scatter_shape)

    def __call__(self, rng: np.random.Generator) -> Array:
        real, imag = rng.standard_normal((2, *self.scatter_shape)) / math.sqrt(2)
        return self.from_scatter(real + 1j * imag)


@dataclass(frozen=True, eq=False)
class ModelProduct(GaussianModel):
    """Another model's matrices times a fixed one, which precodes the streams or picks some."""

    model: GaussianModel
    right: Array

    @property
    def scatter_shape(self) -> tuple[int, int, int]:
        return self.model.scatter_shape

    @property
    def rice_factor(self) -> None:
        return None

    @property
    def mean_gram_root(self) -> Array:
        return np.asarray(self.model.mean_gram_root @ self.right)

    @property
    def scatter_gains(self) -> ScatterGains | None:
        gains, stretches = self.model.scatter_gains, np.linalg.svdvals(self.right) ** 2
        least = stretches.min() * (len(stretches) == self.right.shape[1])  # 0 if it is wide
        return gains and gains.times(float(least), float(stretches.max()))

    @property
    def faded_rows(self) -> Array | None:
        return None if (rows := self.model.faded_rows) is None else rows @ self.right

    def from_scatter(self, scatter: Array) -> Array:
        return np.asarray(self.model.from_scatter(scatter) @ self.right)
