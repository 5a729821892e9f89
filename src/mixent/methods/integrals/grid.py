"""Two streams with no samples, where a grid over their output is cheaper than sampling it."""

from dataclasses import dataclass, replace

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.integrals.output_grid import OutputGrid
from mixent.methods.method import Method, Prepared
from mixent.methods.path import Assumptions, Path, shared_with_run
from mixent.methods.problem import MatrixProblem
from mixent.metrics.information import INFORMATION
from mixent.sampling.sampler import Averages

_MOST_POINTS = 1024  # of a stream; past this a grid never wins


@dataclass(frozen=True)
class Grid(Method, name="grid"):
    """The mutual information of two streams, by the trapezoid rule over the received vector.

    It draws no samples, and bounds its error. Where the grid would cost more than sampling, as
    near saturation, or where there are more streams, it runs `Sandwich()`.

    Examples
    --------
    >>> import mixent as mx
    >>> mx.mutual_information(mx.Channel([[2, 1], [1, 1]], "qpsk"), 0, method=mx.Grid()).samples
    0
    """

    has_paths = stops_at_limits = True


class TwoStreamGrid(Path[MatrixProblem]):
    name = "Grid over the output"
    kind = MatrixProblem
    methods = ("grid",)
    draws_samples = False
    is_short_cut = True

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        yield problem.quantity == INFORMATION, "it gives only the mutual information"
        levels = problem.batch.levels("whole")
        is_small = levels.widths.max() <= 2 and levels.sizes.max() <= _MOST_POINTS
        yield len(levels) == 2 and is_small, "it needs two streams, each in one plane"
        yield not (problem.settings.samples or problem.is_drawn), "samples are drawn anyway"

    def cost(self, problem: MatrixProblem) -> Array:
        return _grid(problem).work

    def prepare(self, problem: MatrixProblem) -> Prepared:
        grid = _grid(problem)
        value = np.array([grid.information(row) for row in range(len(problem))])
        averages = Averages.certain(value - grid.error, value + grid.error, value)
        return replace(averages, work=float(grid.work.sum()))


@shared_with_run
def _grid(problem: MatrixProblem) -> OutputGrid:
    levels = problem.batch.levels("whole")
    return OutputGrid(levels.gain(problem.batch.matrices), levels, problem.goal)
