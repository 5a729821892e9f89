"""The ordered pairs of one level's symbols, grouped by the difference between their points."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mixent.base.arrays import Array
from mixent.kernels.layout import LANES
from mixent.search.decisions import Decisions

MOST_SYMBOLS = 512  # of one level, whose pairs are all listed
_STEPS = 1e11  # differences that agree to one part in this many are equal but for rounding


@dataclass(frozen=True, eq=False)
class Differences:
    """One row for each kind of level, padded to vectors. Class 0 is a symbol with itself."""

    steps: Array  # (kinds, classes, width) from the sent point to its rival
    log_mass: Array  # (kinds, classes) of the sum of sqrt(p p') over the class
    wrong: Array  # (kinds, classes) the most decisions in which a pair of the class differs
    pairs: Array  # (all pairs, 2), sorted by kind and class
    position: Array  # of each pair's end: its class's number, plus its running share of that class

    def pairs_in(self, kind: Array, classes: Array, uniform: Array) -> Array:
        """A pair from each class, drawn in proportion to sqrt(p p'): (..., 2)."""
        number = kind * self.steps.shape[1] + classes
        place = self.position.searchsorted(number + np.maximum(uniform, 1e-9))
        return np.asarray(self.pairs.take(place, axis=0))


@lru_cache(maxsize=16)
def differences_of(decisions: Decisions) -> Differences:
    alphabets, tables = decisions.levels.alphabets, decisions.levels.tables
    listed = [classes_of(alphabet.points) for alphabet in alphabets]
    count = max(int(number.max()) // LANES + 1 for _, number in listed) * LANES
    steps = np.zeros((len(alphabets), count, tables.points.shape[2]))
    mass, wrong = np.zeros((2, len(alphabets), count))
    all_pairs, positions = [], []
    for kind, (alphabet, (pairs, number)) in enumerate(zip(alphabets, listed, strict=True)):
        sent, rival = pairs.T
        weight = np.sqrt(alphabet.probabilities[sent] * alphabet.probabilities[rival])
        steps[kind, number] = tables.points[kind, rival] - tables.points[kind, sent]
        mass[kind] = np.bincount(number, weight, count)
        np.maximum.at(wrong[kind], number, decisions.wrong_between(alphabet)[sent, rival])
        share = np.cumsum(weight / mass[kind, number]).clip(number + 1e-9, number + 1)
        is_last = np.diff(number, append=-1) != 0
        all_pairs.append(pairs)
        positions.append(kind * count + np.where(is_last, number + 1, share))
    log_mass = np.log(mass, out=np.full_like(mass, -np.inf), where=mass > 0)
    return Differences(steps, log_mass, wrong, np.vstack(all_pairs), np.concatenate(positions))


def classes_of(points: Array, is_wanted: Array | None = None) -> tuple[Array, Array]:
    """The wanted ordered pairs, (pairs, 2), and the rising number of each one's class."""
    pairs = np.argwhere(np.ones((len(points),) * 2, bool) if is_wanted is None else is_wanted)
    sent, rival = pairs.T
    rounded = np.round((points[rival] - points[sent]) * _STEPS) + 0.0
    number = np.unique(np.column_stack([sent != rival, rounded]), axis=0, return_inverse=True)[1]
    order = number.ravel().argsort(kind="stable")
    return pairs[order], number.ravel()[order]
