"""Deciding on which side of a rate each matrix lies, with as little work as that takes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.evaluator import Evaluator
from mixent.methods.method import Method
from mixent.metrics.quantity import Quantity
from mixent.models.channel import Channel, batch_of, stack_of
from mixent.sampling.sampler import Averages, Outcome
from mixent.sampling.settings import Settings

_LOOKS = 10  # at one matrix, each closer than the last
_ZOOM = 2.5  # from one look's half-width to the next; each decides about half of what is left
_FIRST_HALF_WIDTH = 0.5  # nats, times the root of the streams: about the spread of fading rates
_SPARE_LOOKS = 4  # so that the last few undecided matrices do not each take a round


class Question(NamedTuple):
    """Is the `quantity` of a matrix, on a channel like this one, below `rate` nats?"""

    channel: Channel
    snr: float
    quantity: Quantity
    rate: float


class Undecided(NamedTuple):
    """The matrices whose intervals still hold the rate."""

    matrices: Array
    number: Array
    looks: Array  # taken or skipped
    leans_short: Array

    def where(self, mask: Array) -> "Undecided":
        return Undecided(*(column[mask] for column in self))


class Decisions:
    """Counts the matrices that fall `short`, and keeps the undecided ones.

    Only the `doubtful` ones, which their certain limits do not decide, are ever estimated. The
    chance that any look puts one of those on the wrong side is at most `miss`.
    """

    def __init__(
        self,
        question: Question,
        evaluator: Evaluator,
        method: Method,
        settings: Settings,
        miss: float,
    ) -> None:
        self.question, self.evaluator, self.method = question, evaluator, method
        self.settings, self.miss = settings, miss
        self.short = self.doubtful = 0
        none = np.zeros(0, np.int64)
        self.undecided = Undecided(stack_of(question.channel)[:0], none, none, none > 0)
        self.samples = self.nodes = 0.0
        self.outcome, self.advice = Outcome.GAP, ""

    @property
    def likely_short(self) -> int:
        return self.short + int(self.undecided.leans_short.sum())

    @property
    def at_most_short(self) -> int:
        return self.short + len(self.undecided.number)

    def add(self, matrices: Array, numbers: Array, work: float) -> None:
        """Take a first look at more matrices, for `work` in all."""
        channel, snr, quantity, rate = self.question
        batch = batch_of(channel, matrices, np.full(len(matrices), snr))
        floor, ceiling = quantity.limits(batch)
        is_short = ceiling < rate
        is_doubtful = ~is_short & ((floor < rate) | (batch.resolvable_share < 1))
        self.short += int(is_short.sum())
        if count := int(is_doubtful.sum()):
            self.doubtful += count
            self._look(matrices[is_doubtful], numbers[is_doubtful], 0, work / count)

    def refine(self, count: float) -> bool:
        """Look closer at the least seen matrices, to decide about `count`. False if none can be."""
        left = self.settings.budget - self.evaluator.spent
        looks = int(self.undecided.looks.min(initial=_LOOKS))
        if looks == _LOOKS or left <= 0:
            self.outcome = Outcome.OUT_OF_WORK if left <= 0 else self.outcome
            return False
        here = self.undecided.looks == looks
        here &= np.cumsum(here) <= 2 * count + _SPARE_LOOKS
        chosen, self.undecided = self.undecided.where(here), self.undecided.where(~here)
        self._look(chosen.matrices, chosen.number, looks, left / len(chosen.number))
        return True

    def _look(self, matrices: Array, numbers: Array, looks: int, work: float) -> None:
        channel, snr, quantity, rate = self.question
        settings = replace(
            self.settings,
            tol=_FIRST_HALF_WIDTH * channel.streams**0.5 / _ZOOM**looks,
            confidence=min(1 - 2 * self.miss / _LOOKS, 1 - 1e-15),
            samples=None,
            max_nodes=max(int(work), 1),
        )
        found = self.evaluator.matrices(
            channel, matrices, snr, numbers, quantity, self.method, settings
        )
        self.short += int((found.upper < rate).sum())
        self.samples += found.samples.sum()
        self.nodes += found.samples @ found.nodes
        holds = (found.lower < rate) & (rate <= found.upper)
        if len(stuck := found.outcome[holds & (found.outcome != Outcome.MET)]):
            self.outcome, self.advice = Outcome(stuck[0]), found.advice
        after = _next_looks(found, looks, settings.tol)
        new = Undecided(matrices, numbers, after, found.value < rate).where(holds)
        self.undecided = Undecided(*map(np.concatenate, zip(self.undecided, new, strict=True)))


def _next_looks(found: Averages, looks: int, tol: float) -> Array:
    """Skip the looks that would be no closer than this one was, and all of them if it got stuck."""
    closeness = 2 * tol / np.maximum(found.upper - found.lower, 1e-300)
    skipped = (np.log(np.maximum(closeness, 1)) // np.log(_ZOOM)).astype(int)
    # A first look has little work to spend, so running out of it is not final.
    may_go_on = (found.outcome == Outcome.OUT_OF_WORK) & (looks == 0)
    may_go_on |= found.outcome == Outcome.MET
    return np.where(may_go_on, np.minimum(looks + 1 + skipped, _LOOKS), _LOOKS)
