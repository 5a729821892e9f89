"""How far a rate can stray on a rare set of a Gaussian model's matrices.

`log_odds` is minus the log of that set's chance. docs/background/fading.md has the proofs.
"""

import math
from functools import lru_cache

import numpy as np

from mixent.base.arrays import Array
from mixent.models.gaussian_model import ScatterGains
from mixent.search.alphabets import Alphabet
from mixent.search.batch import Batch
from mixent.search.levels import Levels

_MOST_POINTS = 2048  # of a level, whose pairs are all listed
_STEP = 0.02  # of the logarithms of distances and of gains, each rounded to the safe side
_LOG_GAINS = np.append(-np.inf, np.arange(-14, 20, _STEP))  # over the noise, at the SNR that counts
_LEAST_CHANCE = 1e-300


class Concentration:
    """Arrays have one entry for each SNR."""

    def __init__(self, gains: ScatterGains, batch: Batch, rho: Array, copies: int) -> None:
        """`rho` is the SNR of one column, and a scalar H acts on `copies` dimensions."""
        noise = batch.noise
        spread = 0.5 if noise.root is None else np.linalg.svd(noise.root, compute_uv=False) ** 2
        basis = max(np.linalg.norm(a.basis, 2) for a in batch.levels("whole").alphabets) ** 2
        scale = rho * basis / np.min(spread)
        self._gain_slope = np.sqrt(scale * gains.largest * copies)
        self._information_slope = np.sqrt(scale * gains.paired / 2) * copies
        self._least, self._diversity = rho * gains.least / (8 * np.max(spread)), gains.diversity

    def energy(self, mean: Array, log_odds: Array) -> Array:
        """The most that the received energy averages there."""
        return np.asarray((np.sqrt(mean) + self._gain_slope * np.sqrt(2 * log_odds)) ** 2)

    def information_shift(self, mean_energy: Array, log_odds: Array) -> Array:
        """How far the information there averages from its mean, either way."""
        distance = np.sqrt(2 * log_odds)
        by_energy = self._gain_slope * (np.sqrt(mean_energy) + self._gain_slope * distance / 2)
        return np.asarray(distance * np.minimum(self._information_slope, by_energy))

    def log_confusions(self, levels: Levels) -> Array:
        """The log of a bound on the mean Bhattacharyya sum over pairs of inputs that differ.

        Row 0 is for those that differ anywhere, and the others for one level of each kind.
        """
        from scipy.special import gammainc

        if max(len(alphabet.points) for alphabet in levels.alphabets) > _MOST_POINTS:
            return np.full((1 + len(levels.alphabets), len(self._least)), np.inf)
        energy = max(float(levels.variances.max()), _LEAST_CHANCE)
        each = np.array([_overlaps(alphabet, energy) for alphabet in levels.alphabets])
        whole = np.bincount(levels.kind) @ np.log1p(each)
        with np.errstate(divide="ignore", over="ignore"):
            sums = whole + np.log([-np.expm1(-whole), *(each / (1 + each))])
            below = (
                gammainc(self._diversity, np.exp(_LOG_GAINS[1:] - log_scale))
                for log_scale in np.log(self._least * energy)
            )
            chances = (np.diff(row, prepend=0, append=1).clip(_LEAST_CHANCE) for row in below)
            return np.transpose([np.logaddexp.reduce(sums + np.log(p), axis=1) for p in chances])


@lru_cache(maxsize=64)
def _overlaps(alphabet: Alphabet, energy: float) -> Array:
    """The sum of sqrt(p q) exp(-gain distance^2) over pairs of different symbols, at each gain."""
    points = alphabet.points @ alphabet.basis.T / math.sqrt(energy)
    root, is_pair = np.sqrt(alphabet.probabilities), ~np.eye(len(points), dtype=bool)
    squares = np.asarray(sum(np.subtract.outer(axis, axis) ** 2 for axis in points.T))[is_pair]
    steps, place = np.unique(np.log(squares + _LEAST_CHANCE) // _STEP, return_inverse=True)
    weights = np.bincount(place, np.outer(root, root)[is_pair], len(steps))
    return np.asarray(np.exp(-np.exp(_LOG_GAINS[:, None] + steps * _STEP)) @ weights)
