"""Certain limits for channels with memory, from channels with none.

A flat spectrum above the filter's carries more, and one below it less. So does the matched filter
with all other symbols revealed, whose power is the spectrum's mean.
"""

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.integrals.quadrature import Quadrature, quadrature_work, separate_levels
from mixent.metrics.bit_rate import BIT_RATE
from mixent.metrics.information import INFORMATION
from mixent.metrics.quantity import Quantity
from mixent.metrics.squared_error import SQUARED_ERROR
from mixent.models.channel import Channel, batch_of, stack_of
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings
from mixent.search.filters import Filter, FilterSet
from mixent.search.spectrum import Powers, spectral_mean

_QUICK_QUADRATURE = 1e8  # nodes for one channel; past this, only the trivial limits are used
_ROUNDING = 1e-12  # of the Gaussian bound, where it is part of a difference


def information_limits(sequence: FilterSet, settings: Settings) -> tuple[float, float]:
    """In nats per symbol."""
    each = [part.copies * _information(part, settings) for part in sequence.filters]
    floor, ceiling = np.sum(each, axis=0)
    ceiling = min(float(ceiling), sequence.ceiling)
    return float(np.clip(floor, 0, ceiling)), ceiling


def bit_rate_limits(sequence: FilterSet, settings: Settings) -> tuple[float, float]:
    """The sum over the filters is cut at 0, and no term of it is."""
    floor = ceiling = 0.0
    for part in sequence.filters:
        lower, upper = _memoryless(part, BIT_RATE, settings)
        floor += part.copies * lower.least
        ceiling += part.copies * min(upper.mean, part.gaussian_bound, part.entropy)
    ceiling = float(np.clip(ceiling, 0, sequence.ceiling))
    return float(np.clip(floor, 0, ceiling)), ceiling


def squared_error_limits(sequence: FilterSet, settings: Settings) -> tuple[float, float]:
    """Above, the linear equalizer's error serves too."""
    floor = ceiling = 0.0
    for part in sequence.filters:
        lower, upper = _memoryless(part, SQUARED_ERROR, settings)
        floor += part.copies * max(lower.mean, 0)
        ceiling += part.copies * min(upper.least, _linear_error(part))
    return min(floor, ceiling), ceiling


def _information(part: Filter, settings: Settings) -> Array:
    """The geometric mean gives the bound of Shamai, Ozarow and Wyner.

    The Gaussian bound less the information is the output's divergence from a Gaussian, which
    filtering and added noise can only lower. So it lies between those of the two flat spectra.
    """
    (lower, upper), gaussian = _memoryless(part, INFORMATION, settings), part.gaussian_bound
    flat = Powers(*np.log1p(part.power * np.array(part.powers)) * part.rows / 2)
    loudest = max(lower.most, _faint_information(part, part.powers.most))
    floor = gaussian * (1 - _ROUNDING) - (flat.most - loudest)
    ceiling = gaussian - max(flat.least - upper.least - _ROUNDING * gaussian, 0)
    return np.array([max(floor, lower.geometric_mean, 0), min(ceiling, upper.mean, part.entropy)])


def _faint_information(part: Filter, gain: float) -> float:
    """A lower bound for a flat spectrum that keeps its digits at any low SNR.

    The information is half the signal's energy, less the output's divergence from the noise. The
    chi-square divergence and Hoeffding's lemma bound that.
    """
    peak = gain * part.radius**2
    return (gain * part.power * part.rows - peak**2) / 2 if peak < 1 else 0.0


def _linear_error(part: Filter) -> float:
    power = part.power
    return part.rows * power * spectral_mean(part.taps, lambda gain: 1 / (1 + power * gain))


def _memoryless(part: Filter, quantity: Quantity, settings: Settings) -> tuple[Powers, Powers]:
    """Bounds on the quantity at each of the filter's powers, if quadrature finds them soon."""
    scalar = Channel(1, part.constellation, noise="complex" if part.is_complex else "real")
    count = len(part.powers)
    batch = batch_of(scalar, stack_of(scalar).repeat(count, axis=0), np.zeros(count))
    batch = batch.scaled(np.array(part.powers) / part.rows)
    levels = separate_levels(batch, quantity)
    if levels is None or quadrature_work(levels) > _QUICK_QUADRATURE:
        return Powers(*[-np.inf] * count), Powers(*[np.inf] * count)
    found = Quadrature().linear(batch, quantity, Settings(settings.tol))
    assert isinstance(found, Averages)
    return Powers(*found.lower.tolist()), Powers(*found.upper.tolist())
