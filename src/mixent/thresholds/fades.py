"""Laws under which a Gaussian matrix fades in some way, each with its exact density.

The matrix is taken in bases where its entries are independent. Every family holds one law for each
of some `overall` factors, by which the energy of the whole matrix shrinks, and each of some
`strengths`, by which that of one part shrinks. Densities are relative to the model's own.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array

_NEGLIGIBLE = 80.0  # nats below the largest term of a sum, where exp is still quick


class Entries(NamedTuple):
    """Independent complex Gaussians: (..., rows, columns)."""

    mean: Array
    variance: Array

    def shrunk(self, overall: Array) -> tuple["Entries", Array]:
        """For each factor f, the law tilted by exp(-(f - 1) |H|^2), and the log of that's mean."""
        pull = overall[:, None, None] - 1
        precision = 1 + pull * self.variance
        logs = np.log(precision) + pull * np.abs(self.mean) ** 2 / precision
        return Entries(self.mean / precision, self.variance / precision), -logs.sum(axis=(1, 2))

    def draw(self, rng: np.random.Generator) -> Array:
        return np.asarray(self.mean + np.sqrt(self.variance) * _normals(rng, self.mean.shape))


class Fades(ABC):
    """Laws are numbered by overall factor, then by strength."""

    def __init__(self, entries: Entries, overall: Array, strengths: Array) -> None:
        self.entries, self.overall, self.strengths = entries, overall, strengths

    def __len__(self) -> int:
        return len(self.overall) * len(self.strengths)

    @abstractmethod
    def draw(self, laws: Array, rng: np.random.Generator) -> Array:
        """One matrix from each of these laws."""

    @abstractmethod
    def log_densities(self, matrices: Array, powers: Array) -> Array:
        """(matrices, overall factors, strengths). `powers` are the squared singular values of the
        matrices over their entries' deviations."""


class WeakDirections(Fades):
    """The matrix is weak on one of some sets of input vectors, such as a difference of two inputs.

    The density is proportional to the sum over the sets D of mass exp(-(s - 1) |H D|^2), where s
    is the strength. So the sets that fade most easily are drawn most often.
    """

    def __init__(
        self, entries: Entries, overall: Array, strengths: Array, sets: Array, mass: Array
    ) -> None:
        """`sets` is (sets, columns, vectors)."""
        super().__init__(entries, overall, strengths)
        self.sets, self.mass, pull = sets, mass, strengths[:, None, None, None] - 1
        self.shrunk, log_means = entries.shrunk(overall)
        logs = np.empty((len(overall), len(strengths), len(sets)))
        for row, mean, variance in zip(logs, *self.shrunk, strict=True):
            spread = np.einsum("rc,scvw->srvw", variance, _outer(sets), optimize=True)
            powers, axes = np.linalg.eigh(spread)
            offset = np.abs(((mean @ sets)[:, :, None] @ axes)[:, :, 0]) ** 2
            precision = 1 + pull * powers.clip(0)
            row[:] = np.log(mass) - (np.log(precision) + pull * offset / precision).sum(axis=(2, 3))
        top = logs.max(axis=2, keepdims=True)
        running = np.exp(logs - top).cumsum(axis=2)
        self.log_means = log_means[:, None] + top[..., 0] + np.log(running[..., -1])
        self.running = (running / running[..., -1:]).reshape(len(self), -1)

    def draw(self, laws: Array, rng: np.random.Generator) -> Array:
        """The tilt is that of having seen H D as 0 through noise of variance 1 / (s - 1)."""
        overall, strength = np.divmod(laws, len(self.strengths))
        sets = self.sets[(self.running[laws] < rng.random((len(laws), 1))).sum(axis=1)]
        entries = Entries(*(field[overall] for field in self.shrunk))
        matrices, noise = entries.draw(rng), 1 / (self.strengths[strength, None, None] - 1)
        seen = matrices @ sets
        seen += np.sqrt(noise) * _normals(rng, seen.shape)
        spread = np.einsum("nrc,ncvw->nrvw", entries.variance, _outer(sets))
        spread += noise[..., None] * np.eye(sets.shape[2])
        pulled = np.linalg.solve(spread.mT, seen[..., None])[..., 0] @ sets.conj().mT
        return np.asarray(matrices - pulled * entries.variance)

    def log_densities(self, matrices: Array, powers: Array) -> Array:
        count, rows, columns = matrices.shape
        images = matrices.reshape(-1, columns) @ self.sets.transpose(1, 0, 2).reshape(columns, -1)
        parts = images.view(float).reshape(count, rows, len(self.sets), -1)
        energies = np.einsum("nrsv,nrsv->ns", parts, parts)
        least = energies.min(axis=1, keepdims=True)
        sums = [
            np.exp(np.maximum((least - energies) * pull, -_NEGLIGIBLE)) @ self.mass
            for pull in self.strengths - 1
        ]
        own = np.log(sums).T - least * (self.strengths - 1)
        whole = np.outer(_energy(matrices), self.overall - 1)
        return np.asarray(own[:, None] - whole[:, :, None] - self.log_means)


