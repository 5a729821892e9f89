"""Cutting a series into stretches, where chance alone would not."""

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.recordings.rows import sample_of
from mixent.recordings.significance import dependence

SAMPLE = 2**14  # rows that a filter or a quantile is taken from
_PENALTY = 8  # nats, beside the number of places: a false change has a chance of about e^-8
_LONGEST_MEMORY = 200
_WINDOWS, _SHORTEST_WINDOW = 64, 64
_NEAR_THE_BEST = 1.6  # times the noise of the quiet windows, below which a window starts as good
# The share of rows below the good rows' 90% quantile, up to their 99% quantile, and beyond it.
_IF_GOOD, _IF_NOISY = np.array([0.9, 0.09, 0.01]), np.array([0.5, 0.25, 0.25])


def best_path(values: Array, weights: Array, penalty: float, least: float = -np.inf) -> Array:
    """The state at each time, for the scores `weights @ values` and a penalty on each change."""
    count, size = values.shape[1], len(weights)
    states = np.empty(count, np.int16)
    memory = np.zeros(size), np.zeros(size, np.int64), np.empty(count, np.int64)
    kernels.best_path.run(values, weights, least, penalty, *memory, states)
    return states


def change_penalty(noise: Array, is_good: Array, columns: int, least: float = 0.0) -> float:
    """What a change must gain. Rows count for less if their `noise` energies are correlated.

    The correlation between neighbours is measured on the good rows, and is at least `least`.
    """
    rows, correlation = sample_of(is_good[:-1] & is_good[1:], SAMPLE), least
    if len(rows) > 1:
        pairs = np.minimum([noise[rows], noise[rows + 1]], np.quantile(noise[rows], 0.97))
        (first, shared), (_, second) = np.cov(pairs)
        correlation = max(shared / (np.sqrt(first * second) or 1), least)
    memory = min((1 + correlation) / max(1 - correlation, 1e-9), _LONGEST_MEMORY)
    return float(memory * (_PENALTY + np.log(len(noise) * columns) / 2))


def quiet_rows(noise: Array) -> Array:
    """A first guess at the good rows: those of windows that are about as quiet as any."""
    width = max(_SHORTEST_WINDOW, len(noise) // _WINDOWS)
    windows = noise[: len(noise) // width * width].reshape(-1, width)
    levels = np.quantile(windows[:, :: width // 256 | 1], 0.7, axis=1)
    is_quiet = (levels <= _NEAR_THE_BEST * np.quantile(levels, 0.15)).repeat(width)
    return np.pad(is_quiet, (0, len(noise) - len(is_quiet)), "edge")


def noisy_rows(noise: Array, is_good: Array, penalty: float, harmless: float) -> Array:
    """The stretches in which `noise` too often tops what it is in the good rows, and `harmless`.

    Only ranks count, so noise of any law draws no alarm as long as it stays the same.
    """
    limits = np.quantile(noise[sample_of(is_good, SAMPLE)], _IF_GOOD.cumsum()[:2])
    first, second = np.maximum(limits, harmless)
    grades = (noise > first).view(np.int8) + (noise > second)
    scores, nowhere = np.log(_IF_NOISY / _IF_GOOD).take(grades), np.zeros(len(noise), bool)
    totals = scores.cumsum()
    if (totals - np.minimum.accumulate(totals.clip(None, 0))).max() < penalty:
        return nowhere  # no stretch gains as much as one change costs
    is_noisy = best_path(scores[None], np.array([[0.0], [1.0]]), penalty) == 1
    # The good rows may have been quiet by luck, so the two kinds must differ on equal terms too.
    changes = np.count_nonzero(is_noisy[1:] != is_noisy[:-1])
    return is_noisy if dependence(grades, is_noisy) > penalty * changes else nowhere
