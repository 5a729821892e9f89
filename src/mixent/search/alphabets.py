"""A constellation as the real alphabets of one or more levels of the search tree."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, TypeAlias

import numpy as np

from mixent.base.arrays import Array
from mixent.base.principal_axes import settling_turn
from mixent.base.real_form import real_vectors
from mixent.inputs.constellation import Constellation

_SORTING_STEPS = 1e9  # far finer than any constellation, and far coarser than rounding

Form: TypeAlias = Literal["plain", "whole", "split", "labelled whole", "labelled split"]
"""How a constellation becomes levels.

plain     one level with the points as they are, as the paper's searches take them
whole     one level, shifted and scaled to mean 0 and covariance I, equal points merged
split     like whole, but one level for each real axis where the axes are independent
labelled  points with different labels stay apart, and no label bit spans two levels
"""


@dataclass(frozen=True, eq=False)
class Alphabet:
    """The choices at one level. Symbol m adds `basis @ points[m]` to its stream's real form."""

    points: Array  # (M, width)
    probabilities: Array  # (M,), all positive
    basis: Array  # (real dimensions of the stream, width)
    symbol_of_point: Array  # for each point of the constellation
    labels: Array  # (M, bits); no columns unless the form is labelled
    label_columns: Array  # (bits,) which of the constellation's label bits these are

    @cached_property
    def entropy(self) -> float:
        return float(-self.probabilities @ np.log(self.probabilities))

    @cached_property
    def bit_entropies(self) -> Array:
        mass = self.probabilities @ np.array([self.labels, 1 - self.labels])
        return np.asarray(-(mass * np.log(np.maximum(mass, 1e-300))).sum(axis=0))

    @cached_property
    def moments(self) -> tuple[float, float]:
        """E|x|^2 and E|x|^4."""
        energy = (self.points**2).sum(axis=1)
        return float(self.probabilities @ energy), float(self.probabilities @ energy**2)

    @cached_property
    def fourth_cumulants(self) -> Array:
        """Of the centred coordinates i, j, k and l, as a matrix with rows ij and columns kl."""
        pairs = self.points[:, :, None] * self.points[:, None, :]
        second = np.tensordot(self.probabilities, pairs, 1)
        fourth = np.einsum("m,mij,mkl->ijkl", self.probabilities, pairs, pairs)
        for pairing in ("ij,kl", "ik,jl", "il,jk"):
            fourth -= np.einsum(f"{pairing}->ijkl", second, second)
        return np.asarray(fourth.reshape(second.size, -1))

    @cached_property
    def radius(self) -> float:
        """The length of the longest point."""
        return float(np.linalg.norm(self.points, axis=1).max())

    @cached_property
    def variance_proxy(self) -> float:
        """The least variance of a Gaussian whose moment generating function lies above this one's.

        It is searched for on a grid of slopes, past whose end the radius alone bounds it.
        """
        width = self.points.shape[1]
        if width > 2:
            return self.radius**2  # Hoeffding's lemma
        angles = np.linspace(0, 2 * np.pi, 2 * 24 ** (width - 1), endpoint=False)
        along = self.points @ np.array([np.cos(angles), np.sin(angles)])[:width]
        top, proxy = along.max(axis=0), 1.0
        for slope in np.geomspace(0.05 / max(self.radius, 1), max(2 * self.radius, 1), 48):
            logs = slope * top + np.log(self.probabilities @ np.exp(slope * (along - top)))
            proxy = max(proxy, 2 * logs.max() / slope**2)
        return 1 + 1.05 * (proxy - 1)  # with room for what lies between the slopes

    @cached_property
    def least_distance(self) -> float:
        """Between two symbols, or 0 if there is only one."""
        if len(self.points) == 1:
            return 0.0
        if self.points.shape[1] == 1:
            return float(np.diff(np.sort(self.points[:, 0])).min())
        from scipy.spatial import KDTree

        return float(np.asarray(KDTree(self.points).query(self.points, [2])[0]).min())


