"""An integral of one alphabet as a function of the SNR, tabulated on first use.

It is analytic in log(SNR), so a short Chebyshev series serves on each panel of that axis. The
error is that of the integrals, plus the size of the series' last terms.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from mixent.base.arrays import Array, row_by_row
from mixent.metrics.scalar.integral import STEPS, integral_work, integrate
from mixent.search.alphabets import Alphabet
from mixent.search.level_gains import MOST_TABLE_WORK

_PANEL = 2.0  # in log(SNR), or 8.7 dB
_NODES = chebyshev.chebpts1(18)  # which give about nine digits
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_POWERS = np.linalg.solve(np.vander(_NODES), chebyshev.chebvander(_NODES, len(_NODES) - 1)).round()
_SPREAD = 3.0  # how far interpolation can magnify errors at the nodes
_CLEAR, _CLOSEST = 16.0, 1e-3  # a distance in noise deviations; one that few alphabets go below
_LEAST_SNR, _MOST_SNR = 1e-5, 1e30  # beyond these, closed forms are tighter


@lru_cache(maxsize=256)
def table_work(alphabet: Alphabet, integrand: int) -> float:
    """Of all panels up to saturation. It does not depend on which were built already."""
    if alphabet.points.shape[1] not in STEPS:
        return math.inf
    saturated = (_CLEAR / max(alphabet.least_distance, _CLOSEST)) ** 2
    panels = np.arange(math.log(_LEAST_SNR), math.log(saturated) + _PANEL, _PANEL)
    return len(_NODES) * float(integral_work(alphabet, integrand, np.exp(panels)).sum())


def panel_work(alphabet: Alphabet, integrand: int, snr: Array) -> float:
    """Of the panels that hold these SNRs, or 0 where the table would never be built."""
    if table_work(alphabet, integrand) >= MOST_TABLE_WORK:
        return 0.0
    panels = np.unique(np.log(snr[(snr > _LEAST_SNR) & (snr < _MOST_SNR)]) // _PANEL)
    middles = np.exp(_PANEL * (panels + 0.5))
    return len(_NODES) * float(integral_work(alphabet, integrand, middles).sum())


def tabulated(
    alphabet: Alphabet, integrand: int, snr: Array, most_work: float = math.inf
) -> tuple[Array, Array]:
    """Bounds (..., terms) on the diagonal of `integrate`.

    They are infinite off the table, and where it would take over `most_work`.
    """
    lower, upper = (np.full((*snr.shape, 1), end) for end in (-np.inf, np.inf))
    is_inside = (snr > _LEAST_SNR) & (snr < _MOST_SNR)
    if table_work(alphabet, integrand) >= most_work or not is_inside.any():
        return lower, upper
    place = np.log(np.where(is_inside, snr, 1)) / _PANEL
    panel = np.floor(place)
    for number in np.unique(panel[is_inside]):
        series, error = _series(alphabet, integrand, int(number))
        if lower.shape[-1] != len(error):
            lower, upper = (np.repeat(end, len(error), axis=-1) for end in (lower, upper))
        here = is_inside & (panel == number)
        value = row_by_row(np.vander(2 * (place[here] - number) - 1, len(_NODES)), series)
        lower[here], upper[here] = value - error, value + error
    return lower, upper


@lru_cache(maxsize=4096)
def _series(alphabet: Alphabet, integrand: int, panel: int) -> tuple[Array, Array]:
    """Coefficients of the falling powers, (nodes, terms), and the error of each term."""
    amplitude = np.exp(_PANEL * (panel + (_NODES + 1) / 2) / 2)
    gains = amplitude[:, None, None] * np.eye(alphabet.points.shape[1])
    values, errors, _ = integrate(gains, alphabet, integrand)
    series = _FIT @ np.einsum("nii->ni", values)
    return _POWERS @ series, _SPREAD * (errors.max(axis=0) + np.abs(series[-3:]).sum(axis=0))
