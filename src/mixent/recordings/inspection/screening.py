"""One quick pass that clears most clean recordings, in memory that hardly grows with them."""

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.fit import Moments, best_filter
from mixent.recordings.inspection.estimates import harmless_noise
from mixent.recordings.rows import runs_in, take
from mixent.recordings.significance import energy
from mixent.recordings.symbols import RecordedSymbols

_BLOCK = 32
_WINDOWS, _WINDOW = 8, 1024
# Nats beyond the log of the number of places. A false alarm costs only a closer look. A run that
# stays below its limit costs the whole recording less than some 20 nats.
_SUSPECT_ROW, _SUSPECT_RUN = 5, 10


def looks_steady(data: RecordedSymbols) -> bool:
    """Whether each column's noise and gain keep to the fit, in single rows and at every scale."""
    moments, count = data.whole, len(data)
    weights, gains = best_filter(moments, data.inputs, data.is_complex)
    if data.received.shape[1] > 1 and _has_a_better_window(data, gains):
        return False
    means = np.split(moments.mean, [data.inputs])
    x_mean, y_mean = (own.copy().view(data.received.dtype) for own in means)
    power = moments.covariance.diagonal()[: data.inputs].reshape(len(gains), -1).sum(axis=1)
    noise = power * gains * np.maximum(1 - gains, gains * harmless_noise(data)) + 1e-150
    noise = noise[:, None] * (1 if data.is_complex else 2)
    places = np.log(count * len(gains))
    loudest = (places + _SUSPECT_ROW) * data.power[:, None] * (1 if data.is_complex else 2)
    blocks, largest = [], np.zeros(noise.shape)
    for rows in runs_in(range(count)):
        x, y = (data.signal(rows) - x_mean).T, (take(data.received, rows) - y_mean).T
        # The filter shuns a receiver that has wild rows, so those would not show in the error.
        if len(y) > 1 and (energy(y) > loudest).any():
            return False
        error = np.dot(weights, y) - gains[:, None] * x
        squares, starts = energy(error), np.arange(0, len(rows), _BLOCK)
        largest = np.maximum(largest, squares.max(axis=1, keepdims=True))
        each = squares, error * x.conj(), energy(x)
        blocks.append([np.add.reduceat(own, starts, axis=1) for own in each])
    squares, products, powers = map(np.hstack, zip(*blocks, strict=True))
    if (largest / noise).max() > places + _SUSPECT_ROW:
        return False
    expected = np.diff(np.r_[0:count:_BLOCK, count]) * (1 if data.is_complex else 0.5)
    limit = places - np.log(_BLOCK) + _SUSPECT_RUN
    return _is_even(squares / noise, expected, products, noise * powers + 1e-300, limit)


def _has_a_better_window(data: RecordedSymbols, gains: Array) -> bool:
    """Streams that swap places leave their sum steady, and the whole fit sees only that sum."""
    receivers, harmless = data.received.shape[1], harmless_noise(data)
    width = max(min(len(data) // _WINDOWS, _WINDOW), 8 * receivers)
    chance = np.exp(2 * receivers / width + 8 / np.sqrt(width))
    for start in np.linspace(0, len(data) - width, _WINDOWS).astype(int).tolist():
        rows = range(start, start + width)
        moments = Moments.of(data.signal(rows).view(float), data.real_received(rows))
        own = best_filter(moments, data.inputs, data.is_complex)[1]
        if (1 - gains > chance * np.maximum(1 - own, harmless)).any():
            return True
    return False


def _is_even(
    squares: Array, expected: Array, products: Array, variances: Array, limit: float
) -> bool:
    """Whether no run of 1, 2, 4... blocks is far likelier with its own noise, or its own gain."""
    while len(expected) > 1:
        ratio = np.maximum(squares / expected, 1)
        gains = expected * (ratio - 1 - np.log(ratio)), energy(products) / variances
        if np.max(gains) > limit:
            return False
        pairs = np.arange(0, len(expected), 2)
        squares, expected, products, variances = (
            np.add.reduceat(own, pairs, axis=-1) for own in (squares, expected, products, variances)
        )
    return True
