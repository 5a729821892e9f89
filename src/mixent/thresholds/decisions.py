"""Deciding on which side of a rate each matrix lies, with as little work as that takes."""

from collections.abc import Callable
from dataclasses import dataclass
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
_FRESH = 2**44  # added to a matrix's number at each look, so that looks share no samples
_ROUGH_SAMPLES = 16
_DRAW_WORK = 1e4  # of drawing and factoring one small matrix
_FACTOR_WORK = 10  # more, for each unit of (rows + columns) columns^2


@dataclass(frozen=True)
class Question:
    """Is the `quantity` of a matrix, on a channel like this one, below `rate` nats?"""

    channel: Channel
    snr: float
    quantity: Quantity
    rate: float
    method: Method
    evaluator: Evaluator
    budget: int

    @property
    def left(self) -> float:
        """The work that may still be spent."""
        return self.budget - self.evaluator.spent

    @property
    def limits_work(self) -> float:
        """Of drawing one matrix and finding its limits."""
        rows, columns = self.channel.H.shape[-2:]
        return float(_DRAW_WORK + _FACTOR_WORK * (rows + columns) * columns**2)

    def limits(self, matrices: Array) -> tuple[Array, Array]:
        batch = batch_of(self.channel, matrices, np.full(len(matrices), self.snr))
        self.evaluator.spent += len(matrices) * self.limits_work
        floor, ceiling = self.quantity.limits(batch)
        return np.where(batch.resolvable_share < 1, -np.inf, floor), ceiling

    def rates(self, matrices: Array, numbers: Array, settings: Settings) -> Averages:
        asked = self.quantity, self.method, settings
        return self.evaluator.matrices(self.channel, matrices, self.snr, numbers, *asked)

    def rough_rates(self, matrices: Array, work: float) -> Array:
        """Guesses to steer by, for `work` in all. Each is on the side that its limits show."""
        floor, rates = self.limits(matrices)
        if len(held := np.flatnonzero((floor < self.rate) & (self.rate <= rates))):
            most = max(int(work / len(held)), 1)
            settings = Settings(_FIRST_HALF_WIDTH, samples=_ROUGH_SAMPLES, max_nodes=most)
            rates = rates.copy()
            rates[held] = self.rates(matrices[held], held + _LOOKS * _FRESH, settings).value
        return rates


class Undecided(NamedTuple):
    """The matrices whose intervals still hold the rate."""

    matrices: Array
    number: Array
    weight: Array
    looks: Array  # taken or skipped

    def where(self, mask: Array) -> "Undecided":
        return Undecided(*(column[mask] for column in self))

    def joined(self, other: "Undecided") -> "Undecided":
        return Undecided(*map(np.concatenate, zip(self, other, strict=True)))


