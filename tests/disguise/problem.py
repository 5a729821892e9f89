"""What the judge needs of a problem."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri


class Interval(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def around(cls, value, margin):
        return cls(np.ravel(value - margin), np.ravel(value + margin))

    @classmethod
    def chain(cls, intervals):
        return cls(*(np.concatenate(ends) for ends in zip(*intervals, strict=True)))

    def misses(self, other, slack):
        """Whether any two intervals in the same place are apart. One side may have more."""
        pairs = zip(*self, *other, strict=False)
        return any(max(low - top, bottom - high) > slack for low, high, bottom, top in pairs)

    def __str__(self):
        return ", ".join(f"{low:.6g} to {high:.6g}" for low, high in zip(*self, strict=True))


@dataclass(frozen=True)
class Look:
    """How closely a problem is looked at."""

    confidence: float
    effort: int  # a factor on the samples of whatever has no `tol`

    @property
    def deviations(self):
        return -ndtri((1 - self.confidence) / 2)

    def mean(self, samples, rare):
        """The interval of a mean. It allows for unseen samples that lie `rare` from the rest.

        A quick look allows for less, since a miss there costs only a second look.
        """
        count, z = len(samples), self.deviations
        rare = max(rare, np.ptp(samples)) * (0.25 if self.confidence < 0.99 else 1)
        margin = z * samples.std(ddof=1) / np.sqrt(count) + z**2 * rare / count
        return Interval.around(samples.mean(), margin)


class Problem:
    """A question to mixent, with other ways to its answer."""

    kind: str  # for the report
    tol: float
    must_converge = True

    def call(self, look, **options):
        """The call as `Code`."""
        raise NotImplementedError

    def disguised(self, rng):
        """The names of some disguises, and a problem with the same answer that wears them."""
        raise NotImplementedError

    def brute_force(self, look, rng, answer):
        """An `Interval` like `answer` that owes nothing to mixent, or None if that is too dear."""
        return None

    def estimate(self, result):
        return result

    def flaw(self, estimate):
        """How a result contradicts itself, if it does."""
        if np.all((estimate.lower <= estimate.value) & (estimate.value <= estimate.upper)):
            return None
        return f"the value {estimate.value} is not within {estimate.lower} to {estimate.upper}"

    def answer(self, look, result):
        estimate = self.estimate(result)
        return Interval(np.ravel(estimate.lower), np.ravel(estimate.upper))

    @property
    def slack(self):
        """How far a disguise may move the answer."""
        return self.tol / 20
