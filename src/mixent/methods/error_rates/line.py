"""Exact error rates of a level whose points lie on a line: u = amplitude x + t.

The receiver takes t as N(0, 1). Every probability is a sum of tails that point away from the sent
point, so a rate of 1e-100 has as many digits as one of 0.1.
"""

from collections.abc import Callable

import numpy as np

from mixent.base.arrays import Array
from mixent.search.alphabets import Alphabet

Tails = Callable[[Array], Array]
"""For thresholds c, (rows, ...): P(t > c) where c > 0, and P(t <= c) elsewhere."""

_FAINT = 1e-100  # a smaller amplitude is taken as this one, which keeps the thresholds finite
_REACH, _STEPS = 12.0, 96  # the grid on which a bit's thresholds are sought, past the outer points
_STEPS_A_GAP = 4
_BISECTIONS = 30  # the error rate is stationary in a threshold, so it gets twice these bits
_MOST_DOUBLES = 2**20


def gaussian_tails(threshold: Array) -> Array:
    from scipy.special import ndtr

    return np.asarray(ndtr(-np.abs(threshold)))


def likeliest_point_errors(
    alphabet: Alphabet, amplitude: Array, counts_bits: bool, tails: Tails = gaussian_tails
) -> Array:
    """Of each label bit, (rows, bits), or of the symbol, (rows, 1)."""
    order = alphabet.points[:, 0].argsort()
    x, prior, labels = alphabet.points[order, 0], alphabet.probabilities[order], alphabet.labels
    amplitude = np.maximum(amplitude, _FAINT)[:, None]
    is_before = np.triu(np.ones((len(x), len(x)), bool), 1)
    odds = np.log(prior[:, None] / prior) / np.where(is_before, x - x[:, None], 1)
    passes = amplitude[:, None] * (x[:, None] + x) / 2 + odds / amplitude[:, None]
    passes_all = np.where(is_before, passes, -np.inf).max(axis=1)[:, :0:-1]
    edges = np.minimum.accumulate(passes_all, axis=1)[:, ::-1]
    apart = edges[:, None] - (amplitude * x)[:, :, None]
    small = np.where(apart > 0, -1, 1) * tails(apart)
    chance = np.diff(small, prepend=0, append=0) + np.diff(1 * (apart > 0), prepend=0, append=1)
    if not counts_bits:
        return np.asarray(((chance * (1 - np.eye(len(x)))).sum(axis=2) @ prior)[:, None])
    ones = labels[order].astype(float)
    wrong = chance @ ones * (1 - ones) + chance @ (1 - ones) * ones
    return np.asarray(np.einsum("m,nmb->nb", prior, wrong))


def likeliest_bit_errors(alphabet: Alphabet, amplitude: Array) -> Array:
    """Of each label bit, decided from its own posterior in Gaussian noise: (rows, bits)."""
    x, ones = alphabet.points[:, 0], alphabet.labels.astype(float)
    amplitude = np.maximum(amplitude, _FAINT)
    means = amplitude[:, None] * x
    inner = np.interp(np.arange(len(x) * _STEPS_A_GAP) / _STEPS_A_GAP, range(len(x)), np.sort(x))
    outer = np.linspace(means.min(axis=1) - _REACH, means.max(axis=1) + _REACH, _STEPS, axis=1)
    grid = np.sort(np.hstack([amplitude[:, None] * inner, outer]), axis=1)

    def masses(u: Array, centres: Array) -> Array:
        score = np.log(alphabet.probabilities) - (u[..., None] - centres) ** 2 / 2
        return np.asarray(np.exp(score - score.max(axis=-1, keepdims=True)))

    is_one = masses(grid, means[:, None]) @ (2 * ones - 1) > 0
    row, place, bit = np.nonzero(is_one[:, 1:] != is_one[:, :-1])
    low, high, rises = grid[row, place], grid[row, place + 1], is_one[row, place + 1, bit]
    signs = (2 * ones - 1).T[bit]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_past = ((masses(middle, means[row]) * signs).sum(axis=1) > 0) == rises
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    apart, step = (low + high)[:, None] / 2 - means[row], np.where(rises, 1.0, -1.0)[:, None]
    at_mean = np.repeat(is_one[:, 0, :, None].astype(float), len(x), axis=2)
    np.add.at(at_mean, (row, bit), step * (apart <= 0))
    wrong = np.abs(at_mean - ones.T)
    crossing = step * signs * np.where(apart > 0, -1, 1) * gaussian_tails(apart)
    np.add.at(wrong, (row, bit), crossing)
    return np.asarray(wrong @ alphabet.probabilities)


def gaussian_errors(
    alphabet: Alphabet, amplitude: Array, counts_bits: bool, is_best: bool
) -> Array:
    """In Gaussian noise, for amplitudes of any shape. The last axis is as above."""
    distinct, back = np.unique(amplitude, return_inverse=True)
    step = max(1, int(_MOST_DOUBLES // line_work(alphabet, counts_bits and is_best)))
    parts = [
        likeliest_bit_errors(alphabet, some)
        if counts_bits and is_best
        else likeliest_point_errors(alphabet, some, counts_bits)
        for some in np.split(distinct, range(step, len(distinct), step))
    ]
    return np.asarray(np.concatenate(parts)[back.reshape(amplitude.shape)])


def line_work(alphabet: Alphabet, has_own_thresholds: bool) -> float:
    """The numbers that one amplitude takes."""
    size = len(alphabet.points)
    return size * (size * _STEPS_A_GAP + _STEPS if has_own_thresholds else size)
