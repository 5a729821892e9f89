"""What stays unknown of one bit that is seen through Gaussian noise."""

import math
from functools import cache, lru_cache

import numpy as np

from mixent.base.arrays import Array

ERROR = 2e-6
"""The most by which `binary_entropy` is off, in nats."""

_NODES = np.arange(-50, 51)
_STEP = 0.8  # of the trapezoidal rule, whose integrand has its poles at a distance of pi
_FARTHEST, _TABLE_POINTS = 16.0, 4097  # past this distance, under 1e-14 nat is left
_AT_ONCE = 2**12


def binary_entropy(distance: Array, log_odds: float = 0.0) -> Array:
    """H(bit | z) in nats, where the bit's two signals lie `distance` noise deviations apart."""
    if log_odds == 0:
        return np.asarray(np.interp(distance, *_table()))
    runs = np.array_split(distance.ravel(), 1 + distance.size // _AT_ONCE)
    return np.concatenate([_integral(run, log_odds) for run in runs]).reshape(distance.shape)


@lru_cache(maxsize=1024)
def llr_deviation(information: float) -> float:
    """Of consistent Gaussian LLRs that tell this many bits of a fair bit: the inverse of J."""
    low, high = 0.0, _FARTHEST
    for _ in range(50 if 0 < information < 1 else 0):
        middle = (low + high) / 2
        is_short = 1 - _integral(np.array([middle]), 0.0)[0] / math.log(2) < information
        low, high = (middle, high) if is_short else (low, middle)
    return high if information >= 1 else low


@cache
def _table() -> tuple[Array, Array]:
    distances = np.linspace(0, _FARTHEST, _TABLE_POINTS)
    return distances, _integral(distances, 0.0)


def _integral(distance: Array, log_odds: float) -> Array:
    """Over the channel's LLR u, whose density given the bit is that of N(0, d^2) times
    exp(+-u / 2 - d^2 / 8)."""
    d = distance.clip(1e-12, 4 * _FARTHEST)[:, None]
    step = np.minimum(d / 3, _STEP)
    u = step * _NODES
    shared = np.exp(-((u / d) ** 2) / 2 - d**2 / 8) * step / (d * math.sqrt(2 * math.pi))
    total = np.zeros(u.shape)
    for sign in (1, -1):
        chance = np.exp(sign * u / 2 - np.logaddexp(0, -sign * log_odds))
        total += chance * np.logaddexp(0, -sign * (u + log_odds))
    return np.asarray((shared * total).sum(axis=1))
