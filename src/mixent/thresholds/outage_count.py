"""The share of a fading channel's matrices that fall short of a rate, with its interval."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.models.channel import block_size
from mixent.sampling.sampler import Outcome
from mixent.thresholds.decisions import Decisions, Question

_DRAWS_BUDGET = 3 / 4  # of the work limit; the rest is kept for undecided matrices
_FIRST_LOOKS_BUDGET = 1 / 4  # of the work limit, for one round of draws
_UNDECIDED_SHARE = 0.33  # of the width, for matrices that are undecided or may be misjudged
_MOST_UNDECIDED = 0.75  # where the next looks are dear
SETTLED = 1.25  # the width, over that of the draws alone, at which closer looks stop paying
_GROWTH_POWER = 1.8  # the width falls as the root of the draws, so just under 2 stops short
_GROWTH = (0.05, 1.5)  # the least and most new draws in a round, over those so far
_MISS_SHARE = 0.012  # of the half-width, for the matrices that one look misjudges
_UNSURE, _LEANING = 2, 0.5  # the most width over that of the draws; the most of the value
_MOST_MISS = 0.02


class Share(NamedTuple):
    lower: float
    upper: float
    value: float
    stderr: float = 0.0

    @property
    def width(self) -> float:
        return self.upper - self.lower


class OutageCount(ABC):
    """Draws matrices and looks closer at undecided ones, whichever narrows the interval.

    `goal` gives the half-width that is wanted at a probability.
    """

    name = "Counted matrices"

    first: int
    """The matrices of the first round."""

    is_open: bool = True
    """Whether more may follow."""

    light: float = 0.0
    """The weight up to which a matrix hardly counts."""

    def __init__(self, question: Question, confidence: float, goal: Callable[[float], float]):
        self.question, self.confidence, self.goal = question, confidence, goal
        self.decisions = Decisions(question, self.miss)
        self.guess = 0.0  # of the outage, to plan by
        self._draws_work = 0.0

    @abstractmethod
    def draw(self, numbers: Array) -> tuple[Array, Array]:
        """The next matrices, and their weights."""

    @abstractmethod
    def share(self, surely: Array, likely: Array, possibly: Array, misjudged: float) -> Share:
        """From the matrices that are short, and the mean weight of those on each wrong side."""

    def miss(self, looks: int, weight: float, seen: float) -> float:
        """The chance with which a look may err, as `Decisions` asks for it."""
        allowed = _MISS_SHARE * self.goal(self.guess) * len(self.decisions) * (1 + looks / 2)
        return min(allowed / seen, _MOST_MISS)

    def revise(self) -> None:  # noqa: B027
        """Learn from the rounds so far, before another."""

    def found(self) -> Share:
        return self.share(*self.decisions.sides(), self.decisions.misjudged)

    def run(self, goal: Callable[[float], float], report: Callable[[float], None]) -> Share:
        """Go on until the interval meets this goal, or can be narrowed no further."""
        decisions = self.decisions
        if not len(decisions):
            self._add(self.first)
        while True:
            found, likely = self.found(), decisions.sides()[1]
            sampling = self.share(likely, likely, likely, 0).width
            width, decided = (
                2 * goal(found.value),
                found.value - decisions.leaning_short / len(likely),
            )
            self.guess = decided if decided > 1e-9 * found.value else self.guess
            report(width / max(found.width, width, 1e-300))
            if (excess := self.excess(found, sampling, width)) <= 0:
                return found
            # While much is undecided, the value and its spread are no guide to more draws.
            unsure = max(
                (found.width - _UNSURE * sampling - width) * len(decisions)
                - 2 * decisions.misjudged,
                decisions.leaning_short - _LEANING * found.value * len(decisions),
            )
            room = self._room(found.width - sampling, sampling, width)
            if self.is_open and sampling > room:
                if unsure > 0 and decisions.refine(unsure):
                    continue
                if more := self._affordable(sampling / room):
                    self.revise()
                    self._add(more)
                    continue
                excess = found.width - SETTLED * sampling
            if excess <= 0 or not decisions.refine(excess * len(decisions)):
                return found

    def excess(self, found: Share, sampling: float, width: float) -> float:
        """How much narrower the interval should be. `sampling` is what the draws alone leave."""
        return found.width - width

    def _room(self, undecided: float, sampling: float, width: float) -> float:
        """The part of `width` for the draws. It is less where more of them beat closer looks."""
        if undecided < _MOST_UNDECIDED * width:
            drawing = (sampling / (width - undecided)) ** _GROWTH_POWER - 1
            looking = self.decisions.work_for((undecided + sampling - width) * len(self.decisions))
            if drawing * self.question.evaluator.spent < looking:
                return width - undecided
        return width - min(undecided, _UNDECIDED_SHARE * width)

    def _affordable(self, too_wide: float) -> int:
        """How many draws are called for and can be afforded."""
        total, question = len(self.decisions), self.question
        wanted = total * np.clip(min(too_wide, 10) ** _GROWTH_POWER - 1, *_GROWTH)
        left = question.left - (1 - _DRAWS_BUDGET) * question.budget
        if (affordable := left * total / self._draws_work) < wanted:
            self.decisions.outcome = Outcome.OUT_OF_WORK
        return int(min(wanted, affordable)) if affordable > _GROWTH[0] * total else 0

    def _add(self, count: int) -> None:
        question, total = self.question, len(self.decisions)
        size, before = block_size(question.channel), question.left
        work = question.budget * _FIRST_LOOKS_BUDGET / count
        self.decisions.reserve(count)
        for start in range(total, total + count, size):
            numbers = np.arange(start, min(start + size, total + count))
            matrices, weights = self.draw(numbers)
            self.decisions.add(matrices, numbers, weights, self.light, work * len(numbers))
        self._draws_work += before - question.left
