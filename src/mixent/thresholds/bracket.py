"""Closing in on the SNRs at which rising, noisy curves cross their targets.

An end of a bracket moves only to an SNR where the curve's interval lies wholly on one side of
the target. All else here merely guesses where to look next, and how closely.
"""

import numpy as np

from mixent.base.arrays import Array
from mixent.base.limits import MAX_SNR_DB
from mixent.sampling.sampler import Averages, Outcome
from mixent.sampling.settings import Settings

_SPAN = 240.0  # dB past unit gain, where rounding starts to blur a matrix
_SHRINK = 16  # a wide bracket is tried at its guess, plus and minus this part of it
_MARGIN = 0.6  # the half-width asked of a trial, over its expected distance from the target
_FAILURES = 6


class Bracket:
    """One entry for each curve. Rows of `ends` and `values` are the low and the high end."""

    def __init__(self, target: Array, ceiling: float, start: Array, settings: Settings) -> None:
        size = len(target)
        self.target, self.ceiling, self.accepted = target, ceiling, settings.accepted
        self.start = np.clip(start, -MAX_SNR_DB, MAX_SNR_DB)
        self.top = np.minimum(self.start + _SPAN, MAX_SNR_DB)
        self.ends = np.array([[-np.inf], [np.inf]]).repeat(size, axis=1)
        self.values, self.errors = np.zeros((2, 2, size))
        self.tried = np.array([self.start, self.start])  # the furthest trials
        self.hint = np.full((2, size), np.nan)  # SNR and value of a trial that held the target
        self.reach = np.full(size, settings.tol)  # the half-width still worth trying for
        self.care = np.ones(size)
        self.failures, self.samples, self.nodes = np.zeros((3, size))
        self.outcome = np.full(size, Outcome.OUT_OF_WORK)
        self.advice = ""

    @property
    def is_closed(self) -> Array:
        return np.asarray(np.isfinite(self.ends).all(axis=0))

    def first_trials(self) -> tuple[Array, Array, Array]:
        """Curve numbers, SNRs, and the half-widths wanted there."""
        return np.arange(len(self.start)), self.start, np.full(len(self.start), self.ceiling / 50)

    def outward_trials(self) -> tuple[Array, Array, Array]:
        """Ever longer steps, for the ends that are still missing."""
        steps = np.abs(self.tried - self.start) + 10
        snr = np.clip(self.tried + steps * [[-1], [1]], -MAX_SNR_DB, self.top)
        side, curve = np.nonzero(np.isinf(self.ends) & (snr != self.tried))
        # Once a trial has held the target, look closely enough to tell it from 0 or the ceiling.
        room = np.array([self.target, self.ceiling - self.target])[side, curve]
        wanted = self.ceiling / 50 * self.care[curve]
        wanted = np.where(self.care[curve] < 1, np.minimum(wanted, room / 3), wanted)
        return curve, snr[side, curve], wanted

    def inward_trials(self) -> tuple[Array, Array, Array]:
        """One on each side of the best guess, for the brackets that are still too wide."""
        width = self.ends[1] - self.ends[0]
        hopeful = np.flatnonzero(self.is_closed & (self.failures == 0))
        self.reach[hopeful] = self.accepted(self.guess(hopeful)[0])
        curves = np.flatnonzero(
            self.is_closed & (width > 2 * self.reach) & (self.failures < _FAILURES)
        )
        guess, slope = self.guess(curves)
        distance = np.maximum(0.95 * self.reach, width / _SHRINK)[curves]
        snr = guess + distance * [[-1], [1]]
        side, place = np.nonzero((self.ends[0, curves] < snr) & (snr < self.ends[1, curves]))
        wanted = _MARGIN * self.care[curves] * slope * distance
        return curves[place], snr[side, place], wanted[place]

    def guess(self, curves: Array) -> tuple[Array, Array]:
        """The crossing and the slope there. The logit of a rate is nearly straight in dB."""
        (low, high), target = self.ends[:, curves], self.target[curves]
        below, above = self._logit(self.values[:, curves], target)
        rise = np.maximum(above - below, 1e-12) / (high - low)
        snr, value = self.hint[:, curves]
        hinted = snr - self._logit(value, target) / rise
        guess = np.where((low < hinted) & (hinted < high), hinted, low - below / rise)
        return guess, rise * target * (1 - target / self.ceiling)

    def _logit(self, value: Array, target: Array) -> Array:
        """Relative to the target's, and kept finite."""
        gained = np.maximum(value / target, 1e-4)
        left = np.maximum((self.ceiling - value) / (self.ceiling - target), 1e-4)
        return np.asarray(np.log(gained / left))

    def learn(self, curves: Array, snr: Array, found: Averages) -> None:
        """Take in trials, at most one on each side of a curve."""
        was_closed, target = self.is_closed[curves], self.target[curves]
        self.advice = found.advice
        np.add.at(self.samples, curves, found.samples)
        np.add.at(self.nodes, curves, found.samples * found.nodes)
        np.minimum.at(self.tried[0], curves, snr)
        np.maximum.at(self.tried[1], curves, snr)
        is_below, is_above = found.upper < target, found.lower > target
        for side, is_beyond, tighten in ((0, is_below, np.maximum), (1, is_above, np.minimum)):
            # A trial that contradicts the other end is one of the rare misses: drop that end.
            crossed = is_beyond & (tighten(snr, self.ends[1 - side, curves]) == snr)
            self.ends[1 - side, curves[crossed]] = -np.inf if side else np.inf
            tighten.at(self.ends[side], curves[is_beyond], snr[is_beyond])
            is_end = is_beyond & (self.ends[side, curves] == snr)
            self.values[side, curves[is_end]] = found.value[is_end]
            self.errors[side, curves[is_end]] = found.stderr[is_end]

        holds = ~(is_below | is_above)
        self.hint[:, curves] = np.nan
        self.hint[:, curves[holds]] = snr[holds], found.value[holds]
        is_stuck = holds & (found.outcome != Outcome.MET)
        care = self.care.copy()
        self.care[curves] = np.minimum(1.5 * care[curves], 1)
        self.care[curves[holds]] = care[curves[holds]] * np.where(was_closed, 0.6, 0.25)[holds]
        self.outcome[curves[is_stuck]] = found.outcome[is_stuck]
        is_stuck &= was_closed & self.is_closed[curves]
        stuck = curves[is_stuck]
        blur = (found.upper - found.lower)[is_stuck] / 2 / self.guess(stuck)[1]
        widest = (self.ends[1, stuck] - self.ends[0, stuck]) / 3
        self.reach[stuck] = np.maximum(1.3 * self.reach[stuck], np.minimum(1.3 * blur, widest))
        self.failures[stuck] += 1

    def averages(self) -> Averages:
        """The answer, once every bracket is closed."""
        guess, slope = self.guess(np.arange(len(self.target)))
        lower, upper = self.ends
        outcome = np.where(upper - lower <= 2 * self.accepted(guess), Outcome.MET, self.outcome)
        stderr = np.minimum(self.errors.mean(axis=0) / slope, (upper - lower) / 2)
        counts = self.samples.astype(int), self.nodes / np.maximum(self.samples, 1)
        return Averages(lower, upper, guess, stderr, *counts, outcome, advice=self.advice)
