"""The least rate of a demapper that takes interference for noise, whatever the matrix is.

docs/background/receivers.md has the proof.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.metrics.terms import decisions
from mixent.search.alphabets import Alphabet
from mixent.search.levels import Levels

_SNRS, _MOST_NODES = (1e-6, 1e3), 400  # any nodes give a bound, and more of them a closer one
_MOST_TERMS = 2**23  # pairs of points, times nodes


class Tails(NamedTuple):
    """Of what disturbs a level, in any direction, over the variance that the demapper assumes."""

    variance: float
    proxy: float  # no Gaussian of this variance has a smaller moment generating function


class Floor(NamedTuple):
    """A rate is at least `least`, and at least `at_rest - slope * energy`."""

    least: float
    at_rest: float
    slope: float


ANY_TAILS = Tails(2.0, np.inf)


def tails_of(levels: Levels, axes: int) -> Tails:
    """Behind a filter that is made for circular inputs, where each stream has this many `axes`."""
    each = np.array([np.linalg.svdvals(a.basis)[[0, -1]] ** 2 for a in levels.alphabets])
    largest, least = each[levels.kind].T
    mean = np.bincount(levels.stream, (largest + least) * levels.widths / 2)[levels.stream] / axes
    variance = largest / np.maximum(mean, 1e-300)
    proxy = variance * np.array([a.variance_proxy for a in levels.alphabets])[levels.kind]
    return Tails(max(float(variance.max()), 1), max(float(proxy.max()), 1))


@lru_cache(maxsize=64)
def floor_of(alphabet: Alphabet, tails: Tails) -> Floor:
    """Of one level. With `ANY_TAILS`, it holds for any shape of the assumed noise."""
    size, width = alphabet.points.shape
    count = min(_MOST_TERMS // size**2, _MOST_NODES) if np.isfinite(tails.proxy) else 0
    snr, mass, values = np.geomspace(*_SNRS, count), alphabet.probabilities, decisions(alphabet)
    points = alphabet.points @ alphabet.basis.T / max(np.linalg.norm(alphabet.basis), 1e-150)
    same, every = _mean_logs(points, mass, values, snr)
    # Cell i holds the SNRs from low[i] to high[i]. In the last, only the sent point is left.
    low, high = np.append(0, snr), np.append(snr, np.inf)
    same, every = np.append(same, -len(values) * alphabet.entropy), np.append(0, every)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(np.tri(count + 1, k=-1), low[:, None] / (low[:, None] - low), np.inf)
        share[:, 0] = 1
        rivals = ((share - 1 / tails.proxy) * tails.variance * width / 2 + every).min(axis=1)
        rivals = np.fmin(rivals, (tails.proxy - 1) * high * 2 * (points**2).sum(axis=1).max())
    rate = alphabet.entropy + same - len(values) * rivals
    return Floor(float(rate.min()), rate[0], ((rate[0] - rate[1:]) / snr).max(initial=0))


def _mean_logs(points: Array, mass: Array, values: Array, snr: Array) -> tuple[Array, Array]:
    """At each SNR, the mean log of the sum of p(x') exp(-snr |x - x'|^2 / 2): over the x' that
    share a decision's value with x, added up over the decisions; and over all x'."""
    if not len(snr):
        return snr, snr
    squares = np.asarray(sum(np.subtract.outer(axis, axis) ** 2 for axis in points.T))
    same, every = [], []
    for part in np.array_split(snr, -(-len(snr) * squares.size // 2**18)):
        terms = np.exp(np.maximum(np.multiply.outer(-part / 2, squares), -700)) * mass
        every.append(np.log(terms.sum(axis=2)) @ mass)
        sums = (np.einsum("gxy,xy->gx", terms, value[:, None] == value) for value in values)
        same.append(sum(np.log(each) @ mass for each in sums))
    return np.concatenate(same), np.concatenate(every)
