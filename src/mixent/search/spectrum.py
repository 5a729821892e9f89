"""The power spectrum of a filter. With white noise, every rate depends on the taps only by it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array, over_peak

_MOST_FREQUENCIES = 2**20
_LEAST_FREQUENCIES = 2**14  # of a grid that certain bounds are read from
_OVERSAMPLING = 256  # frequencies per tap on that grid, which loosens its bounds by under 0.6%
_ZOOMS = 10  # into a notch, each by a factor of 16
_SETTLED = 1e-13  # the relative change at which an integral is taken as exact
_SETTLING = 40  # frequencies in the width of the narrowest dip, for which it is exact
_ROUNDING = 1e-24  # of the peak power, below which a spectrum's digits are noise


class Powers(NamedTuple):
    """Certain bounds on a power spectrum: the first two from below, the last two from above."""

    least: float
    geometric_mean: float
    mean: float
    most: float


def power_spectrum(taps: Array, size: int) -> Array:
    """Between the usual frequencies, which is where filters have their nulls."""
    turned = taps * np.exp(-1j * np.pi / size * np.arange(len(taps)))
    return np.asarray(np.abs(np.fft.fft(turned, size)) ** 2)


def spectral_mean(taps: Array, function: Callable[[Array], Array]) -> float:
    """The mean over frequency of a smooth, positive function of the power."""
    size, last = max(64, _power_of_two(4 * len(taps))), math.inf
    while True:
        mean = float(function(power_spectrum(taps, size)).mean())
        if size >= _MOST_FREQUENCIES or abs(mean - last) <= _SETTLED * mean:
            return mean
        size, last = 4 * size, mean


def resolved_power(taps: Array) -> float:
    """The largest p at which `spectral_mean` surely settles for a function of 1 + p * power.

    By Bernstein's inequality, that has no zero close enough to the circle to slow the rule down.
    """
    found = powers(taps)
    reach = (_MOST_FREQUENCIES / _SETTLING / len(taps)) ** 2 / found.most
    return math.inf if found.least * reach >= 1 else reach


def log_mean_error(taps: Array, power: float) -> float:
    """At most that of `spectral_mean` for log(1 + power * spectrum), with the peak tap at 1."""
    is_settled = not power or power <= resolved_power(over_peak(taps))
    # The rule's error is at most the variation of the function over the number of frequencies.
    variation = 2 * len(taps) * math.log1p(power * len(taps) ** 2)
    return 0.0 if is_settled else variation / _MOST_FREQUENCIES


def powers(taps: Array) -> Powers:
    """From a fine grid, with an allowance for what lies between its points."""
    spectrum, memory = power_spectrum(taps, _fine_grid(taps)), len(taps) - 1
    # By Bernstein's inequality the curvature is at most memory^2 times the peak.
    between = (math.pi * memory / len(spectrum)) ** 2 / 2
    most = float(spectrum.max()) / (1 - between)
    least = max(float(spectrum.min()) - between * most, 0.0)
    geometric = max(float(np.abs(taps[[0, -1]]).max()) ** 2, least)
    if spectrum.min() > _ROUNDING * most:
        # Each zero of the response lifts the mean on a grid by at most log(4) / its size.
        excess = memory * math.log(4) / len(spectrum)
        geometric = max(geometric, math.exp(np.log(spectrum).mean() - excess))
    return Powers(least, geometric, float(np.linalg.norm(taps)) ** 2, most)


def weakest_gain(taps: Array) -> float:
    """The size of the response at the bottom of its deepest notch, to rounding."""
    size, lags = _fine_grid(taps), np.arange(len(taps))
    spectrum = np.abs(np.fft.fft(taps, size))
    frequency, reach = 2 * np.pi * spectrum.argmin() / size, 2 * np.pi / size
    for _ in range(_ZOOMS):
        near = frequency + reach * np.linspace(-1, 1, 33)
        spectrum = np.abs(np.exp(-1j * np.outer(near, lags)) @ taps)
        frequency, reach = near[spectrum.argmin()], reach / 16
    return float(spectrum.min())


def minimum_phase(taps: Array, added: float) -> tuple[Array, float]:
    """Taps with their energy as early as it can be, for the spectrum plus `added`.

    Also gives a bound on the mean distance between their spectrum and that of `taps`.
    """
    size = _fine_grid(taps)
    spectrum = np.abs(np.fft.fft(taps, size)) ** 2
    # The causal half of the cepstrum gives the minimum-phase factor.
    cepstrum = np.fft.ifft(np.log(spectrum + added))[: size // 2]
    cepstrum[0] /= 2
    early: Array = np.fft.ifft(np.exp(np.fft.fft(cepstrum, size)))[: len(taps)]
    early = early if np.iscomplexobj(taps) else early.real
    # The grid gives the mean square exactly, and its root is at least the mean distance.
    apart = np.abs(np.fft.fft(early, size)) ** 2 - spectrum
    scale = float(spectrum.max()) + added
    return early, scale * float(np.sqrt(((apart / scale) ** 2).mean()))


def interferers(taps: Array) -> float:
    """About how many earlier symbols share the interference after a matched filter."""
    size = _power_of_two(2 * len(taps))
    spectrum = np.abs(np.fft.fft(over_peak(taps), size)) ** 2
    shares = np.abs(np.fft.ifft(spectrum)[1 : len(taps)]) ** 2
    return float(shares.sum() ** 2 / ((shares**2).sum() or 1))


def _fine_grid(taps: Array) -> int:
    return max(_LEAST_FREQUENCIES, _power_of_two(_OVERSAMPLING * len(taps)))


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()
