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
_EFFORTS, _HEAVY = 3, 0.3  # guesses at an outage of at least this share of the largest weight
_TYPICAL, _HALVINGS = 9, 9  # matrices and steps that find the margin
_MARGINS = 0.05, 200.0  # dB, between which it is sought
_NEAR = 5.0  # the weakest matrices, with this many times the outage's weight, count as near it
_LEAST_NEAR = 30  # and at least this many
_LEAST_OUTAGES = 10  # of equal weight, without which the weights seen say nothing of the others
_LIGHT = 0.4  # of the half-width; lighter matrices are few, and are looked at only if need be
_MOST_REFITTED = 8000  # draws, from which the proposal goes on learning
_DENSITY_WORK = 1e4, 700  # of one draw, and of each of its entries
BEYOND_USE = 1e-15  # a rarer outage gets one round to show that it is within reach
_LATE = 2 / 3  # of the work limit, which is left when the others have had their chance


class WeightedDraws(OutageCount):
    """Pilots fit the proposal to the matrices near an outage, and do not enter the result."""

    name = "Weighted matrices"
    first = 600
    densities: Array  # of every law, at the first draws
    pilots: tuple[Array, Array]  # the densities and weights of the pilot draws near an outage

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
        self.proposal, before = Proposal(basis, 10 ** (self._margin_db() / 10)), question.left
        question.guesses(self._drawn(_TYPICAL)[0], _PILOT_BUDGET * question.budget / _HALVINGS)
        each = (before - question.left) / _TYPICAL
        self._fit(int(np.clip(_PILOT_BUDGET * question.budget / each, *_PILOT_DRAWS)))
        self.first = int(np.clip(question.left / 10 / each, _PILOT_DRAWS[0], self.first))

    def draw(self, numbers: Array) -> tuple[Array, Array]:
        matrices, densities = self._drawn(len(numbers))
        weights = 1 / (densities @ self.proposal.shares)
        if len(self.densities) < _MOST_REFITTED:
            self.densities = np.vstack([self.densities, densities])
        self.weights, self.light = np.append(self.weights, weights), _LIGHT * self.goal(self.guess)
        return matrices, weights

    def revise(self) -> None:
        """Each draw keeps the weight of the law that it came from, so learning adds no bias."""
        count, (densities, weights) = len(self.densities), self.pilots
        if count == len(self.weights) > 0:
            near = _near(self.decisions.rates, self.weights, self.decisions.sides()[1])
            # Each set of draws counts as much as it has matrices there.
            own = self.weights[near] * len(near) / self.weights[near].sum()
            both = np.append(own, weights * len(weights) / weights.sum() / 2)
            self.proposal.fit(np.vstack([self.densities[near], densities]), both * self.guess)

    def share(self, surely: Array, likely: Array, possibly: Array, misjudged: float) -> Share:
        """An outage that was not drawn may be as heavy as any that was. Or as a matrix near one,
        times the share that outages have among the matrices that are no better than it."""
        total, weights = len(likely), self.weights
        samples = np.array([surely, possibly, likely]) * weights
        means, spread = samples.mean(axis=1), samples.std(axis=1)
        near = _near(self.decisions.rates, weights, likely)
        rarer = np.minimum(samples[2].sum() / weights[near].cumsum(), 1)
        heaviest = (weights[near] * rarer).max()
        if _equal_weights(samples[2]) < _LEAST_OUTAGES:
            heaviest = 1 / PLAIN_SHARE
        quantile = student_quantile(np.array([total - 1]), self.confidence)
        sides = Side(spread, np.array([means[0], heaviest, 0]), quantile)
        margin = sides.margin(np.array(total)) + misjudged / total + 1e6 * LEAST_WEIGHT
        lower, upper, value = (means + margin * [-1, 1, 0]).clip(0, 1)
        return Share(lower, upper, value or upper / 2, spread[2] / math.sqrt(total))

    @property
    def is_in_vain(self) -> bool:
        """Whether a few draws still hold all the weight, after as much work as that is worth."""
        question = self.question
        is_late = self.guess < BEYOND_USE or question.left < _LATE * question.budget
        return is_late and _equal_weights(self.weights[self.decisions.sides()[1]]) < _LEAST_OUTAGES

    def _drawn(self, count: int) -> tuple[Array, Array]:
        drawn = self.proposal.draw(count, self.rng)
        self.question.evaluator.spent += count * _DENSITY_WORK[0] + drawn.size * _DENSITY_WORK[1]
        return self.basis.matrices(drawn), self.proposal.densities(drawn)

    def _margin_db(self) -> float:
        """About how much lower the SNR is at which half of the matrices fall short."""
        question, (low, high) = self.question, _MARGINS
        typical = self.basis.matrices(
            np.array([self.basis.entries.draw(self.rng) for _ in range(_TYPICAL)])
        )
        for _ in range(_HALVINGS):
            middle, work = math.sqrt(low * high), _PILOT_BUDGET * question.budget / _HALVINGS
            for effort in range(_EFFORTS):
                lower = replace(question, snr=question.snr - middle)
                rates, is_clear = lower.guesses(typical, work, effort)
                is_short = rates < question.rate
                if (is_clear & is_short).any() or (is_clear & ~is_short).mean() > 0.5:
                    break
            low, high = (low, middle) if is_short.mean() > 0.5 else (middle, high)
        return high

    def _fit(self, count: int) -> None:
        """Each round's draws are weighed as draws of the mean of all rounds' mixtures."""
        question, proposal = self.question, self.proposal
        size, work = block_size(question.channel), _PILOT_BUDGET * question.budget / count
        pilots, shares = list[tuple[Array, ...]](), []
        for _ in range(_PILOTS):
            shares.append(proposal.shares)
            for start in range(0, count, size):
                matrices, densities = self._drawn(min(size, count - start))
                rates, is_clear = question.guesses(matrices, work * len(matrices))
                pilots.append((matrices, densities, rates, np.where(is_clear, _EFFORTS, 1)))
            pilots = [tuple(map(np.concatenate, zip(*pilots, strict=True)))]
            matrices, densities, rates, efforts = pilots[0]
            weights = 1 / (densities @ np.mean(shares, axis=0))
            self._check_heaviest(matrices, weights, rates, efforts)
            is_short = rates < question.rate
            near = _near(rates, weights, is_short)
            proposal.fit(densities[near], weights[near])
        self.pilots, self.densities = (densities[near], weights[near]), densities[:0]
        # A guess that is too high would make the looks careless, so it leaves out the heaviest.
        seen = np.sort(weights[is_short] if is_short.any() else weights[near])
        self.guess = float(seen[: len(seen) * 19 // 20 + 1].sum()) / len(weights)

    def _check_heaviest(
        self, matrices: Array, weights: Array, rates: Array, efforts: Array
    ) -> None:
        """Mend `rates` where a common matrix may only seem short, which would mislead the fit."""
        question = self.question
        until = question.left - _PILOT_BUDGET * question.budget
        while question.left > until and (is_short := rates < question.rate).any():
            is_heavy = is_short & (weights > _HEAVY * weights[is_short].max())
            if (effort := int(efforts[is_heavy].min())) == _EFFORTS:
                return
            here = is_heavy & (efforts == effort)
            rates[here], is_clear = question.guesses(matrices[here], question.left - until, effort)
            efforts[here] = np.where(is_clear, _EFFORTS, effort + 1)


def _equal_weights(weights: Array) -> float:
    """How many draws of equal weight these amount to."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def _near(rates: Array, weights: Array, is_short: Array) -> Array:
    """The numbers of the matrices that are short, or nearly so."""
    order = rates.argsort(kind="stable")
    count = np.cumsum(weights[order]).searchsorted(_NEAR * weights[is_short].sum())
    return order[: max(int(count), _LEAST_NEAR)]
