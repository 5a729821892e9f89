"""The scalar channels that a large channel falls apart into, and their effective SNR.

With s the eigenvalues of H^T H in real form, and a precision p > 0, let

    e = mean(1 / (s + p)),        snr = 1 / e - p,
    potential = (the information of all streams, each alone at snr) + sum(log((s + p) e)) / 2.

The replica formula for the information is the least potential over p.
"""

import math
from collections import Counter
from functools import lru_cache

import numpy as np

from mixent.base.advice import USE_AUTO
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.inputs.constellation import Constellation
from mixent.inputs.noise import make_noise
from mixent.methods.integrals.quadrature import integrate_levels, quadrature_work
from mixent.metrics.information import INFORMATION
from mixent.metrics.quantity import Quantity
from mixent.metrics.squared_error import SQUARED_ERROR
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch

_STEP = math.log(10) / 10  # 1 dB between the knots of a cubic, which is then good to 1e-5 nat
_LEAST_SNR = 1e-200
_POINTS, _ZOOMS = 128, 3  # each pass searches between the neighbours of the last one's best
_SURE = 1e6  # a precision this many times the top eigenvalue is as good as infinite
_UNREFINED = Settings(tol=math.inf)  # quadrature's first grid is far finer than the formula


class ScalarChannels:
    """Every stream alone, at one SNR."""

    def __init__(self, constellations: tuple[Constellation, ...], is_complex: bool) -> None:
        self.counts, self.is_complex = Counter(constellations), is_complex

    def total(self, quantity: Quantity, snr: Array) -> Array:
        """The quantity, summed over the streams."""
        each = [n * _alone(c, self.is_complex, quantity, snr) for c, n in self.counts.items()]
        return np.asarray(np.sum(each, axis=0))

    def information(self, snr: Array) -> Array:
        """The summed information at many SNRs, by Hermite's cubic between stored knots."""
        below, t = np.divmod(np.log(np.maximum(snr, _LEAST_SNR)), _STEP)
        numbers, place = np.unique([below, below + 1], return_inverse=True)
        knots = sum(
            count * np.array([_knot(each, self.is_complex, number) for number in numbers])
            for each, count in self.counts.items()
        )
        (low, high), (low_slope, high_slope) = np.asarray(knots).T[:, place.reshape(2, *t.shape)]
        t, rise = t / _STEP, high - low
        bend = (1 - t) * (low_slope - rise) - t * (high_slope - rise)
        return np.asarray(low + t * rise + t * (1 - t) * bend)


def effective_snr(batch: Batch, scalar: ScalarChannels) -> tuple[Array, Array]:
    """For each channel: the SNR, and the second term of the potential, at its least."""
    levels = batch.levels("split")
    varies, rows = levels.variances > 0, np.arange(len(batch))
    if not varies.any():
        return np.zeros(len(batch)), np.zeros(len(batch))
    power = _spectrum(batch, varies)[:, None]
    # No estimate is worse than the linear one, which puts a floor under the precision.
    floor = 1 / levels.variances[varies].mean()
    low, high = np.full(len(batch), np.log(floor)), np.log(_SURE * (floor + power.max(axis=(1, 2))))
    for _ in range(_ZOOMS):
        grid = np.linspace(low, high, _POINTS, axis=1)
        ratio = power / np.exp(grid)[:, :, None]
        unknown = 1 / (1 + ratio)  # the share of each direction that z leaves unknown
        snr = (power * unknown).mean(axis=2) / unknown.mean(axis=2)
        coupling = np.log(unknown.mean(axis=2, keepdims=True) / unknown).sum(axis=2) / 2
        best = (scalar.information(snr) + coupling).argmin(axis=1)
        low, high = (grid[rows, np.clip(best + side, 0, _POINTS - 1)] for side in (-1, 1))
    return snr[rows, best], np.maximum(coupling[rows, best], 0)


def _spectrum(batch: Batch, varies: Array) -> Array:
    """The eigenvalues of H^T H on the real directions in which the input varies."""
    levels = batch.levels("split")
    gains, variances = batch.gains(levels), levels.variances
    if np.allclose(variances, variances[0], rtol=1e-12, atol=0):
        return np.asarray(gains.spectrum / variances[0])  # which the certain limits have found
    gain = gains.gain[:, :, varies] / np.sqrt(variances[varies])
    singular = np.linalg.svd(gain, compute_uv=False)
    return np.pad(singular**2, ((0, 0), (0, gain.shape[2] - singular.shape[1])))


@lru_cache(maxsize=4096)
def _knot(constellation: Constellation, is_complex: bool, number: float) -> tuple[float, float]:
    """The information, and its rise over one step. Its slope in the SNR is half the MMSE."""
    snr = np.array([math.exp(number * _STEP)])
    information, error = (
        float(_alone(constellation, is_complex, quantity, snr)[0])
        for quantity in (INFORMATION, SQUARED_ERROR)
    )
    return information, _STEP * float(snr[0]) * error / 2


def _alone(constellation: Constellation, is_complex: bool, quantity: Quantity, snr: Array) -> Array:
    size = constellation.dimensions
    noise = make_noise("complex" if is_complex else "real", size, None, None)
    batch = Batch(np.sqrt(snr)[:, None, None] * np.eye(noise.rows), snr, (constellation,), noise)
    if np.isinf(quadrature_work(batch, quantity)).any():
        raise InputError(
            f"Replica handles symbols of at most 4 real dimensions, and {constellation.name} has "
            "more. " + USE_AUTO
        )
    return integrate_levels(batch, quantity, _UNREFINED).value
