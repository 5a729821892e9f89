"""Two streams with no samples, where a grid over their output is cheaper than sampling it."""

from dataclasses import dataclass, replace

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.integrals.output_grid import OutputGrid
from mixent.methods.method import Method, Prepared
from mixent.methods.sandwich.method import Sandwich
from mixent.metrics.information import INFORMATION
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Averages, Outcome
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch

_MOST_POINTS = 1024  # of a stream; past this a grid never wins
# Sampling takes about 4 (b / tol + s^2 / tol^2) samples, with b = 1 and this s, at this work each.
_SPREAD, _SAMPLE_WORK = 0.1, 600


@dataclass(frozen=True)
class Grid(Method, name="grid"):
    """The mutual information of two streams, by the trapezoid rule over the received vector.

    Where the grid would cost more than sampling, as near saturation, it runs `Sandwich()`.
    """

    stops_at_limits = True

    def integrate(
        self, batch: Batch, quantity: Quantity, settings: Settings, goal: Array
    ) -> tuple[Array, Averages] | None:
        if not suits(batch, quantity, settings):
            return None
        levels = batch.levels("whole")
        grid = OutputGrid(levels.gain(batch.matrices), levels, goal)
        sampling = 4 * (1 / goal + (_SPREAD / goal) ** 2) * _SAMPLE_WORK
        is_done = grid.work < np.minimum(sampling, settings.budget)
        value = np.array([grid.information(int(channel)) for channel in np.flatnonzero(is_done)])
        averages = Averages.certain(value - grid.error[is_done], value + grid.error[is_done], value)
        outcome, work = np.full(len(value), Outcome.MET), float(grid.work[is_done].sum())
        return is_done, replace(averages, outcome=outcome, work=work)

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        return Sandwich().linear(batch, quantity, settings)


def suits(batch: Batch, quantity: Quantity, settings: Settings) -> bool:
    """Whether a grid could serve these channels."""
    levels = batch.levels("whole")
    is_small = len(levels) == 2 and levels.widths.max() <= 2 and levels.sizes.max() <= _MOST_POINTS
    return bool(is_small) and quantity == INFORMATION and not settings.samples