class Decisions:
    """For each matrix so far, whether it `is_short` and its best known rate.

    Only those that their certain limits do not decide are ever estimated. `miss` gives the chance
    with which a look may put a matrix on the wrong side. It is told the look's number, and the
    weight that comes to it now and in all. `misjudged` adds up weight times chance.
    """

    def __init__(self, question: Question, miss: Callable[[int, float, float], float]) -> None:
        self.question, self.miss = question, miss
        self.is_short, self.rates = np.zeros(0, bool), np.zeros(0)
        none = np.zeros(0, np.int64)
        self.undecided = Undecided(stack_of(question.channel)[:0], none, none * 1.0, none)
        self.weight_seen = np.zeros(_LOOKS)
        self.misjudged = self.samples = self.nodes = 0.0
        self.outcome, self.advice = Outcome.GAP, ""

    def __len__(self) -> int:
        return len(self.rates)

    def sides(self) -> tuple[Array, Array, Array]:
        """Which matrices are surely short, which seem so, and which may be."""
        possibly = self.is_short.copy()
        possibly[self.undecided.number] = True
        return self.is_short, self.rates < self.question.rate, possibly

    def reserve(self, count: int) -> None:
        """Make room for more matrices, each of which must then be added."""
        self.is_short, self.rates = (np.pad(x, (0, count)) for x in (self.is_short, self.rates))

    def add(
        self, matrices: Array, numbers: Array, weights: Array, light: float, work: float
    ) -> None:
        """Take a first look, for `work` in all. Matrices no heavier than `light` can wait."""
        floor, ceiling = self.question.limits(matrices)
        self.rates[numbers], self.is_short[numbers] = ceiling, ceiling < self.question.rate
        new = Undecided(matrices, numbers, weights, np.zeros(len(numbers), np.int64))
        new = new.where(~self.is_short[numbers] & (floor < self.question.rate))
        self.undecided = self.undecided.joined(new.where(new.weight <= light))
        if len((new := new.where(new.weight > light)).number):
            self._look(new, work / len(new.number))
            # Where the limits were as close as this look asked, it drew nothing. Go on to the next.
            is_unseen = (self.undecided.looks == 1) & (self.undecided.number >= numbers[0])
            if is_unseen.any():
                self._look(self._take(is_unseen), work / is_unseen.sum())

    def refine(self, weight: float) -> bool:
        """Look closer where that is cheapest, to decide about this weight. False if none can be."""
        left, (_, _, weights, looks) = self.question.left, self.undecided
        if looks.min(initial=_LOOKS) == _LOOKS or left <= 0:
            self.outcome = Outcome.OUT_OF_WORK if left <= 0 else self.outcome
            return False
        worth = weights / (1 + _ZOOM ** (2.0 * looks - 7)) * (looks < _LOOKS)
        best = np.argsort(-worth, kind="stable")
        best = best[worth[best] >= worth[best[0]] / _ZOOM**2]
        wanted = np.cumsum(weights[best]).searchsorted(2 * weight) + _SPARE_LOOKS
        chosen = self._take(np.isin(np.arange(len(looks)), best[:wanted]))
        for each in np.unique(chosen.looks):
            self._look(chosen.where(chosen.looks == each), left / len(chosen.number))
        return True

    def _take(self, mask: Array) -> Undecided:
        chosen, self.undecided = self.undecided.where(mask), self.undecided.where(~mask)
        return chosen

    def _look(self, chosen: Undecided, work: float) -> None:
        """At matrices that have had the same looks."""
        question, looks, rate = self.question, int(chosen.looks[0]), self.question.rate
        self.weight_seen[looks] += chosen.weight.sum()
        miss = max(self.miss(looks, chosen.weight.sum(), self.weight_seen[looks]), 1e-15)
        tol = _FIRST_HALF_WIDTH * question.channel.streams**0.5 / _ZOOM**looks
        settings = Settings(tol, 1 - 2 * miss, max_nodes=max(int(work), 1))
        found = question.rates(chosen.matrices, chosen.number + looks * _FRESH, settings)
        self.is_short[chosen.number], self.rates[chosen.number] = found.upper < rate, found.value
        self.misjudged += miss * chosen.weight[found.samples > 0].sum()
        self.samples += found.samples.sum()
        self.nodes += found.samples @ found.nodes
        holds = (found.lower < rate) & (rate <= found.upper)
        if len(stuck := found.outcome[holds & (found.outcome != Outcome.MET)]):
            self.outcome, self.advice = Outcome(stuck[0]), found.advice
        after = chosen._replace(looks=_next_looks(found, looks, tol))
        self.undecided = self.undecided.joined(after.where(holds))


def _next_looks(found: Averages, looks: int, tol: float) -> Array:
    """Skip the looks that would be no closer than this one was, and all of them if it got stuck."""
    closeness = 2 * tol / np.maximum(found.upper - found.lower, 1e-300)
    skipped = (np.log(np.maximum(closeness, 1)) // np.log(_ZOOM)).astype(int)
    # The first looks have little work to spend, so running out of it is not final.
    may_go_on = (found.outcome == Outcome.OUT_OF_WORK) & (looks <= 1)
    may_go_on |= found.outcome == Outcome.MET
    return np.where(may_go_on, np.minimum(looks + 1 + skipped, _LOOKS), _LOOKS)
