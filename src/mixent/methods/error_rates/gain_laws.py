"""Fading under which each stream sees a scalar channel, with a gain whose law is known."""

import math
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.error_rates.weak_columns import has_free_columns
from mixent.metrics.error_rate import ErrorRate
from mixent.models.channel import batch_of
from mixent.models.fading_channel import FadingChannel, example_of, gaussian_model_of
from mixent.models.scattering import scattering_of
from mixent.receivers.detectors import FilterDetector
from mixent.search.batch import Batch

_STEP = 0.1  # of the trapezoid rule in the log of the gain, over the root of the diversity
_TAIL = 30.0  # nats below its largest value, at which the integrand is cut off
_ROUNDING = 1e-12


class GainLaw(NamedTuple):
    """A level's squared amplitude is `scale` |m + g|^2, for `freedom` independent CN(0, 1) entries
    in g, and |m|^2 = `line_of_sight`."""

    scale: Array  # (levels,)
    freedom: int
    line_of_sight: float = 0.0

    @property
    def distinct_nodes(self) -> float:
        """For each level, on average."""
        return len(self._logs()) * len(np.unique(self.scale)) / len(self.scale)

    def _logs(self) -> Array:
        """Below the gain at which errors are common, the integrand falls as the density does."""
        count, mean = self.freedom, self.freedom + self.line_of_sight
        start = (
            math.log(count / (1 + self.scale.max()))
            - 1
            - _TAIL / count
            - math.sqrt(2 * _TAIL / count)
        )
        end = 2 * math.log(math.sqrt(mean) + math.sqrt(_TAIL) + 1)
        return np.arange(end, start, -_STEP / math.sqrt(mean))

    def nodes(self) -> tuple[Array, Array]:
        """Amplitudes (nodes, levels), and their weights."""
        from scipy.special import ive

        logs, count, mean = self._logs(), self.freedom, self.line_of_sight
        gain = np.exp(logs)
        log_density = count * logs - gain - mean - math.lgamma(count)
        if mean:
            bessel = ive(count - 1, 2 * np.sqrt(mean * gain))
            exact = logs + (count - 1) / 2 * (logs - math.log(mean)) - (gain**0.5 - mean**0.5) ** 2
            is_held = bessel > 1e-290  # or else its series is its first terms
            series = log_density + mean * gain / count
            log_density = np.where(is_held, exact + np.log(np.maximum(bessel, 1e-290)), series)
        return np.sqrt(np.outer(gain, self.scale)), np.exp(log_density) * (logs[0] - logs[1])


def gain_law_of(
    channel: FadingChannel, snr_db: float, quantity: ErrorRate, example: Batch
) -> GainLaw | None:
    """For one stream, for zero forcing, and for streams that fade apart on their own antennas."""
    levels, model = quantity.decisions(example).levels, gaussian_model_of(channel)
    if model is None or any(c.dimensions > 1 for c in channel.constellations):
        return None
    rows, columns = example_of(channel).H.shape
    is_diagonal = model.faded_rows is not None and np.array_equal(model.faded_rows, np.eye(columns))
    if is_diagonal and example.noise.root is None:
        unit = batch_of(example_of(channel), np.eye(columns)[None] + 0j, np.array([snr_db]))
        return GainLaw((levels.gain(unit.matrices)[0] ** 2).sum(axis=0), 1)
    scattering = scattering_of(channel, snr_db)
    if scattering is None or not has_free_columns(scattering):
        return None
    is_forced = isinstance(quantity, FilterDetector) and quantity.is_zero_forcing
    powers = scattering.received_powers
    if np.ptp(powers) > _ROUNDING * powers.max():
        return None
    if columns > 1 and (scattering.mean.any() or not is_forced):
        return None
    variance = 1 / (np.abs(np.linalg.inv(scattering.right)) ** 2).sum(axis=1)
    line_of_sight = (np.abs(np.linalg.solve(scattering.left, scattering.mean)) ** 2).sum()
    scale = powers.mean() * variance[levels.stream] * levels.variances
    return GainLaw(scale, rows - columns + 1, float(line_of_sight / variance[0]))
