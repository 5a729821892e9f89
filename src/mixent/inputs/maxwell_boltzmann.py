"""Probabilities that fall exponentially with a point's energy."""

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Array
from mixent.base.errors import InputError

_SAME_RING = 1e-9  # energies closer than this share of the largest differ only by rounding
_ROUNDING = 1e-9  # bit


def entropy_range(points: Array) -> tuple[float, float]:
    """The entropy in bits of the innermost ring alone, and that of all the points."""
    return float(np.log2(np.sum(_excess_energy(points) == 0))), float(np.log2(len(points)))


def maxwell_boltzmann(points: Array, entropy: float) -> Array:
    """The probabilities exp(-strength |point|^2), normalised, that have `entropy` bits."""
    from scipy.optimize import brentq
    from scipy.special import entr, softmax

    least, most = entropy_range(points)
    if not least - _ROUNDING <= entropy <= most + _ROUNDING:
        if least == most:
            raise InputError(
                option("entropy")
                + f" must be {most:.6g} bits, not {entropy:g}: these points all have the same "
                "energy, so they stay equally likely. Use points on several rings, such as qam64."
            )
        raise InputError(
            option("entropy")
            + f" must lie between {least:.6g} bits (the innermost points alone) and {most:.6g} "
            f"bits (all {len(points)} equally likely), not {entropy:g}."
        )
    excess = _excess_energy(points)
    if entropy >= most - _ROUNDING:
        return np.full(len(points), 1 / len(points))
    if entropy <= least + _ROUNDING:
        return np.asarray((excess == 0) / np.sum(excess == 0))

    def surplus(log_strength: float) -> float:
        return float(entr(softmax(-np.exp(log_strength) * excess)).sum() / np.log(2) - entropy)

    # At these ends the probabilities are, to rounding, equal and on the innermost ring.
    log_strength = brentq(surplus, np.log(1e-9), np.log(100 / _SAME_RING))
    return np.asarray(softmax(-np.exp(log_strength) * excess))


def _excess_energy(points: Array) -> Array:
    """Each point's energy above the least, as a share of the largest."""
    size = np.abs(points.reshape(len(points), -1))
    energy = ((size / (size.max() or 1)) ** 2).sum(axis=1)
    excess = energy - energy.min()
    return np.where(excess > _SAME_RING, excess, 0)
