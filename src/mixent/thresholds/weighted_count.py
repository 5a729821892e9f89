"""Rare outages, by importance sampling."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.models.channel import block_size
from mixent.sampling.interval import Side, student_quantile
from mixent.thresholds.decisions import Question
from mixent.thresholds.outage_count import OutageCount, Share
from mixent.thresholds.proposal import LEAST_WEIGHT, PLAIN_SHARE, Basis, Proposal

_PILOTS, _PILOT_DRAWS = 3, (100, 700)  # rounds, and the least and most draws in each
_PILOT_BUDGET = 1 / 20  # of the work limit, for one round
_TYPICAL, _HALVINGS = 9, 9  # matrices and steps that find the margin
_MARGINS = 0.05, 200.0  # dB, between which it is sought
_NEAR = 3.0  # the weakest matrices, with this many times the outage's weight, count as near it
_LEAST_NEAR = 30  # and at least this many
_LEAST_OUTAGES = 10  # of equal weight, without which the weights seen say nothing of the others
_LIGHT = 0.02  # of the half-width; undecided matrices of this weight cannot add more than that
_DENSITY_WORK = 2e4


class WeightedDraws(OutageCount):
    """Pilots fit the proposal to the matrices near an outage, and are then thrown away."""

    name = "Weighted matrices"
    first = 600

    def __init__(
        self,
        question: Question,
        confidence: float,
        goal: Callable[[float], float],
        basis: Basis,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(question, confidence, goal)
        self.basis, self.rng, self.weights = basis, rng, np.zeros(0)
        before = question.left
        self.proposal = Proposal(basis, 10 ** (self._margin_db() / 10))
        each = (before - question.left) / (_TYPICAL * _HALVINGS) + _DENSITY_WORK
        self._fit(int(np.clip(_PILOT_BUDGET * question.budget / each, *_PILOT_DRAWS)))
        self.first = int(np.clip(question.left / 10 / each, _PILOT_DRAWS[0], self.first))

    def draw(self, numbers: Array) -> tuple[Array, Array]:
        matrices, densities = self._drawn(len(numbers))
        weights = 1 / (densities @ self.proposal.shares)
        self.weights, self.light = np.append(self.weights, weights), _LIGHT * self.goal(self.guess)
        return matrices, weights

    def share(self, surely: Array, likely: Array, possibly: Array, misjudged: float) -> Share:
        """An outage that was not drawn may be as heavy as the heaviest matrix near one."""
        total, weights = len(likely), self.weights
        samples = np.array([surely, possibly, likely]) * weights
        means, spread = samples.mean(axis=1), samples.std(axis=1)
        heaviest = weights[_near(self.decisions.rates, weights, likely)].max()
        if means[2] ** 2 * total <= _LEAST_OUTAGES * np.mean(samples[2] ** 2):
            heaviest = 1 / PLAIN_SHARE
        quantile = student_quantile(np.array([total - 1]), self.confidence)
        sides = Side(spread, np.array([means[0], heaviest, 0]), quantile)
        margin = sides.margin(np.array(total)) + misjudged / total + 1e6 * LEAST_WEIGHT
        lower, upper, value = (means + margin * [-1, 1, 0]).clip(0, 1)
        return Share(lower, upper, value or upper / 2, spread[2] / math.sqrt(total))

    def _drawn(self, count: int) -> tuple[Array, Array]:
        drawn = self.proposal.draw(count, self.rng)
        self.question.evaluator.spent += count * _DENSITY_WORK
        return self.basis.matrices(drawn), self.proposal.densities(drawn)

    def _margin_db(self) -> float:
        """About how much lower the SNR is at which half of the matrices fall short."""
        question, (low, high) = self.question, _MARGINS
        typical = self.basis.matrices(
            np.array([self.basis.entries.draw(self.rng) for _ in range(_TYPICAL)])
        )
        for _ in range(_HALVINGS):
            middle, work = math.sqrt(low * high), _PILOT_BUDGET * question.budget / _HALVINGS
            rates = replace(question, snr=question.snr - middle).rough_rates(typical, work)
            low, high = (low, middle) if np.median(rates) < question.rate else (middle, high)
        return high

    def _fit(self, count: int) -> None:
        """Each round's draws are weighed as draws of the mean of all rounds' mixtures."""
        question, proposal = self.question, self.proposal
        size, work = block_size(question.channel), _PILOT_BUDGET * question.budget / count
        rates, densities, shares = np.zeros(0), np.zeros((0, len(proposal.shares))), []
        for _ in range(_PILOTS):
            shares.append(proposal.shares)
            for start in range(0, count, size):
                matrices, new = self._drawn(min(size, count - start))
                rates = np.append(rates, question.rough_rates(matrices, work * len(new)))
                densities = np.vstack([densities, new])
            weights, is_short = 1 / (densities @ np.mean(shares, axis=0)), rates < question.rate
            near = _near(rates, weights, is_short)
            proposal.fit(densities[near], weights[near])
        self.guess = float(np.mean(weights * is_short) or weights[near].min()) / _NEAR


def _near(rates: Array, weights: Array, is_short: Array) -> Array:
    """The numbers of the matrices that are short, or nearly so."""
    order = rates.argsort(kind="stable")
    count = np.cumsum(weights[order]).searchsorted(_NEAR * weights[is_short].sum())
    return order[: max(int(count), _LEAST_NEAR)]
