"""A problem: all that a path needs to know of the results that are wanted."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self, TypeVar

import numpy as np

from mixent.base.arrays import Array
from mixent.base.caching import cached_property
from mixent.kernels.layout import CALL_WORK
from mixent.methods.method import Method, Prepared
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch

Kind = TypeVar("Kind", bound=Method)

_LIMITS_WORK = 0.025  # nodes for each unit of `size`, as measured
_NOTICEABLE_SIZE = CALL_WORK / 0.06
_FREE_LIMITS = 1e9  # a few seconds, which a result with no samples is still worth
_ROUGH_ENOUGH = 1e-4  # a relative width at which a result gains nothing from tight limits
# Sampling takes about 4 (b / tol + s^2 / tol^2) samples, with b = 1 and this s.
_SPREAD = 0.1
_LEAST_OF_CEILING = 0.01
_DRAWN_WORTH = 16  # samples, for the exact value at one matrix of a fading channel


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """One row for each result. Values are in nats."""

    quantity: Quantity
    method: Method  # as the caller asked
    settings: Settings
    is_drawn: bool = field(default=False, kw_only=True)
    """Whether its matrices only stand for those that a fading channel will draw."""

    remedy: ClassVar[str] = "Use the joint receiver."
    """What to do where no path applies."""

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    @abstractmethod
    def example(self) -> Batch:
        """Channels with the problem's inputs and noise."""

    @abstractmethod
    def _rows(self, chosen: Array) -> Self: ...

    @abstractmethod
    def _limits(self) -> tuple[Array, Array]: ...

    @abstractmethod
    def terms_within_limits(self, place: Array) -> dict[str, Array]:
        """As in the record, where that gives any."""

    @property
    def size(self) -> float:
        """What the set-up of one row grows with, or 0 if that takes no noticeable time."""
        return 0.0

    @property
    def limits_work(self) -> float:
        """Of one row."""
        return _LIMITS_WORK * self.size

    @property
    def can_afford_limits(self) -> bool:
        return self.limits_work <= max(self.settings.allowance, _FREE_LIMITS)

    @property
    def limits_rest_on_law(self) -> bool:
        """Whether they follow from a law of H, and from no matrix that was looked at."""
        return False

    @property
    def extremes(self) -> tuple[Array, Array]:
        """What no channel with these inputs can pass."""
        least, most = self.quantity.extremes(self.example)
        return np.full(len(self), least), np.full(len(self), most)

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        """What each value is certain to lie between."""
        is_used = self.settings.takes_short_cuts and self.can_afford_limits
        return self._limits() if is_used else self.extremes

    @property
    def is_met_by_limits(self) -> Array:
        """Whether they leave nothing that is worth sampling."""
        return self.settings.is_met_by(*self.limits)

    def limits_for(self, prepared: Prepared) -> tuple[Array, Array]:
        """Limits that are worth their work beside this result."""
        return self.limits

    @property
    def goal(self) -> Array:
        """The half-width to aim for."""
        floor, ceiling = self.settings.reported(*self.limits)
        if self.settings.rtol:  # a floor near 0 says nothing of the value's size
            floor = np.maximum(floor, _LEAST_OF_CEILING * ceiling + 1e-100)
        return self.settings.goal(floor)

    @property
    def samples(self) -> Array:
        """A forecast of how many a sampler draws, for comparing paths."""
        if count := _DRAWN_WORTH if self.is_drawn else self.settings.samples:
            return np.full(len(self), float(count))
        return np.asarray(4 * (1 / self.goal + (_SPREAD / self.goal) ** 2))

    def subset(self, chosen: Array) -> Self:
        """The rows for which `chosen` is true."""
        if chosen.all():
            return self
        part = self._rows(chosen)
        if "limits" in vars(self):
            vars(part)["limits"] = self.limits[0][chosen], self.limits[1][chosen]
        return part

    def without_short_cuts(self) -> Self:
        return replace(self, settings=replace(self.settings, takes_short_cuts=False))

    def method_as(self, kind: type[Kind]) -> Kind:
        """The caller's method if it is of this kind, or else that kind with its defaults."""
        return self.method if isinstance(self.method, kind) else kind()


class FixedProblem(Problem):
    """On a channel that does not fade, for which methods have a hook."""

    @abstractmethod
    def prepare_with(self, method: Method) -> Prepared:
        """By the method's own hook for this kind of channel."""


@dataclass(frozen=True, eq=False)
class MatrixProblem(FixedProblem):
    """Each row is one matrix at one SNR."""

    batch: Batch
    is_rough: bool = False  # whether to do without the limits that need tables

    def __len__(self) -> int:
        return len(self.batch)

    @property
    def example(self) -> Batch:
        return self.batch

    @property
    def size(self) -> float:
        return set_up_size(self.batch)

    def _rows(self, chosen: Array) -> Self:
        return replace(self, batch=self.batch.subset(chosen))

    def _limits(self) -> tuple[Array, Array]:
        return (self.quantity.rough_limits if self.is_rough else self.quantity.limits)(self.batch)

    def limits_for(self, prepared: Prepared) -> tuple[Array, Array]:
        """A result that is exact anyway is checked against the rough ones."""
        if "limits" in vars(self) or not isinstance(prepared, Averages):
            return self.limits
        floor, ceiling = np.array(self.quantity.rough_limits(self.batch))
        is_wide = prepared.upper - prepared.lower > _ROUGH_ENOUGH * np.abs(prepared.value)
        if is_wide.any():
            floor[is_wide], ceiling[is_wide] = self.subset(is_wide).limits
        return floor, ceiling

    def terms_within_limits(self, place: Array) -> dict[str, Array]:
        return self.quantity.terms_within_limits(self.batch, place) or {}

    def prepare_with(self, method: Method) -> Prepared:
        return method.linear(self.batch, self.quantity, self.settings)


def set_up_size(batch: Batch) -> float:
    """(rows + columns) columns^2, in real form, or 0 if factoring takes no noticeable time."""
    _, rows, columns = batch.matrices.shape
    size = float(rows + columns) * columns**2
    return size if size > _NOTICEABLE_SIZE else 0.0
