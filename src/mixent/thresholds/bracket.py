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
_NEAR = 64  # half-widths; in a narrower bracket, one trial at the guess precedes the last two
_SURE = 8  # half-widths; a narrower bracket's guess needs no such trial
_FILL = 0.98  # of the accepted width, for the last two trials
_KEPT = 1.35  # half-widths from the guess, within which an end is final
_MARGINS = 0.6, 0.85  # the half-width asked of a trial, over its expected distance from the target
_STALLED = 0.6  # a wide bracket that keeps this share of its width is halved next
_EXACT = 0.01  # of the accepted half-width; trials as close as this are integrals, and cheap
_FINEST = 1e-8  # of the first half-width
_FAILURES = 6


class Bracket:
    """One entry for each curve. Rows of `ends` and `values` are the low and the high end."""

    def __init__(self, target: Array, ceiling: float, start: Array, settings: Settings) -> None:
        size = len(target)
        self.target, self.ceiling, self.accepted = target, ceiling, settings.accepted
        self.start = np.clip(start, -MAX_SNR_DB, MAX_SNR_DB)
        self.top = np.minimum(self.start + _SPAN, MAX_SNR_DB)
        self.ends = np.array([[-np.inf], [np.inf]]).repeat(size, axis=1)
        self.values, self.errors, self.margins = np.zeros((3, 2, size))
        self.tried = np.array([self.start, self.start])  # the furthest trials
        self.hint = np.full((2, size), np.nan)  # SNR and value of a trial that held the target
        self.reach = np.full(size, settings.tol)  # the half-width still worth trying for
        self.care = np.ones(size)
        self.rough = np.where(np.isfinite(ceiling), ceiling, 2 * target) / 50  # a first half-width
        self.holds = np.zeros(size, int)  # outward trials in a row that could be closer
        self.last_width = np.full(size, np.inf)
        self.is_locating, self.is_located = np.zeros((2, size), bool)  # by a trial at the guess
        self.hint_error = np.zeros(size)
        self.failures, self.samples, self.nodes = np.zeros((3, size))
        self.outcome = np.full(size, Outcome.OUT_OF_WORK)
        self.advice = ""

    @property
    def is_closed(self) -> Array:
        return np.asarray(np.isfinite(self.ends).all(axis=0))

    def first_trials(self) -> tuple[Array, Array, Array]:
        """Curve numbers, SNRs, and the half-widths wanted there."""
        return np.arange(len(self.start)), self.start, self.rough

    def outward_trials(self) -> tuple[Array, Array, Array]:
        """Ever longer steps, for the ends that are still missing. Where two trials in a row held
        the target, the curve is flat, so a closer look says more than a longer step."""
        is_flat = (self.holds > 1) & (self.care > _FINEST) & (self.tried != self.start)
        steps = np.where(is_flat, 0, np.abs(self.tried - self.start) + 10)
        snr = np.clip(self.tried + steps * [[-1], [1]], -MAX_SNR_DB, self.top)
        side, curve = np.nonzero(np.isinf(self.ends) & (is_flat | (snr != self.tried)))
        # Once a trial has held the target, look closely enough to tell it from 0 or the ceiling.
        room = np.array([self.target, self.ceiling - self.target])[side, curve]
        wanted = self.rough[curve] * self.care[curve]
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
        ends, reach, width = self.ends[:, curves], self.reach[curves], width[curves]
        is_near = width < _NEAR * reach
        snr = guess + np.where(is_near, _FILL * reach, width / _SHRINK) * [[-1], [1]]
        # An end that is close enough stays, and the other gets the rest of the width.
        away = np.abs(ends - guess)
        is_dear = self.margins[:, curves].max(axis=0) > _EXACT * slope * reach
        stays = is_near & is_dear & (away < _KEPT * reach) & (away <= away[::-1])
        snr = np.where(stays[::-1], ends[::-1] + 2 * _FILL * reach * [[-1], [1]], snr)
        snr[stays & ~stays[::-1]] = np.nan
        error = self.errors[:, curves].mean(axis=0)
        unsure = np.where(np.isnan(self.hint[0, curves]), error, self.hint_error[curves])
        margin = np.clip(is_near - unsure / (slope * reach), *_MARGINS) * self.care[curves]
        wanted = margin * slope * np.abs(snr - guess)

        locates = is_near & is_dear & (width > _SURE * reach) & ~self.is_located[curves]
        errors_in_margin = self.margins[:, curves].mean(axis=0) / np.maximum(error, 1e-300)
        loose = slope * reach * np.clip(errors_in_margin / 4, 1, 3) * self.care[curves]
        snr[0], wanted[0] = np.where(locates, [guess, loose], [snr[0], wanted[0]])
        # A curve that levels off below the ceiling misleads the guess.
        halves = (width > _STALLED * self.last_width[curves]) & (width > _SURE * reach)
        halves &= np.isnan(self.hint[0, curves]) & ~self.is_locating[curves] & ~locates
        clear = np.abs(self.values[:, curves] - self.target[curves]).min(axis=0) / 2
        halving = ends.mean(axis=0), np.minimum(clear * self.care[curves], slope * width / 8)
        snr[0], wanted[0] = np.where(halves, halving, [snr[0], wanted[0]])
        snr[1, locates | halves] = np.nan
        self.is_locating[curves], self.last_width[curves] = locates, width
        self.is_located |= self.is_locating
        side, place = np.nonzero((ends[0] < snr) & (snr < ends[1]))
        return curves[place], snr[side, place], wanted[side, place]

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
        left = np.maximum((1 - value / self.ceiling) / (1 - target / self.ceiling), 1e-4)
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
            margin = found.upper - found.value if side == 0 else found.value - found.lower
            self.margins[side, curves[is_end]] = margin[is_end]

        holds = ~(is_below | is_above)
        self.hint[:, curves] = np.nan
        self.hint[:, curves[holds]] = snr[holds], found.value[holds]
        self.hint_error[curves[holds]] = found.stderr[holds]
        is_stuck = holds & (found.outcome != Outcome.MET)
        self.holds[curves] = (self.holds[curves] + 1) * (holds & ~is_stuck)
        holds &= ~self.is_locating[curves]  # which was to be expected
        is_stuck &= holds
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
