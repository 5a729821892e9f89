"""The constellations that spend a given power, and coordinates in which nothing constrains them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import complex_vectors
from mixent.gradients.slopes import centred, through_scaling
from mixent.inputs.constellation import Constellation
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

    @property
    def own(self) -> Shape:
        return self.scaled(real_points(self.start, self.is_complex), self.start.probabilities)

    @property
    def size(self) -> float:
        """The factor from a shape's points to the constellation's."""
        return self._norm(real_points(self.start, self.is_complex), self.start.probabilities)

    def scaled(self, points: Array, probabilities: Array) -> Shape:
        return Shape(points / self._norm(points, probabilities), probabilities)

    def constellation(self, shape: Shape) -> Constellation:
        points = self.scaled(*shape).points * self.size
        return Constellation(
            complex_vectors(points) if self.is_complex else points,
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
    the sine of that of its coordinates.
    """

    def __init__(self, space: Space, origin: Shape) -> None:
        self.space, self.origin = space, origin
        points, mass = origin
        self.weight = np.sqrt(np.maximum(mass, _LEAST_WEIGHT / len(mass)))[:, None]
        if space.holds_peak:
            radius = np.linalg.norm(points, axis=1, keepdims=True)
            points = points * np.arcsin(_INSIDE * radius) / np.maximum(radius, 1e-300)
        self.split = points.size * space.moves_points
        roots = np.sqrt(mass)[: len(mass) * space.moves_probabilities]
        self.first = np.concatenate([(points * self.weight).ravel()[: self.split], roots])

    def shape(self, vector: Array) -> Shape:
        points, mass = self._unpacked(vector)
        if not self.space.holds_peak:
            return self.space.scaled(points, mass)
        if self.space.moves_points:
            points = points * np.sinc(np.linalg.norm(points, axis=1, keepdims=True) / np.pi)
        return Shape(points, mass)

    def gradient(self, vector: Array, by_point: Array, by_probability: Array) -> Array:
        """From the derivatives in the points and probabilities of `shape(vector)`."""
        points, mass = self._unpacked(vector)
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
        roots = vector[self.split :]
        by_root = 2 * roots * centred(by_probability, mass)[: len(roots)] / (roots @ roots or 1)
        return np.concatenate([(by_point / self.weight).ravel()[: self.split], by_root])

    def _unpacked(self, vector: Array) -> tuple[Array, Array]:
        points, mass = self.origin
        if self.space.moves_points:
            points = vector[: self.split].reshape(points.shape) / self.weight
        if self.space.moves_probabilities:
            mass = vector[self.split :] ** 2 / np.sum(vector[self.split :] ** 2)
        return points, mass
