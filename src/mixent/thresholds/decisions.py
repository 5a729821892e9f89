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

_LOOKS = 11  # at one matrix, each closer than the last
_ZOOM = 2.5  # from one look's half-width to the next; each decides about half of what is left
_FIRST_HALF_WIDTH = 0.3  # nats, times the root of the streams: about the spread of fading rates
_BLUR = 0.15  # of a look's half-width, which is mostly for rare events: about its value's error
_SPARE_LOOKS = 3  # so that the last few undecided matrices do not each take a round
_DEAR_LOOK = 5  # from which on a spare look costs more than another round
_FRESH = 2**44  # added to a matrix's number at each look, so that looks share no samples
_WEIGHT_BAND = 100  # weights within this factor are looked at together
_ROUGH_SAMPLES, _FIRST_SAMPLES = 16, 48  # of a guess; of a first look, which needs no pilot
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

    def guesses(self, matrices: Array, work: float, effort: int = 0) -> tuple[Array, Array]:
        """Rates to steer by, for `work` in all, and whether each seems clear of the rate."""
        floor, rates = self.limits(matrices)
        is_clear = (floor >= self.rate) | (rates < self.rate)
        if len(held := np.flatnonzero(~is_clear)):
            samples, most = _ROUGH_SAMPLES * 8**effort, max(int(work / len(held)), 1)
            settings = Settings(_FIRST_HALF_WIDTH, 0.999, samples, most)
            found = self.rates(matrices[held], held + (_LOOKS + effort) * _FRESH, settings)
            rates = rates.copy()
            rates[held] = found.value
            is_clear[held] = (found.lower >= self.rate) | (found.upper < self.rate)
        return rates, is_clear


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
    """For each matrix so far, whether it `is_short` and its best known rate, which is its ceiling
    unless it `is_estimated`.

    Only those that their certain limits do not decide are ever estimated. `miss` gives the chance
    with which a look may put a matrix on the wrong side. It is told the look's number, and the
    weight that comes to it now and in all. `misjudged` adds up weight times chance.
    """

    def __init__(self, question: Question, miss: Callable[[int, float, float], float]) -> None:
        self.question, self.miss = question, miss
        self.is_short, self.is_estimated = np.zeros((2, 0), bool)
        self.rates = np.zeros(0)
        none = np.zeros(0, np.int64)
        self.undecided = Undecided(stack_of(question.channel)[:0], none, none * 1.0, none)
        self.looked = np.zeros(_LOOKS, np.int64)  # the matrices that have come to each look
        self._work = np.zeros(_LOOKS)  # of each look at one matrix, when it was last taken
        self.misjudged = self.samples = self.nodes = 0.0
        self.outcome, self.advice = Outcome.GAP, ""

    def __len__(self) -> int:
        return len(self.rates)

    def sides(self) -> tuple[Array, Array, Array]:
        """Which matrices are surely short, which seem so, and which may be."""
        possibly = self.is_short.copy()
        possibly[self.undecided.number] = True
        return self.is_short, self.rates < self.question.rate, possibly

    @property
    def leaning_short(self) -> float:
        """The weight of the undecided matrices that seem short."""
        _, numbers, weights, _ = self.undecided
        return float(weights[self.rates[numbers] < self.question.rate].sum())

    def reserve(self, count: int) -> None:
        """Make room for more matrices, each of which must then be added."""
        columns = self.is_short, self.is_estimated, self.rates
        self.is_short, self.is_estimated, self.rates = (np.pad(x, (0, count)) for x in columns)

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

    def work_for(self, weight: float) -> float:
        """A forecast for deciding this weight, or 0 while the looks are cheap."""
        if not len(best := self._cheapest()[0]) or self.undecided.looks[best[0]] < _DEAR_LOOK:
            return 0.0
        looks = self.undecided.looks[best[0]]
        last = np.flatnonzero(self._work[: looks + 1]).max(initial=0)
        each = self._work[last] * _ZOOM ** (2 * (looks - last))
        return float(each * max(2 * weight / self.undecided.weight[best[0]], 1))

    def _cheapest(self) -> tuple[Array, Array]:
        """The undecided that can get another look, most worth it first, and the worth of all."""
        _, _, weights, looks = self.undecided
        worth = weights / (1 + _ZOOM ** (2.0 * looks - 6)) * (looks < _LOOKS)
        return np.argsort(-worth, kind="stable")[: np.count_nonzero(looks < _LOOKS)], worth

    def refine(self, weight: float) -> bool:
        """Look closer where that is cheapest, to decide about this weight. False if none can be."""
        left, (_, _, weights, looks) = self.question.left, self.undecided
        best, worth = self._cheapest()
        if not len(best) or left <= 0:
            self.outcome = Outcome.OUT_OF_WORK if left <= 0 else self.outcome
            return False
        is_cheap = looks[best[0]] < _DEAR_LOOK - 1
        best = best[worth[best] >= worth[best[0]] / _ZOOM ** (1 + is_cheap)]
        spare = (2, _SPARE_LOOKS) if looks[best[0]] < _DEAR_LOOK else (1, 1)
        wanted = int(np.cumsum(weights[best]).searchsorted(spare[0] * weight)) + spare[1]
        wanted = max(wanted, len(best) // 8)  # so that the rounds are few
        chosen = self._take(np.isin(np.arange(len(looks)), best[:wanted]))
        for each in np.unique(chosen.looks):
            self._look(chosen.where(chosen.looks == each), left / len(chosen.number))
        return True

    def _take(self, mask: Array) -> Undecided:
        chosen, self.undecided = self.undecided.where(mask), self.undecided.where(~mask)
        return chosen

    def _look(self, chosen: Undecided, work: float) -> None:
        """At matrices that have had the same looks. A heavier one may err less often."""
        looks = int(chosen.looks[0])
        self.looked[looks] += len(chosen.number)
        band = np.log(chosen.weight / np.median(chosen.weight)) // np.log(_WEIGHT_BAND)
        for each in np.unique(band.clip(-1)):
            alike = chosen.where(band.clip(-1) == each)
            seen = self.looked[looks] * alike.weight.mean()
            self._decide(alike, max(self.miss(looks, alike.weight.sum(), seen), 1e-15), work)

    def _decide(self, chosen: Undecided, miss: float, work: float) -> None:
        question, looks, rate = self.question, int(chosen.looks[0]), self.question.rate
        tol = _FIRST_HALF_WIDTH * question.channel.streams**0.5 / _ZOOM**looks
        samples = None if looks else _FIRST_SAMPLES
        settings = Settings(tol, 1 - 2 * miss, samples, max(int(work), 1))
        found = question.rates(chosen.matrices, chosen.number + looks * _FRESH, settings)
        self._work[looks] = found.work / len(chosen.number)
        self.is_short[chosen.number], self.rates[chosen.number] = found.upper < rate, found.value
        self.is_estimated[chosen.number] = True
        self.misjudged += miss * chosen.weight[found.samples > 0].sum()
        self.samples += found.samples.sum()
        self.nodes += found.samples @ found.nodes
        holds = (found.lower < rate) & (rate <= found.upper)
        if len(stuck := found.outcome[holds & (found.outcome != Outcome.MET) & (looks > 0)]):
            self.outcome, self.advice = Outcome(stuck[0]), found.advice
        after = chosen._replace(looks=_next_looks(found, rate, looks, tol * _ZOOM**looks))
        self.undecided = self.undecided.joined(after.where(holds))


def _next_looks(found: Averages, rate: float, looks: int, first: float) -> Array:
    """The first look that is likely to decide each matrix, or none if this one got stuck."""
    half_width, distance = (found.upper - found.lower) / 2, np.abs(found.value - rate)
    wanted = np.minimum(np.hypot(distance, _BLUR * half_width), half_width / 1.3)
    next_look = np.ceil(np.log(first / np.maximum(wanted, 1e-300)) / np.log(_ZOOM)).astype(int)
    next_look = next_look.clip(looks + 1, max(_LOOKS - 1, looks + 1))
    # The first look has little work to spend, so nothing that it finds is final.
    return np.where((found.outcome == Outcome.MET) | (not looks), next_look, _LOOKS)
