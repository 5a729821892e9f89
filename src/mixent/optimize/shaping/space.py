"""The constellations that spend a given power, and coordinates in which nothing constrains them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import complex_vectors
from mixent.gradients.slopes import centred, through_scaling
from mixent.inputs.constellation import Constellation
from mixent.inputs.maxwell_boltzmann import entropy_range, maxwell_boltzmann
from mixent.optimize.shaping.held_entropy import Tempered, tempered
from mixent.optimize.shaping.symmetry import Symmetry
from mixent.search.alphabets import real_points

_INSIDE = 0.995  # a point that starts on the peak circle itself has no slope to leave it by
_LEAST_WEIGHT = 0.05  # of an equal share: the steps of a rarer point are scaled as if it had this


class Shape(NamedTuple):
    """Point m always carries label m, so exchanging two rows swaps their labels."""

    points: Array  # (M, axes) real, with a mean or a peak energy of 1
    probabilities: Array


@dataclass(frozen=True, eq=False)
class Space:
    """What may change in the constellation `start`."""

    start: Constellation
    moves_points: bool
    moves_probabilities: bool
    holds_peak: bool
    is_complex: bool
    entropy: float | None = None  # that is held while the probabilities move, in bits
    is_symmetric: bool = False
    is_nonnegative: bool = False

    @cached_property
    def symmetry(self) -> Symmetry:
        points = real_points(self.start, self.is_complex)
        return Symmetry.of(points) if self.is_symmetric else Symmetry.none(*points.shape)

    @cached_property
    def own(self) -> Shape:
        """The start, or the nearest to it that is allowed."""
        return self.scaled(real_points(self.start, self.is_complex), self.start.probabilities)

    @property
    def has_start(self) -> bool:
        """Whether the start itself is allowed."""
        return np.allclose(self.own.probabilities, self.start.probabilities, rtol=0, atol=1e-10)

    @property
    def size(self) -> float:
        """The factor from a shape's points to the constellation's."""
        return self._norm(real_points(self.start, self.is_complex), self.start.probabilities)

    def scaled(self, points: Array, weights: Array) -> Shape:
        """The shape that these stand for, once they keep every constraint."""
        points, weights = self.symmetry.mirrored(points), self.symmetry.even(weights)
        mass = weights / weights.sum() if self.entropy is None else self.held(weights).probabilities
        points = np.abs(points) if self.is_nonnegative else points
        return Shape(points / self._norm(points, mass), mass)

    def held(self, weights: Array) -> Tempered:
        assert self.entropy is not None
        return tempered(weights, self.entropy, self._preference)

    @cached_property
    def _preference(self) -> Array:
        """For points of low energy, and different for every orbit."""
        leaders = real_points(self.start, self.is_complex)[self.symmetry.leaders]
        rank = np.argsort(np.argsort(-(leaders**2).sum(axis=1), kind="stable"))
        return np.asarray(rank[self.symmetry.orbit] / len(rank))

    def maxwell_boltzmann(self) -> Shape | None:
        """The start's points with those probabilities at the held entropy, if they reach it."""
        points = self.own.points
        if self.entropy is None or self.entropy < entropy_range(points)[0]:
            return None
        return self.scaled(points, maxwell_boltzmann(points, self.entropy))

    def constellation(self, shape: Shape) -> Constellation:
        points = self.scaled(*shape).points * self.size
        if self.is_complex:
            points = complex_vectors(points)
        return Constellation(
            points + 0j if self.start.dimensions > 1 else points,  # else they might be I and Q
            probabilities=shape.probabilities,
            labels=self.start.labels,
            normalize=self.start.normalize and not self.holds_peak,
            name=f"{len(points)} shaped points",
        )

    def unchanged(self) -> Constellation:
        """The start, as a result."""
        return self.constellation(self.own) if self.holds_peak else self.start

    def _norm(self, points: Array, probabilities: Array) -> float:
        energy = (points**2).sum(axis=1)
        return float(np.sqrt(energy.max() if self.holds_peak else probabilities @ energy)) or 1.0


class Coordinates:
    """Vectors of about unit length that stand for the shapes near `origin`.

    A probability is the square of a coordinate, so a step up the gradient is a step of Blahut and
    Arimoto's iteration, with the price of energy in it. Under a peak limit, a point's radius is
    the sine of that of its coordinates. An intensity is the square of its coordinate.
    """

    def __init__(self, space: Space, origin: Shape) -> None:
        self.space, self.origin = space, origin
        points, mass = origin
        self.weight = np.sqrt(np.maximum(mass, _LEAST_WEIGHT / len(mass)))[:, None]
        if space.holds_peak:
            radius = np.linalg.norm(points, axis=1, keepdims=True)
            points = points * np.arcsin(_INSIDE * radius) / np.maximum(radius, 1e-300)
        points = np.sqrt(points) if space.is_nonnegative else points
        self.split = points.size * space.moves_points
        roots = np.sqrt(mass)[: len(mass) * space.moves_probabilities]
        self.first = np.concatenate([(points * self.weight).ravel()[: self.split], roots])

    def shape(self, vector: Array) -> Shape:
        points, mass, _ = self._unpacked(vector)
        if not self.space.holds_peak:
            return self.space.scaled(points, mass)
        if self.space.moves_points:
            points = points * np.sinc(np.linalg.norm(points, axis=1, keepdims=True) / np.pi)
        return Shape(np.abs(points) if self.space.is_nonnegative else points, mass)

    def gradient(self, vector: Array, by_point: Array, by_probability: Array) -> Array:
        """From the derivatives in the points and probabilities of `shape(vector)`."""
        (points, mass, held), symmetry = self._unpacked(vector), self.space.symmetry
        if self.space.holds_peak:
            radius = np.linalg.norm(points, axis=1, keepdims=True)
            outward, across = points / np.maximum(radius, 1e-300), np.sinc(radius / np.pi)
            radial = (by_point * outward).sum(axis=1, keepdims=True) * outward
            by_point = across * by_point + (np.cos(radius) - across) * radial
        else:
            norm = np.sqrt(mass @ (points**2).sum(axis=1)) or 1.0
            by_point, by_probability = through_scaling(
                points / norm, mass, by_point, by_probability
            )
            by_point = by_point / norm
        if self.space.is_nonnegative and self.space.moves_points:
            by_point = by_point * 2 * vector[: self.split].reshape(points.shape) / self.weight
        by_point = (symmetry.mirrored(by_point) / self.weight).ravel()[: self.split]
        roots = vector[self.split :]
        if not self.space.moves_probabilities:
            return by_point
        by_log = held.by_log(by_probability) if held else mass * centred(by_probability, mass)
        squares = np.maximum(symmetry.even(roots**2), 1e-200)
        return np.concatenate([by_point, 2 * roots * symmetry.even(by_log) / squares])

    def _unpacked(self, vector: Array) -> tuple[Array, Array, Tempered | None]:
        (points, mass), space, held = self.origin, self.space, None
        if space.moves_points:
            points = vector[: self.split].reshape(points.shape) / self.weight
            points = points**2 if space.is_nonnegative else space.symmetry.mirrored(points)
        if space.moves_probabilities:
            weights = space.symmetry.even(vector[self.split :] ** 2)
            held = None if space.entropy is None else space.held(weights)
            mass = held.probabilities if held else weights / weights.sum()
        return points, mass, held
