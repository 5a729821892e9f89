"""Outages that are counted: over a whole stack, or over draws from the channel's own law."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import child_keys
from mixent.methods.fading.matrices import drawing_work
from mixent.metrics.gaussian_rate import GAUSSIAN_RATE
from mixent.metrics.quantity import Quantity
from mixent.models.channel import batch_of, block_size, stack_of
from mixent.models.fading_channel import FadingChannel, draw_matrices
from mixent.sampling.interval import Side, student_quantile
from mixent.sampling.sampler import Outcome
from mixent.search.batch import Batch
from mixent.search.triangles import inverse_triangles
from mixent.thresholds.decisions import Question
from mixent.thresholds.outage_count import SETTLED, OutageCount, Share

_FIRST_DRAWS = 256  # enough for a rough share, from which to plan the rest
_TRAINING = 600  # draws, to which the control is fitted
_CHEAP_DRAWS = 4, 48  # the least and the most for the control's mean, beside each decided matrix
_CHEAP_START = 2**50  # the number of the first
_LEAST_GAIN = 1.3  # in work, for which the control is used
_LEAST_FOR_CONTROL = 1500  # draws that would be needed without it
_SNR_FACTORS = 1, 1 / 6  # a constellation follows Gaussian inputs at some lower SNR
_ESTIMATES_A_SLOPE = 5


class WholeStack(OutageCount):
    """All allowed misses go to the looks, so the ends need no allowance for them."""

    is_open = False

    def __init__(self, question: Question, confidence: float, goal: Callable[[float], float]):
        super().__init__(question, confidence, goal)
        self.first, self._rounds = len(stack_of(question.channel)), 0

    def draw(self, numbers: Array) -> tuple[Array, Array]:
        return stack_of(self.question.channel)[numbers], np.ones(len(numbers))

    def miss(self, looks: int, weight: float, seen: float) -> float:
        """The first look gets a quarter, and later rounds shares that add up to 3/4."""
        if not looks:
            return (1 - self.confidence) / 4 / self.first
        self._rounds += 1
        return (1 - self.confidence) * 3 / (self._rounds + 3) / (self._rounds + 4) / weight

    def share(self, surely: Array, likely: Array, possibly: Array, misjudged: float) -> Share:
        return Share(surely.mean(), possibly.mean(), likely.mean())


class PlainDraws(OutageCount):
    """With a `control`, which is the receiver's Gaussian rate, a formula is fitted to the rates
    of the first matrices. Its own outage is found from many more draws, and the decided matrices
    need only show where the two differ."""

    first = _FIRST_DRAWS

    def __init__(
        self,
        question: Question,
        confidence: float,
        goal: Callable[[float], float],
        channel: FadingChannel,
        key: Array,
        control: Quantity | None = None,
    ) -> None:
        super().__init__(question, confidence, goal)
        self.channel, self.key, self.control = channel, key, control
        self.slopes: Array | None = None  # of the formula, once that is in use
        self.is_fitted, self.is_below = False, np.zeros(0, bool)
        self.cheap_draws = self.cheap_below = 0
        self.guess = 0.05

    def draw(self, numbers: Array) -> tuple[Array, Array]:
        if self.slopes is not None:
            self._extend_control(int(numbers[-1]) + 1)
        return self.matrices(int(numbers[0]), len(numbers)), np.ones(len(numbers))

    def share(self, surely: Array, likely: Array, possibly: Array, misjudged: float) -> Share:
        if self.slopes is not None:
            return self._controlled(surely, likely, possibly, misjudged)
        from scipy.special import betaincinv

        total, tail = len(likely), (1 - self.confidence) / 2
        fewest, most = surely.sum() - misjudged, possibly.sum() + misjudged
        # Clopper and Pearson's interval.
        lower = float(betaincinv(fewest, total - fewest + 1, tail)) if fewest > 0.1 else 0.0
        upper = float(betaincinv(most + 1, total - most, 1 - tail)) if most < total - 0.1 else 1.0
        value = likely.mean() or upper / 2  # that none was seen does not make it 0
        return Share(lower, upper, value, math.sqrt(value * (1 - value) / total))

    def _controlled(self, surely: Array, likely: Array, possibly: Array, misjudged: float) -> Share:
        total = len(likely)
        own = self.cheap_below / (total * self.cheap_draws)
        differences = np.array([surely, possibly, likely], float) - self.is_below
        spread = np.sqrt(differences.var(axis=1) + own * (1 - own) / self.cheap_draws)
        quantile = student_quantile(np.array([total - 1]), self.confidence)
        margin = Side(spread, np.ones(1), quantile).margin(np.array(total)) + misjudged / total
        lower, upper, value = (own + differences.mean(axis=1) + margin * [-1, 1, 0]).clip(0, 1)
        return Share(lower, upper, value, spread[2] / math.sqrt(total))

    def revise(self) -> None:
        """Fit the formula once, and use it if it pays."""
        decisions, goal, total = self.decisions, self.goal(self.guess), len(self.decisions)
        short, known = decisions.sides()[1], decisions.is_estimated
        if self.control is None or self.is_fitted or total < _TRAINING:
            return
        self.is_fitted, variance = True, short.var()
        if 4 * variance < _LEAST_FOR_CONTROL * goal**2 / 2 or not known.any():
            return
        before = self.question.evaluator.spent
        features = np.vstack(list(self._features(0, total)))
        ratio = before / (self.question.evaluator.spent - before)  # of the work for one matrix
        if known.sum() < _ESTIMATES_A_SLOPE * features.shape[1]:
            return
        excess = decisions.rates[known] - self.question.rate
        slopes = np.linalg.lstsq(features[known], excess, rcond=1e-9)[0]
        left = np.mean(short != (features @ slopes < 0)) + goal  # a rare event adds the goal
        draws = int(np.clip(math.sqrt(ratio * variance / left), *_CHEAP_DRAWS))
        if _LEAST_GAIN * (left + variance / draws) * (1 + draws / ratio) < variance + goal:
            self.slopes, self.cheap_draws = slopes, draws

    def _extend_control(self, end: int) -> None:
        start, count, draws = len(self.is_below), end - len(self.is_below), self.cheap_draws
        own = (each @ self.slopes < 0 for each in self._features(start, count))
        self.is_below = np.concatenate([self.is_below, *own])
        cheap = self._features(_CHEAP_START + start * draws, count * draws)
        self.cheap_below += sum(int((each @ self.slopes < 0).sum()) for each in cheap)

    def _features(self, start: int, count: int) -> Iterator[Array]:
        assert self.control is not None
        question, size = self.question, block_size(self.question.channel)
        for first in range(start, start + count, size):
            matrices = self.matrices(first, min(size, start + count - first))
            batch = batch_of(question.channel, matrices, np.full(len(matrices), question.snr))
            question.evaluator.spent += len(batch) * drawing_work(batch) / 2
            own = [] if self.control == GAUSSIAN_RATE else [self.control.limits(batch)[0]]
            yield np.column_stack([np.ones(len(batch)), *own, *_gaussian_rates(batch)])

    def matrices(self, start: int, count: int) -> Array:
        """Those with these numbers."""
        return draw_matrices(self.channel, child_keys(self.key, start, count))


def _gaussian_rates(batch: Batch) -> Iterator[Array]:
    """At a few SNRs: the log det, the sums of the logs of the LMMSE errors and of those errors,
    and the rate of the levels with no interference."""
    gram = batch.gains(batch.levels("split")).gram
    energy = np.einsum("pii->pi", gram)
    for factor in _SNR_FACTORS:
        precision = factor * gram
        np.einsum("pii->pi", precision)[:] += 1 + 1e-12 * energy  # lest rounding leave it singular
        root = inverse_triangles(np.linalg.cholesky(precision))
        errors = np.einsum("pij,pij->pj", root, root)
        logs = np.log([np.einsum("pii->pi", root), errors, 1 + factor * energy])
        yield from (*logs.sum(axis=2), errors.sum(axis=1))


class FixedDraws(PlainDraws):
    """As many as the caller asked for. Only undecided matrices can narrow the interval."""

    is_open = False

    def miss(self, looks: int, weight: float, seen: float) -> float:
        """Even the rarest outage's lower end must hardly move."""
        return 0.01 / max(seen if looks else self.first, 100)

    def excess(self, found: Share, sampling: float, width: float) -> float:
        """A rare outage's lower end is small beside the width, but matters as much."""
        surely, likely, _ = self.decisions.sides()
        excess = max(found.width - SETTLED * sampling, likely.mean() / SETTLED - surely.mean())
        if excess <= 0:
            self.decisions.outcome = Outcome.FIXED_SAMPLES
        return float(excess)
