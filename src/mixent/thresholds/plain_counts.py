"""Outages that are counted: over a whole stack, or over draws from the channel's own law."""

import math
from collections.abc import Callable

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import child_keys
from mixent.metrics.quantity import Quantity
from mixent.models.channel import batch_of, block_size, stack_of
from mixent.models.fading_channel import FadingChannel, draw_matrices
from mixent.sampling.interval import Side, student_quantile
from mixent.sampling.sampler import Outcome
from mixent.thresholds.decisions import Question
from mixent.thresholds.outage_count import SETTLED, OutageCount, Share

_FIRST_DRAWS = 256  # enough for a rough share, from which to plan the rest
_CHEAP_DRAWS = 16  # for the control's mean, beside each matrix that is decided
_CHEAP_START = 2**50  # the number of the first
_CHEAP_WORK = 0.4  # of one, over that of a matrix's certain limits
_LEAST_GAIN = 2.5  # in variance, for which the control is used
_LEAST_FOR_CONTROL = 1500  # draws that would be needed without it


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
    """A `control` is a rate with a closed form. Its own outage is found from many more draws, and
    the decided matrices need only show where the two differ."""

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
        self.threshold: float | None = None  # of the control, once that is in use
        self.is_below = np.zeros(0, bool)
        self.cheap_below = 0
        self.guess = 0.05

    def draw(self, numbers: Array) -> tuple[Array, Array]:
        if self.threshold is not None:
            self._extend_control(int(numbers[-1]) + 1)
        return self._matrices(int(numbers[0]), len(numbers)), np.ones(len(numbers))

    def share(self, surely: Array, likely: Array, possibly: Array, misjudged: float) -> Share:
        if self.threshold is not None:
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
        own = self.cheap_below / (total * _CHEAP_DRAWS)
        differences = np.array([surely, possibly, likely], float) - self.is_below
        spread = np.sqrt(differences.var(axis=1) + own * (1 - own) / _CHEAP_DRAWS)
        quantile = student_quantile(np.array([total - 1]), self.confidence)
        margin = Side(spread, np.ones(1), quantile).margin(np.array(total)) + misjudged / total
        lower, upper, value = (own + differences.mean(axis=1) + margin * [-1, 1, 0]).clip(0, 1)
        return Share(lower, upper, value, spread[2] / math.sqrt(total))

    def revise(self) -> None:
        """After the first round, give the control as many outages as that had, if it pays."""
        if self.control is None or len(self.decisions) > self.first:
            return
        short = self.decisions.sides()[1]
        variance = short.var()
        if not variance or 4 * variance < _LEAST_FOR_CONTROL * self.goal(self.guess) ** 2 / 2:
            return
        if not self.decisions.looked.any():  # the certain limits are enough
            return
        rates = self._control_rates(0, self.first)
        threshold = float(np.quantile(rates, short.mean()))
        if _LEAST_GAIN * (np.sum(short != (rates < threshold)) + 1) < variance * self.first:
            self.threshold = threshold

    def _extend_control(self, end: int) -> None:
        start, count = len(self.is_below), end - len(self.is_below)
        self.is_below = np.append(self.is_below, self._control_rates(start, count) < self.threshold)
        cheap = self._control_rates(_CHEAP_START + start * _CHEAP_DRAWS, count * _CHEAP_DRAWS)
        self.cheap_below += int((cheap < self.threshold).sum())

    def _control_rates(self, start: int, count: int) -> Array:
        assert self.control is not None
        question, size, rates = self.question, block_size(self.question.channel), []
        for first in range(start, start + count, size):
            matrices = self._matrices(first, min(size, start + count - first))
            batch = batch_of(question.channel, matrices, np.full(len(matrices), question.snr))
            rates.append(self.control.limits(batch)[0])
        question.evaluator.spent += count * _CHEAP_WORK * question.limits_work
        return np.concatenate(rates)

    def _matrices(self, start: int, count: int) -> Array:
        return draw_matrices(self.channel, child_keys(self.key, start, count))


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
