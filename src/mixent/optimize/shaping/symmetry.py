"""The symmetry of each real axis about 0, which probabilistic amplitude shaping needs."""

from dataclasses import dataclass

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Array
from mixent.base.errors import InputError

_SAME_PLACE = 1e-6  # of the largest coordinate


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Points that are each other's mirror images form an orbit, led by the one with no minus."""

    leaders: Array  # (orbits,) numbers of points, in rising order
    orbit: Array  # (M,)
    signs: Array  # (M, axes): a point is its leader times these, which are 0 on an axis

    @classmethod
    def none(cls, size: int, axes: int) -> "Symmetry":
        """Each point is an orbit of its own."""
        return cls(np.arange(size), np.arange(size), np.ones((size, axes)))

    @classmethod
    def of(cls, points: Array) -> "Symmetry":
        """Refuses points that lack it."""
        from scipy.spatial import KDTree

        reach = _SAME_PLACE * np.abs(points).max()
        signs = np.sign(points) * (np.abs(points) > reach)
        distance, leader = KDTree(points).query(np.abs(points))
        leaders, orbit = np.unique(leader, return_inverse=True)
        is_full = np.bincount(orbit) == 2.0 ** np.abs(signs[leaders]).sum(axis=1)
        are_distinct = len(np.unique(np.column_stack([orbit, signs]), axis=0)) == len(points)
        if not (np.max(distance) <= reach and is_full.all() and are_distinct):
            raise InputError(
                option("symmetric", True) + " keeps the symmetry of each axis about 0, but these "
                "points do not have it. Start from distinct points that do, such as qam64 or pam8."
            )
        return cls(leaders, orbit, signs)

    @property
    def is_none(self) -> bool:
        return len(self.leaders) == len(self.orbit)

    def unfolded(self, leading_points: Array) -> Array:
        """All points, from those of the leaders."""
        return np.asarray(leading_points[self.orbit] * self.signs)

    def even(self, values: Array) -> Array:
        """One number for each point, replaced by its mean over the orbit."""
        if self.is_none:
            return values
        return np.asarray((np.bincount(self.orbit, values) / np.bincount(self.orbit))[self.orbit])

    def mirrored(self, points: Array) -> Array:
        """The nearest symmetric points. Being a projection, it serves for their gradient too."""
        if self.is_none:
            return points
        folded = np.column_stack([self.even(axis) for axis in (points * self.signs).T])
        return np.asarray(folded * self.signs)
