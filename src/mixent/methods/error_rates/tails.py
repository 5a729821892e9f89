"""Tails of Gaussian noise plus independent interfering symbols, to a small relative error.

With the moment generating function M of the sum t, and any s > 0,

    P(t > c) = (1 / pi) integral over v > 0 of Re[M(s + iv) exp(-(s + iv) c) / (s + iv)].

At the saddle point, the integrand is no larger than the Chernoff bound. The trapezoid rule with the
step 2 pi / period adds exp(k s period) P(t > c + k period) for each integer k but 0, and Chernoff
bounds at 0 and 2 s say how long the period must be. Neither error grows with c, so the line of
the nearest threshold serves all.
"""

import math
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.error_rates.line import likeliest_point_errors
from mixent.search.alphabets import Alphabet
from mixent.search.levels import Levels

_ACCURACY = 1e-11  # of the Chernoff bound, for the aliases and for the end of the integral each
_SLOPES = 2.0 ** np.arange(-2, 40, 0.25)  # that are tried, over the spread of t
_UNDERFLOW = -700.0
_MOST_DOUBLES = 2**19
_RUN = 1024  # nodes whose phases follow from the first, before rounding adds up
_TERM_WORK, _NODE_TERMS = 1.5, 800  # of one complex product, and those that Python adds to a node


class Interference(NamedTuple):
    """t = N(0, variance) + the sum of weights[j] @ x_j, where all x_j are independent."""

    variance: float
    sources: list[tuple[Alphabet, Array]]  # with the weights (symbols sent, width)

    @property
    def spread(self) -> float:
        return math.sqrt(self.variance + sum((weights**2).sum() for _, weights in self.sources))

    def mirrored(self) -> "Interference":
        return self._replace(sources=[(alphabet, -weights) for alphabet, weights in self.sources])

    def log_generating(self, s: Array) -> Array:
        """log M, at a vector of real numbers."""
        total = self.variance * s**2 / 2
        for alphabet, weights in self.sources:
            values = weights @ alphabet.points.T
            top = values.max(axis=1)
            means = np.exp(s[:, None, None] * (values - top[:, None])) @ alphabet.probabilities
            total = total + s * top.sum() + np.log(means).sum(axis=1)
        return np.asarray(total)

    def along_line(self, s: float, first: float, step: float, count: int) -> Array:
        """M(s + iv) / M(s) at evenly spaced v, whose phases are powers of one another."""
        v = first + step * np.arange(count)
        total = np.exp(self.variance * v * (1j * s - v / 2))
        for alphabet, weights in self.sources:
            values = weights @ alphabet.points.T
            law = np.exp(s * (values - values.max(axis=1, keepdims=True))) * alphabet.probabilities
            terms = law / law.sum(axis=1, keepdims=True) * np.exp(1j * first * values)
            turn, ones = np.exp(1j * step * values), np.ones(values.shape[1], complex)
            for node in range(count * bool(len(weights))):
                total[node] *= (terms @ ones).prod()
                terms *= turn
        return np.asarray(total)


def tails(noise: Interference, threshold: Array) -> tuple[Array, Array]:
    """P(t > c) where c > 0 and P(t <= c) elsewhere, and a bound on the error of each."""
    found = np.zeros((2, *threshold.shape))
    for side, is_here in ((noise, threshold > 0), (noise.mirrored(), threshold <= 0)):
        # Evenly spaced points have few distinct thresholds, but for rounding.
        far = np.abs(threshold[is_here])
        _, first, back = np.unique(np.round(np.log(far + 1e-300), 11), True, True)
        if len(far):
            found[:, is_here] = _upper_tails(side, far[first])[:, back]
    return found[0], found[1]


def _upper_tails(noise: Interference, rising: Array) -> Array:
    slopes = _SLOPES / noise.spread
    slopes = slopes[
        slopes < 4 * (rising[0] / noise.variance + noise.variance**-0.5)
    ]  # past the best
    exponents = noise.log_generating(slopes) - slopes * rising[0]
    best, total = int((exponents - np.log(slopes))[:-4].argmin()), np.zeros(len(rising))
    s, chernoff = slopes[best], exponents[best]
    if chernoff < _UNDERFLOW:
        return np.array([total, total])
    period = (max(0, exponents[best + 4]) - chernoff - math.log(_ACCURACY)) / s
    step, end = 2 * math.pi / period, math.sqrt(-2 * math.log(_ACCURACY) / noise.variance)
    beyond = rising[s * (rising - rising[0]) < -math.log(_ACCURACY)] - rising[0]  # others are 0
    count, chunk = math.ceil(end / step) + 1, min(_RUN, 1 + _MOST_DOUBLES // len(beyond))
    for start in range(0, count, chunk):
        v = step * np.arange(start, min(start + chunk, count))
        line, terms = s + 1j * v, noise.along_line(s, v[0], step, len(v))
        terms *= np.exp(-1j * v * rising[0]) / line
        terms[0] /= 1 + (start == 0)
        total[: len(beyond)] += (np.exp(-np.outer(beyond, line)) @ terms).real
    tails = total.clip(0) * step / math.pi
    return np.asarray(np.array([tails, 0 * tails + 4 * _ACCURACY]) * math.exp(chernoff))


def interfered_errors(
    alphabet: Alphabet, amplitude: float, noise: Interference, counts_bits: bool
) -> tuple[Array, float]:
    """The error rates of one level's decisions, and a bound on the error of each."""
    prior, slack = alphabet.probabilities[alphabet.points[:, 0].argsort()], []

    def tails_of(threshold: Array) -> Array:
        found, error = tails(noise, threshold)
        slack.append(float(error[0].sum(axis=1) @ prior))
        return found

    errors = likeliest_point_errors(alphabet, np.array([amplitude]), counts_bits, tails_of)
    return errors[0], slack[0]


def tail_work(levels: Levels, variance: Array, leak: Array) -> Array:
    """Of all levels of each channel, with noise of this variance: (channels, levels)."""
    spread = np.sqrt(1 + (leak**2).sum(axis=2) / np.maximum(variance, 1e-200))
    terms = (leak != 0) @ np.resize(levels.sizes, leak.shape[2])
    thresholds = np.array([_thresholds(alphabet) for alphabet in levels.alphabets])[levels.kind]
    nodes, terms = 60 + 60 * spread, terms + _NODE_TERMS + 10 * thresholds
    return np.asarray(_TERM_WORK * (nodes * terms).sum(axis=1))


def _thresholds(alphabet: Alphabet) -> int:
    """About how many distinct ones a level has."""
    size, bends = len(alphabet.points), np.diff(np.sort(alphabet.points[:, 0]), 2)
    is_even = (np.abs(bends) < 1e-12).all() and np.ptp(alphabet.probabilities) < 1e-15
    return (size - 1) * (2 if is_even else size)
