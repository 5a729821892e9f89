"""Control variates from the spectrum of a matrix of independent CN(0, 1) entries."""

import math
from functools import lru_cache

import numpy as np

from mixent.base.arrays import Array

# A constellation saturates, so its rate follows the Gaussian one at some other SNR, or a
# difference of two such.
SNR_FACTORS = 4.0 ** np.array([0, -1, -2, 1, -3])
MOST_SIDES = 512  # rows and columns together; past this the eigenvalues' density underflows
_MOST_SIDE = 32  # of a matrix; a larger one's rate hardly varies
_LEAST_LOG_POWER = -40.0  # eigenvalues below e^this hold no mass in double precision


class ScatterControls:
    """Sums of log(1 + s lambda), over the eigenvalues and then over the columns' energies.

    With `by_stream`, these follow the sums of log(1 + SINR) over the columns, behind the LMMSE
    filter at each scale. A term is the log det with its column, less that without it.
    """

    def __init__(self, shape: tuple[int, int, int], energy: Array, by_stream: bool) -> None:
        """`energy` is the mean that the whole matrix receives, at each SNR."""
        blocks, rows, columns = shape
        self._scales = np.outer(SNR_FACTORS, energy / math.prod(shape))
        self._has_spectrum = 1 < min(rows, columns) <= _MOST_SIDE
        self._means = [blocks * columns * mean_log_det(rows, 1, self._scales)]
        if self._has_spectrum:
            self._means.insert(0, blocks * mean_log_det(rows, columns, self._scales))
        self._stream_means = None
        if by_stream and self._has_spectrum and columns <= _MOST_SIDE:
            without = blocks * mean_log_det(rows, columns - 1, self._scales)
            self._stream_means = columns * (self._means[0] - without)

    def __call__(self, scatter: Array, point: Array) -> list[Array]:
        scales = self._scales[:, point].T[:, None, None]
        powers, controls = [(np.abs(scatter) ** 2).sum(axis=2)], []
        rows, columns = scatter.shape[2:]
        if self._stream_means is not None:
            power, directions = np.linalg.eigh(scatter.conj().mT @ scatter)
            power = np.maximum(power, 0) * (np.arange(columns) >= columns - rows)
            errors = np.abs(directions) ** 2 @ (1 / (1 + power[..., None] * scales))
            controls += list(-np.log(errors).sum(axis=(1, 2)).T - self._stream_means[:, point])
            powers.insert(0, power)
        elif self._has_spectrum:
            tall = scatter if rows >= columns else scatter.mT
            powers.insert(0, np.maximum(np.linalg.eigvalsh(tall.conj().mT @ tall), 0))
        for power, means in zip(powers, self._means, strict=True):
            sums = np.log1p(power[..., None] * scales).reshape(len(point), -1, len(means))
            controls += list(sums.sum(axis=1).T - means[:, point])
        return controls


def mean_log_det(rows: int, columns: int, scales: Array) -> Array:
    """Of I + s W^H W for each scale s, where W has independent CN(0, 1) entries."""
    power, mass = _eigenvalue_law(min(rows, columns), abs(rows - columns))
    each = [(np.log1p(scale * power) * mass).sum() for scale in scales.ravel()]
    return np.reshape(each, scales.shape)


@lru_cache(maxsize=16)
def _eigenvalue_law(size: int, excess: int) -> tuple[Array, Array]:
    """Nodes, and the mean number of eigenvalues at each.

    The density is a sum of squared Laguerre functions. The trapezoid rule in log(lambda) is
    exact to rounding once its step resolves their fastest wave.
    """
    edge = (math.sqrt(size) + math.sqrt(size + excess)) ** 2
    step = 0.2 / (size + math.sqrt(size * excess))
    log_power = np.arange(_LEAST_LOG_POWER, math.log(2 * edge + 60), step)
    power = np.exp(log_power)
    wave = np.exp((excess * log_power - power - math.lgamma(excess + 1)) / 2)
    before, density = np.zeros(len(power)), np.zeros(len(power))
    for order in range(size):
        density += wave**2
        after = (2 * order + excess + 1 - power) * wave - math.sqrt(
            order * (order + excess)
        ) * before
        before, wave = wave, after / math.sqrt((order + 1) * (order + 1 + excess))
    mass = density * power * step
    return power[mass > 1e-20], mass[mass > 1e-20]
