"""Certain limits for one level alone, y = sqrt(snr) x + n, in nats.

Each is the tighter of a table and of closed forms, which hold for any alphabet. At low SNR they
follow from d mmse / d snr = -E tr Cov(x | y)^2, whose size is at most E|x|^4.
"""

import numpy as np

from mixent.base.arrays import Array
from mixent.kernels.layout import BIT_ENTROPY, ERROR, INFORMATION
from mixent.metrics.scalar.table import tabulated
from mixent.search.alphabets import Alphabet

_LOUDEST = 1e100  # an SNR past which nothing changes, and whose square is still a double


def information_limits(alphabet: Alphabet, snr: Array, most_work: float) -> tuple[Array, Array]:
    """On I(x; y)."""
    snr, (second, fourth) = np.minimum(snr, _LOUDEST), alphabet.moments
    lower, upper = (end[..., 0] for end in tabulated(alphabet, INFORMATION, snr, most_work))
    # Bhattacharyya's bound on H(x | y), with every pair of points as close as the closest.
    rivals = (len(alphabet.points) - 1) * np.exp(-snr * alphabet.least_distance**2 / 8)
    closed = np.maximum(snr * (second / 2 - snr * fourth / 4), alphabet.entropy - np.log1p(rivals))
    upper = np.minimum(upper, np.minimum(second / 2 * np.log1p(snr), alphabet.entropy))
    return np.maximum(lower, closed).clip(0), upper


def bit_limits(alphabet: Alphabet, snr: Array, most_work: float) -> tuple[Array, Array]:
    """On I(bit; y) for each label bit: (..., bits).

    It is I(x; y) - I(x; y | bit), and given the bit, E|x - mean|^4 is at most 16 E|x|^4.
    """
    least_left, most_left = tabulated(alphabet, BIT_ENTROPY, snr, most_work)
    mass, labels, whole = alphabet.probabilities, alphabet.labels, alphabet.bit_entropies
    share = mass @ labels
    pull = (((labels.T * mass) @ alphabet.points) ** 2).sum(axis=1)
    slope = pull / np.maximum(share * (mass @ (1 - labels)), 1e-300) / 2
    snr = np.minimum(snr, _LOUDEST)[..., None]
    bend = 4 * alphabet.moments[1] * snr**2
    upper = np.minimum(whole - least_left, slope * snr + bend).clip(0, whole)
    return np.maximum(whole - most_left, slope * snr - bend).clip(0), upper


def error_limits(alphabet: Alphabet, snr: Array, most_work: float) -> tuple[Array, Array]:
    """On the MMSE of the level's part of the symbol."""
    snr, variance = np.minimum(snr, _LOUDEST), float((alphabet.basis**2).sum())
    lower, upper = (end.sum(axis=-1) for end in tabulated(alphabet, ERROR, snr, most_work))
    upper = np.minimum(upper, variance / (1 + snr))
    return np.maximum(lower, variance * (1 - snr * alphabet.moments[1])).clip(0), upper