def real_points(constellation: Constellation, is_complex: bool) -> Array:
    """The points as rows of real coordinates."""
    points = constellation.points.reshape(len(constellation), -1)
    return real_vectors(points) if is_complex else points.real


@lru_cache(maxsize=256)
def alphabets_of(constellation: Constellation, is_complex: bool, form: Form) -> list[Alphabet]:
    """The levels of one stream. Points of probability 0 are left out."""
    points, mass = real_points(constellation, is_complex), constellation.probabilities
    axes = np.eye(points.shape[1])
    labels = np.zeros((len(points), 0), np.uint8)
    if form == "plain":
        used = mass > 0
        symbol, no_bits = np.cumsum(used) - 1, np.arange(0)
        return [Alphabet(points[used], mass[used], axes, symbol, labels[used], no_bits)]
    if form.startswith("labelled") and constellation.labels is not None:
        labels = constellation.labels
    if form.endswith("split") and (parts := _split(points, mass, labels)):
        return parts
    return [_standard(points, mass, axes, labels, np.arange(labels.shape[1]))]


def _distinct(rows: Array, mass: Array) -> tuple[Array, Array, Array]:
    """For the distinct rows in use: one index each, every row's number, and their mass."""
    used = np.flatnonzero(mass > 0)
    _, first, inverse = np.unique(rows[used], axis=0, return_index=True, return_inverse=True)
    # Mirror images share a coordinate only to rounding, which must not decide their order.
    coarse = np.round(rows[used[first]] / (np.abs(rows[used]).max() or 1) * _SORTING_STEPS)
    rank = np.lexsort([first, *coarse.T[::-1]])
    number = np.zeros(len(rows), np.int64)
    number[used] = rank.argsort()[inverse.ravel()]
    return used[first[rank]], number, np.bincount(number, mass)


def _standard(points: Array, mass: Array, axes: Array, labels: Array, bits: Array) -> Alphabet:
    """Merge, centre and whiten. Directions in which nothing varies are dropped."""
    labels = labels[:, bits]
    first, symbol, merged = _distinct(np.hstack([points, labels]), mass)
    centred = points[first] - points[first[merged.argmax()]]
    centred = centred - merged @ centred
    _, spread, directions = np.linalg.svd(centred * np.sqrt(merged)[:, None], full_matrices=False)
    if spread[0] == 0:
        return Alphabet(
            np.zeros((len(first), 1)), merged, axes[:, :1] * 0, symbol, labels[first], bits
        )
    kept = spread > 1e-14 * spread[0]
    directions, spread = directions[kept].T, spread[kept]
    turn = settling_turn(directions, spread)
    white, basis = centred @ directions / spread @ turn, axes @ directions * spread @ turn
    return Alphabet(white, merged, basis, symbol, labels[first], bits)


def _split(points: Array, mass: Array, labels: Array) -> list[Alphabet]:
    """One alphabet for each axis that varies, or none if the axes depend on each other."""
    first, _, merged = _distinct(np.hstack([points, labels]), mass)
    parts = []
    product = np.ones(len(first))
    unclaimed = np.ones(labels.shape[1], bool)
    for axis in range(points.shape[1]):
        example, symbol, marginal = _distinct(points[:, [axis]], mass)
        if len(example) > 1:
            own = unclaimed & (labels[example[symbol[first]]] == labels[first]).all(axis=0)
            unclaimed &= ~own
            product *= marginal[symbol[first]]
            basis = np.eye(points.shape[1])[:, [axis]]
            parts.append(_standard(points[:, [axis]], mass, basis, labels, np.flatnonzero(own)))
    is_grid = np.prod([float(len(part.points)) for part in parts]) == len(first)
    is_independent = np.allclose(product, merged, rtol=1e-12, atol=0)
    return parts if is_grid and is_independent and not unclaimed.any() else []
