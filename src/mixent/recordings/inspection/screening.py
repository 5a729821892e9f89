"""One quick pass that clears most clean recordings, in memory that hardly grows with them."""

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.fit import best_filter
from mixent.recordings.inspection.estimates import energy, harmless_noise
from mixent.recordings.rows import runs_in, take
from mixent.recordings.symbols import RecordedSymbols

_BLOCK = 32
_SUSPECT = 5  # nats beyond the number of places. A false alarm costs only a closer look.


def looks_steady(data: RecordedSymbols) -> bool:
    """Whether each column's noise and gain keep to the fit, in single rows and at every scale."""
    moments, count = data.whole, len(data)
    weights, gains = best_filter(moments, data.inputs, data.is_complex)
    means = np.split(moments.mean, [data.inputs])
    x_mean, y_mean = (own.copy().view(data.received.dtype) for own in means)
    power = moments.covariance.diagonal()[: data.inputs].reshape(len(gains), -1).sum(axis=1)
    noise = power * gains * np.maximum(1 - gains, gains * harmless_noise(data)) + 1e-150
    noise = noise[:, None] * (1 if data.is_complex else 2)
    blocks, largest = [], np.zeros(noise.shape)
    for rows in runs_in(range(count)):
        x = (data.signal(rows) - x_mean).T
        error = np.dot(weights, (take(data.received, rows) - y_mean).T) - gains[:, None] * x
        squares, starts = energy(error), np.arange(0, len(rows), _BLOCK)
        largest = np.maximum(largest, squares.max(axis=1, keepdims=True))
        blocks.append([np.add.reduceat(a, starts, axis=1) for a in (squares, error * x.conj())])
    squares, products = map(np.hstack, zip(*blocks, strict=True))
    sizes = np.diff(np.r_[0:count:_BLOCK, count])
    limit = np.log(count * len(gains)) + _SUSPECT
    if (largest / noise).max() > limit:
        return False
    expected = sizes * (1 if data.is_complex else 0.5)
    return _is_even(
        squares / noise,
        products / np.sqrt(noise * power[:, None] + 1e-300),
        sizes,
        expected,
        limit - np.log(_BLOCK),
    )


def _is_even(squares: Array, products: Array, sizes: Array, expected: Array, limit: float) -> bool:
    """Whether no run of 1, 2, 4... blocks is far likelier with its own noise and gain."""
    while len(sizes) > 1:
        ratio = np.maximum(squares / expected, 1)
        if (expected * (ratio - 1 - np.log(ratio)) + energy(products) / sizes).max() > limit:
            return False
        pairs = np.arange(0, len(sizes), 2)
        squares, products, sizes, expected = (
            np.add.reduceat(each, pairs, axis=-1) for each in (squares, products, sizes, expected)
        )
    return True
