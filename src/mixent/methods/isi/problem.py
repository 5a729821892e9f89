"""A channel with memory at one SNR, as a problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from mixent.base.advice import AN_ISI_CHANNEL, WRITE_AS_MATRIX, Advice
from mixent.base.arrays import Array
from mixent.base.caching import cached_property
from mixent.kernels.layout import CALL_WORK
from mixent.methods.isi.trellis import most_branches
from mixent.methods.method import Method, Prepared
from mixent.methods.problem import FixedProblem, Problem
from mixent.metrics.information import INFORMATION
from mixent.metrics.scalar.table import panel_work
from mixent.sampling.sampler import Averages
from mixent.search.batch import Batch
from mixent.search.filters import FilterSet

SYMBOLS = 1e5
"""About how many a result takes. Costs on sequences are compared per symbol."""

SEARCH_WORK = 4096
"""What the sandwich spends on a symbol of its longer blocks."""


@dataclass(frozen=True, eq=False)
class SequenceProblem(FixedProblem):
    """It has one row, whose value is per symbol."""

    sequence: FilterSet
    answer: Callable[[Problem], Averages]  # for a simpler problem that a path has come down to

    remedy = Advice("An ISIChannel", "A filter") + " has one stream. " + WRITE_AS_MATRIX

    def __len__(self) -> int:
        return 1

    @property
    def example(self) -> Batch:
        return self.sequence.peak

    @cached_property
    def limits_work(self) -> float:
        """That of their tables, at the filters' powers, if it takes noticeable time."""
        integrands = {INFORMATION.integrand, self.quantity.metric.integrand} - {None}
        work = sum(
            panel_work(alphabet, cast(int, integrand), part.power * np.array(part.powers))
            for part in self.sequence.filters
            for alphabet in part.levels("split").alphabets
            for integrand in integrands
        )
        return float(work) if work > CALL_WORK else 0.0

    @property
    def is_met_by_limits(self) -> Array:
        """Past the trellis, the first samples may take a minute. A small value's finer goal is not
        worth that, where the limits are twice as close as was asked."""
        floor, ceiling = self.settings.reported(*self.limits)
        is_dear = self.method.is_automatic and most_branches(self.sequence) > SEARCH_WORK
        is_close = ceiling - floor <= self.settings.accepted(floor)
        return np.asarray(super().is_met_by_limits | (is_dear & is_close))

    def _rows(self, chosen: Array) -> Self:
        return self

    def _limits(self) -> tuple[Array, Array]:
        floor, ceiling = np.array(self.quantity.sequence_limits(self.sequence))[:, None]
        return floor, ceiling

    def terms_within_limits(self, place: Array) -> dict[str, Array]:
        """Those of the matched filter, whose value is one of the limits."""
        taps = np.abs(self.sequence.filters[0].taps)
        spread = np.array([np.sum((taps / (taps.max() or 1)) ** 2)])
        return self.quantity.terms_within_limits(self.example.scaled(spread), place) or {}

    def prepare_with(self, method: Method) -> Prepared:
        if self.quantity != INFORMATION:
            method.refuse(f"the {self.quantity.title} of " + AN_ISI_CHANNEL)
        return method.sequence(self.sequence, self.settings)
