"""Certain bounds on how badly a mixture q can fit each component of a mixture p.

q is at least any one of its terms, the anchor. So with u the white noise of p's component, the
log of that component's term over q is at most a quadratic in u, whose tail is known.
"""

from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import draw_normals, fresh_keys
from mixent.search.component_search import ComponentSearch
from mixent.search.components import Components, times

_ANCHORS = 4096  # tried in all, unless p has so many components that each gets one
_MOST_ANCHORS_EACH = 16  # for one component
_ANCHOR_SCALES = (0, 1, 3)  # of the noise: far anchors find a broad background component
_LEAVES = 2**14  # of q's tree, searched for all anchors together
_LEAST_LEAVES = 2  # for one anchor
_BLOCK_DOUBLES = 2**20


class Tail(NamedTuple):
    """Quadratics in Gaussian noise u, one for each anchor and component."""

    value: Array  # at u = 0
    slope: Array  # the length of the gradient there
    trace: Array  # the sum of the Hessian's eigenvalues
    squares: Array  # the sum of their squares
    curvature: Array  # the largest of them, or 0

    def at(self, rarity: float) -> Array:
        """By Chernoff's bound, the most that each averages on an event of chance exp(-rarity)."""
        spread = np.sqrt(rarity * (self.squares + 2 * self.slope**2))
        each = self.value + self.trace / 2 + spread + self.curvature * rarity
        return np.asarray(each.min(axis=0))

    def by_energy(self, axes: int) -> tuple[Array, Array]:
        """For each component, a and b such that the quadratic never exceeds a + b |u|^2."""
        start = self.value + self.slope * axes**0.5 / 2
        growth = (self.curvature + self.slope / axes**0.5) / 2
        best = (start + axes * growth).argmin(axis=0), np.arange(start.shape[1])
        return start[best], growth[best]


class Envelope:
    """The quadratics of p's components against anchors in q."""

    def __init__(self, own: Components, other: ComponentSearch) -> None:
        self.own, self.search, self.other = own, other, other.components
        self.there = self.other.map_from(own)

    def tails(self) -> Tail:
        """Of each whole component, against a few anchors: (anchors, components)."""
        count, size = self.own.means.shape
        if count * len(self.other) <= _ANCHORS:
            anchors, chosen = np.indices((len(self.other), count)).reshape(2, -1)
        else:
            each = int(np.clip(_ANCHORS // count, 1, _MOST_ANCHORS_EACH))
            scale = np.repeat(np.resize(_ANCHOR_SCALES, each), count)[:, None]
            chosen = np.tile(np.arange(count), each)
            anchors = self._anchors(chosen, scale * draw_normals(fresh_keys(len(chosen), 0), size))
        value, slope = self._expand(chosen, anchors, np.zeros((len(chosen), size)))
        parts = value, np.linalg.norm(slope, axis=1), *self._hessians(chosen, anchors)
        return Tail(*(part.reshape(-1, count) for part in parts))

    def over_boxes(self, chosen: Array, low: Array, high: Array) -> Array:
        """The most that the quadratic reaches in each box of a chosen component's white noise."""
        centre, reach = (low + high) / 2, (high - low) / 2
        anchors = self._anchors(chosen, centre, leaves=None)
        value, slope = self._expand(chosen, anchors, centre)
        top = self._hessians(chosen, anchors)[2][:, None]
        return np.asarray(value + (reach * (np.abs(slope) + top * reach / 2)).sum(axis=1))

    def _anchors(self, chosen: Array, white: Array, leaves: int | None = _LEAVES) -> Array:
        """A heavy term of q at each point. Any would give a valid bound."""
        each = leaves and max(leaves // len(chosen), _LEAST_LEAVES)
        return self.search.heavy(self.there(self.own.place(chosen, white)), each)

    def _expand(self, chosen: Array, anchors: Array, white: Array) -> tuple[Array, Array]:
        """The quadratic's value and gradient at `white`."""
        own, other = self.own, self.other
        apart = other.whiten(anchors, self.there(own.place(chosen, white)))
        pull = times(other.inverse_roots, anchors, apart, transposed=True) @ self.there.matrix
        slope = times(own.roots, chosen, pull, transposed=True) - white
        return own.log_terms(chosen, white) - other.log_terms(anchors, apart), slope

    def _hessians(self, chosen: Array, anchors: Array) -> tuple[Array, Array, Array]:
        """The sum of each Hessian's eigenvalues, that of their squares, and the largest or 0."""
        own, other, matrix = self.own, self.other, self.there.matrix
        is_diagonal = np.array_equal(matrix, np.diag(matrix.diagonal()))
        if is_diagonal and not (own.is_full or other.is_full):
            gains = own.roots[chosen] * matrix.diagonal() * other.inverse_roots[anchors]
        else:
            # A spherical root only scales the singular values, so many pairs share theirs.
            scale, first, second = np.ones((len(chosen), 1)), chosen, anchors
            if own.is_spherical:
                scale, first = scale * own.roots[chosen] / own.roots[0], 0 * chosen
            if other.is_spherical:
                scale, second = scale * other.roots[0] / other.roots[anchors], 0 * anchors
            pairs, which = np.unique(first * len(other) + second, return_inverse=True)
            blocks = np.array_split(pairs, -(-len(pairs) // max(1, _BLOCK_DOUBLES // matrix.size)))
            gains = scale * np.concatenate([self._singular_values(b) for b in blocks])[which]
        values = gains**2 - 1
        return values.sum(axis=1), (values**2).sum(axis=1), np.maximum(values.max(axis=1), 0)

    def _singular_values(self, pairs: Array) -> Array:
        """Of the map from a component's white noise to its anchor's."""
        chosen, anchors = np.divmod(pairs, len(self.other))
        right, left = self.own.roots[chosen], self.other.inverse_roots[anchors]
        maps = self.there.matrix @ right if self.own.is_full else self.there.matrix * right[:, None]
        maps = left @ maps if self.other.is_full else left[:, :, None] * maps
        return np.asarray(np.linalg.svd(maps, compute_uv=False))
