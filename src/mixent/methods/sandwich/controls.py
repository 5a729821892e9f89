"""Polynomial control variates, which take out most of the variance below saturation.

A posterior is narrow where the received vector lies near the edge of the constellation, and the
linear estimate says how near. `kernels/controls.py` defines the polynomials.
"""

import math

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import LANES, POLYNOMIALS, Targets, aligned_zeros
from mixent.search.levels import Levels
from mixent.search.search_trees import SearchTrees

_SUMS = 3  # over the columns, weighted by 1, by their error's variance, and by its square
_FEW_COLUMNS = 4  # two complex streams have two variances, so the last sum adds nothing
_MOST_COLUMNS = 128  # past this, so few samples are needed that they cannot fit the controls
_MOST_WIDTH = 4  # a level's fourth cumulants take width^4 numbers
_LEAST_VARIANCE = 1e-7  # of an estimate or its error; less is lost to rounding
_MOST_ENERGY = 1e12  # of a channel; past this, the rounding of its factor would move the means


def suits(levels: Levels) -> bool:
    """Whether the controls pay, and can be trusted."""
    is_small = levels.columns <= _MOST_COLUMNS and levels.widths.max() <= _MOST_WIDTH
    return bool(is_small and levels.has_light_tails)


class PolynomialControls:
    """Set up for each tree of a search."""

    count = _SUMS * POLYNOMIALS  # at most

    def __init__(self, search: SearchTrees) -> None:
        levels, size = search.levels, search.levels.columns
        self.order, self.levels = search.order, levels
        self.work = 30 + size * (size / 16 + int(levels.sizes.max()) / 2)
        place = levels.columns_in(search.order).argsort(axis=1)
        root = -search.projectors[np.arange(len(place))[:, None], place - size, :size]
        error = root @ root.mT
        variance = np.einsum("pii->pi", error)
        is_used = np.minimum(variance, 1 - variance) > _LEAST_VARIANCE
        is_used &= (search.trees.entries**2).sum(axis=1, keepdims=True) < _MOST_ENERGY
        scales = np.where(is_used[:, None], np.stack([1 - variance, variance], axis=1), 1) ** -0.5
        weights = _weightings(variance)[:, : _SUMS - (size <= _FEW_COLUMNS)] * is_used[:, None]
        means = np.zeros((len(root), size, POLYNOMIALS))
        means[:, :, 3:] = _cumulants(levels, error, scales)
        self.estimators = kernels.controls.Estimators(
            *(_padded(root.mT), _padded(scales), _padded(weights)),
            (weights @ means).reshape(len(root), -1),
            _padded(levels.column_points.T),
            levels.level_of_column,
        )

    def __call__(self, targets: Targets, marginals: Array) -> list[Array]:
        """`marginals` is from `run_both`."""
        symbols, padded = self.estimators.points.shape
        memory = kernels.controls.Memory(
            np.zeros(len(self.levels), np.int64),
            aligned_zeros(padded),
            aligned_zeros(symbols, padded),
            aligned_zeros(self.count * LANES),
        )
        out = np.empty((self.estimators.means.shape[1], len(targets.tree)))
        conditional = np.ascontiguousarray(marginals[:, :1])
        conditional.flags.writeable = False  # as a broadcast one is, so the kernel has one type
        kernels.controls.evaluate(self.estimators, self.order, targets, conditional, memory, out)
        return list(out)


def _weightings(variance: Array) -> Array:
    """(trees, sums, columns), scaled so that each control has a variance of order 1."""
    relative = variance / np.maximum(variance.mean(axis=1, keepdims=True), 1e-300) - 1
    square = relative**2 - (relative**2).mean(axis=1, keepdims=True)
    weightings: Array = np.stack([np.ones_like(relative), relative, square], axis=1)
    return weightings / math.sqrt(variance.shape[1])


def _cumulants(levels: Levels, error: Array, scales: Array) -> Array:
    """Of (a, a, a, a) to (b, b, b, b) in each column: (trees, columns, 5).

    Before scaling, b takes error @ x from the input and a takes the rest. So the other levels
    act on both alike but for the sign, and only a column's own level needs all five terms.
    """
    others, own = np.zeros(error.shape[:2]), np.zeros((*error.shape[:2], 5))
    apart = error * np.not_equal.outer(*[levels.level_of_column] * 2)
    for kind, alphabet in enumerate(levels.alphabets):
        columns, cumulants = levels.columns_of_kind(kind), alphabet.fourth_cumulants
        theirs = apart.take(columns, axis=2)
        others += _quartic(cumulants, theirs, theirs, theirs, theirs).sum(axis=2)
        b = np.ascontiguousarray(error[:, columns[:, :, None], columns[:, None]])  # for its digits
        a = np.eye(columns.shape[1]) - b
        for power in range(5):
            own[:, columns, power] = _quartic(cumulants, *[a] * (4 - power), *[b] * power)
    powers = np.arange(5)
    scale = scales[:, 0, :, None] ** (4 - powers) * scales[:, 1, :, None] ** powers
    return np.asarray((own + others[:, :, None] * (-1) ** powers) * scale)


def _quartic(cumulants: Array, *factors: Array) -> Array:
    """The joint cumulant of four combinations of a level's coordinates, each (..., width)."""
    first, second, third, fourth = factors
    if cumulants.size == 1:
        return np.asarray((first * second * third * fourth)[..., 0] * cumulants.item())
    left, right = (
        (x[..., None] * y[..., None, :]).reshape(len(x), -1, len(cumulants))
        for x, y in ((first, second), (third, fourth))
    )
    return np.asarray(np.einsum("pri,pri->pr", left @ cumulants, right).reshape(first.shape[:-1]))


def _padded(array: Array) -> Array:
    out = aligned_zeros(*array.shape[:-1], -(-array.shape[-1] // LANES) * LANES)
    out[..., : array.shape[-1]] = array
    return out
