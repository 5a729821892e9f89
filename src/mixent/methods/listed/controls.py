"""Control variates for listed components.

Each is cut so that a component too rare to be drawn cannot move its mean much.
"""

import numpy as np

from mixent.base.arrays import Array
from mixent.search.components import Components, times

_CLIP = 6.0  # nats that a control may stray before it is cut off
_MOST_REMOTE = 3.0  # standard deviations, at which a component's remoteness is cut
_BULK = 3.0  # standard deviations of a chi-square that still count as the bulk


def excess_energy(white: Array) -> Array:
    """Half the energy of standard normals, less its mean."""
    return np.asarray((np.einsum("ij,ij->i", white, white) - white.shape[1]) / 2)


def centred_cost(components: Components, cost: Array) -> Array:
    """A cost for each component, cut and then centred."""
    clipped = np.clip(cost - components.weights @ cost, -_CLIP, _CLIP)
    return np.asarray(clipped - components.weights @ clipped)


class Quadratic:
    """Minus the log-density of the Gaussian that matches `other`, less its mean under `own`.

    `other` lies over `axes` of `own`'s. The control is 0 on components far outside the bulk.
    """

    def __init__(self, own: Components, other: Components, axes: Array | None = None) -> None:
        there = other.map_from(own, axes)
        self.matrix = np.linalg.solve(other.covariance_root, there.matrix)
        self.offset = np.linalg.solve(other.covariance_root, there.offset)
        each = own.expected_squares(self.matrix, self.offset) / 2
        typical = np.quantile(each, 0.5, weights=own.weights, method="inverted_cdf")
        self.in_bulk = each <= typical + _BULK * np.sqrt(typical) + _CLIP
        mass = own.weights * self.in_bulk
        self.mean = float(mass @ each / mass.sum())

    def __call__(self, chosen: Array, y: Array) -> Array:
        white = y @ self.matrix.T + self.offset
        value = np.einsum("ij,ij->i", white, white) / 2 - self.mean
        return np.where(self.in_bulk[chosen], value, 0)


class Remoteness:
    """Polynomials of degree 2 in how far out a component lies, and in its noise.

    Near a remote kernel of a density, that kernel is most of the density, and elsewhere it is not.
    Given the component, the noise's energy and its part outwards have known laws.
    """

    count = 8

    def __init__(self, own: Components) -> None:
        inverse = np.linalg.inv(own.covariance_root)
        self.own, self.ways = own, own.means @ inverse.T @ inverse
        distance = np.einsum("ki,ki->k", self.ways, own.means)
        typical = np.quantile(distance, 0.5, weights=own.weights, method="inverted_cdf")
        remote = np.clip((distance - typical) / np.sqrt(2 * own.size), -_MOST_REMOTE, _MOST_REMOTE)
        self.remote = remote - own.weights @ remote
        self.variance = float(own.weights @ self.remote**2)

    def __call__(self, chosen: Array, white: Array) -> list[Array]:
        own, remote = self.own, self.remote[chosen]
        way = times(own.roots, chosen, self.ways[chosen], transposed=True)
        length = np.linalg.norm(way, axis=1)
        has_way = length > 1e-100
        outwards = np.einsum("ij,ij->i", way, white) * has_way / np.where(has_way, length, 1)
        energy = excess_energy(white) / np.sqrt(own.size / 2)
        linear = [remote, outwards, remote * outwards, remote * energy, outwards * energy]
        return [*linear, remote**2 - self.variance, outwards**2 - has_way, (energy**2 - 1) / 2]