class WeakMatrix(Fades):
    """The whole matrix shrinks alike. A factor of 1 is the model's own law."""

    def __init__(self, entries: Entries, overall: Array) -> None:
        super().__init__(entries, overall, np.ones(1))
        self.shrunk, self.log_means = entries.shrunk(overall)

    def draw(self, laws: Array, rng: np.random.Generator) -> Array:
        return Entries(*(field[laws] for field in self.shrunk)).draw(rng)

    def log_densities(self, matrices: Array, powers: Array) -> Array:
        return np.asarray(-np.outer(_energy(matrices), self.overall - 1) - self.log_means)[
            ..., None
        ]


class LostRank(Fades):
    """The `lost` least singular values of a standard Gaussian matrix shrink, in any direction."""

    def __init__(self, entries: Entries, overall: Array, strengths: Array, lost: int) -> None:
        super().__init__(entries, overall, strengths)
        self.lost, self.deviation = lost, np.sqrt(entries.variance)

    def draw(self, laws: Array, rng: np.random.Generator) -> Array:
        overall, strength = np.divmod(laws, len(self.strengths))
        standard = _normals(rng, (len(laws), *self.deviation.shape))
        left, singular, right = np.linalg.svd(standard, full_matrices=False)
        singular /= np.sqrt(self.overall[overall, None])
        singular[:, -self.lost :] /= np.sqrt(self.strengths[strength, None])
        return np.asarray((left * singular[:, None]) @ right * self.deviation)

    def log_densities(self, matrices: Array, powers: Array) -> Array:
        """By the joint density of a Wishart matrix's eigenvalues, before and after."""
        (short, long), lost = sorted(self.deviation.shape), self.lost
        kept, weak = powers[:, :-lost], powers[:, -lost:]
        ratios = (weak[:, None] / kept[:, :, None]).reshape(len(powers), 1, -1)
        apart = 1 - ratios * self.strengths[:, None]  # below 0, the order would have changed
        own = 2 * np.log(np.maximum(apart, 1e-300) / np.maximum(1 - ratios, 1e-300)).sum(axis=2)
        own += lost * (long - short + lost) * np.log(self.strengths)
        own[apart.min(axis=2) <= 0] = -np.inf
        before = kept.sum(axis=1)[:, None] + np.outer(weak.sum(axis=1), self.strengths)
        whole = (
            short * long * np.log(self.overall)[:, None] - before[:, None] * self.overall[:, None]
        )
        actual = _energy((matrices - self.entries.mean) / self.deviation)
        return np.asarray(own[:, None] + whole + actual[:, None, None])


def _normals(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return np.asarray(rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2))


def _energy(matrices: Array) -> Array:
    return np.asarray((np.abs(matrices) ** 2).sum(axis=(1, 2)))


def _outer(sets: Array) -> Array:
    return np.asarray(sets.conj()[..., None] * sets[:, :, None])
