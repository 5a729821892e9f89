"""A floor on every receiver's error rate: that of one which must only tell two neighbours apart.

It is told all other levels, and chooses between the ends of one edge of a tree over the points.
The mass of all symbols but the likeliest is at least the sum, over any tree's edges, of the
lighter end. For a bit, edges that share a point must share its mass.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import real_matrices
from mixent.models.scattering import Scattering
from mixent.search.alphabets import Alphabet
from mixent.search.decisions import Decisions

_MOST_EDGES = 127
_ANGLES = 256  # of Craig's integral, whose integrand rises, so that its left sum is too low
_ROUNDING = 1 - 1e-9


class _Edges(NamedTuple):
    steps: Array  # (edges, width)
    priors: Array  # (2, edges) of the two ends
    shares: Array  # (edges, decisions of the level)


def told_floor(gain: Array, decisions: Decisions) -> Array:
    """At each of the channels `gain`, (channels, rows, columns)."""
    from scipy.special import ndtr

    by_kind = []
    for kind, alphabet in enumerate(decisions.levels.alphabets):
        edges = _edges_of(alphabet, decisions.counts_bits)
        distance = np.sqrt(_squared_distances(gain, decisions, kind)).clip(1e-100)
        shift = np.log(edges.priors[0] / edges.priors[1]) / distance
        errors = edges.priors[0] * ndtr(-distance / 2 - shift)
        by_kind.append((errors + edges.priors[1] * ndtr(shift - distance / 2)) @ edges.shares)
    return _mean(by_kind, decisions)


def fading_floor(model: Scattering, decisions: Decisions) -> float:
    """The mean of Q(d / 2) is that of exp(-d^2 / (8 sin^2)) over a quarter turn, halved."""
    if model.mean.any():
        return 0.0
    spread, by_kind = decisions.levels.gain(real_matrices(model.right))[None], []
    sines = np.sin(np.arange(1, _ANGLES) * np.pi / (2 * _ANGLES))
    scales = model.received_powers / (8 * sines[:, None] ** 2)
    for kind, alphabet in enumerate(decisions.levels.alphabets):
        edges = _edges_of(alphabet, decisions.counts_bits)
        squares = _squared_distances(spread, decisions, kind)
        distinct, back = np.unique(squares, return_inverse=True)
        means = [np.exp(-np.log1p(scales * each).sum(axis=1) / 2).sum() for each in distinct]
        errors = np.array(means)[back.reshape(squares.shape)] / _ANGLES * edges.priors.min(axis=0)
        by_kind.append(errors @ edges.shares)
    return float(_mean(by_kind, decisions)[0])


def _squared_distances(gain: Array, decisions: Decisions, kind: int) -> Array:
    """Between the ends of each edge, as received: (channels, levels, edges)."""
    steps = _edges_of(decisions.levels.alphabets[kind], decisions.counts_bits).steps
    own = gain[:, :, decisions.levels.columns_of_kind(kind)].transpose(0, 2, 1, 3)
    # Rounding in the Gram matrix must not shorten a distance.
    gram = own.mT @ own
    slack = 1e-14 * np.einsum("...ii->...", gram)[..., None] * (steps**2).sum(axis=1)
    return np.asarray(((steps @ gram) * steps).sum(axis=-1) + slack)


def _mean(by_kind: list[Array], decisions: Decisions) -> Array:
    """A symbol is wrong at least as often as the worst of its levels."""
    if decisions.counts_bits:
        return decisions.rate(decisions.of_levels(by_kind)) * _ROUNDING
    levels = decisions.levels
    each = np.zeros((len(by_kind[0]), len(levels)))
    for kind, errors in enumerate(by_kind):
        each[:, levels.kind == kind] = errors[:, :, 0]
    first = np.flatnonzero(np.diff(levels.stream, prepend=-1))
    return decisions.rate(np.maximum.reduceat(each, first, axis=1)) * _ROUNDING


@lru_cache(maxsize=256)
def _edges_of(alphabet: Alphabet, counts_bits: bool) -> _Edges:
    points = alphabet.points
    if points.shape[1] == 1:
        order = points[:, 0].argsort()
        ends = np.array([order[:-1], order[1:]])
    else:
        ends = _short_tree(points)
    shares = np.ones((ends.shape[1], 1))
    if counts_bits:
        differs = (alphabet.labels[ends[0]] != alphabet.labels[ends[1]]).astype(float)
        degree = np.zeros(alphabet.labels.shape)
        np.add.at(degree, ends, differs)
        shares = differs / degree[ends].max(axis=0).clip(1)
    return _Edges(points[ends[1]] - points[ends[0]], alphabet.probabilities[ends], shares)


def _short_tree(points: Array) -> Array:
    """The ends, (2, edges), of a forest of near neighbours among the first points."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    some = points[: _MOST_EDGES + 1]
    distance = 1 + np.round(np.linalg.norm(some[:, None] - some, axis=2), 9)
    return np.array(minimum_spanning_tree(np.triu(distance, 1)).nonzero())
