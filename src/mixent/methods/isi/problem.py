"""A channel with memory at one SNR, as a problem."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mixent.base.advice import AN_ISI_CHANNEL, WRITE_AS_MATRIX, Advice
from mixent.base.arrays import Array
from mixent.methods.method import Method, Prepared
from mixent.methods.problem import FixedProblem
from mixent.metrics.information import INFORMATION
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

    remedy = Advice("An ISIChannel", "A filter") + " has one stream. " + WRITE_AS_MATRIX

    def __len__(self) -> int:
        return 1

    @property
    def example(self) -> Batch:
        return self.sequence.peak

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
