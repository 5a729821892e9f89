"""Holding an entropy: any weights are raised to the one power that gives it."""

import math
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array

_LEAST_WEIGHT = 1e-200
_LOG_POWERS = -30.0, 25.0  # which make the probabilities equal, and leave only the largest
_ROUNDING = 1e-12  # nat
_TIE_BREAK = 1e-6


class Tempered(NamedTuple):
    """Probabilities in proportion to exp(power * logs)."""

    probabilities: Array
    logs: Array
    power: float

    def by_log(self, by_probability: Array) -> Array:
        """The derivative in the logs of the weights, while the power follows them."""
        mass = self.probabilities
        slope, logs = by_probability - mass @ by_probability, self.logs - mass @ self.logs
        price = (mass * slope) @ logs / (mass @ logs**2 or 1)
        return np.asarray(self.power * mass * (slope - price * logs))


def tempered(weights: Array, bits: float, preference: Array) -> Tempered:
    """Where too many weights tie for the largest, `preference` decides, from 0 to 1."""
    from scipy.optimize import brentq

    def at(log_power: float) -> Array:
        mass = np.exp(math.exp(log_power) * logs)
        return np.asarray(mass / mass.sum())

    def surplus(log_power: float) -> float:
        mass = at(log_power)
        return float(-mass @ np.log(np.maximum(mass, 1e-300)) - bits * math.log(2))

    logs = np.log(np.maximum(weights / weights.max(), _LEAST_WEIGHT))
    if surplus(_LOG_POWERS[1]) > _ROUNDING:
        logs += _TIE_BREAK * preference
        logs -= logs.max()
    exact = [log_power for log_power in (0.0, *_LOG_POWERS) if abs(surplus(log_power)) <= _ROUNDING]
    log_power = exact[0] if exact else brentq(surplus, *_LOG_POWERS, xtol=1e-13)
    return Tempered(at(log_power), logs, math.exp(log_power))
