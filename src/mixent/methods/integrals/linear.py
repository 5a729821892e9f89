"""The rate of a linear receiver with no samples, from the true law of each stream's output."""

from dataclasses import replace
from typing import cast

import numpy as np

from mixent.base.advice import RAISE_TOL
from mixent.base.arrays import Array
from mixent.methods.integrals.disturbance import MOST_AXES, DisturbanceGrid
from mixent.methods.path import Assumptions, Path, shared_with_run
from mixent.methods.problem import MatrixProblem, Problem
from mixent.receivers.linear import Linear
from mixent.receivers.outputs import Outputs, outputs_of
from mixent.sampling.sampler import Averages

_ERRORS = {1: 1e-6, 2: 1e-4}  # nats for a level, by its axes; a looser aim would save little
_ROOM = 4  # a result's error is at most this part of `tol`
_FINEST = 1e-11


class DemapperGrids:
    """The grids of every level that a linear receiver decodes, in each row of a problem."""

    def __init__(self, problem: Problem, outputs: list[Outputs]) -> None:
        self.problem = problem
        share = problem.settings.tol * len(problem) / (_ROOM * sum(map(len, outputs)))
        errors = (np.clip(share, _FINEST, _ERRORS[o.amplitude.shape[1]]) for o in outputs)
        self.grids = list(map(DisturbanceGrid, outputs, errors))
        self.work = sum(self._by_row(grid.work) for grid in self.grids) + np.zeros(len(problem))

    def rates(self, added_error: Array | float = 0.0) -> Averages:
        """A row whose work passes the limit gets only what no channel can pass."""
        problem, is_done = self.problem, self.work <= self.problem.settings.allowance
        is_done &= np.isfinite(self.work)
        terms = cast(Linear, problem.quantity).terms(problem.example)
        losses = np.zeros((len(problem), len(terms.stream)))
        if is_done.any():
            rows = (np.flatnonzero(is_done.repeat(len(g.work) // len(problem))) for g in self.grids)
            each = map(DisturbanceGrid.losses, self.grids, rows)
            losses[is_done] = np.hstack([loss.reshape(is_done.sum(), -1) for loss in each])
        value = terms.rate(losses)
        error = sum(self._by_row(grid.error) for grid in self.grids) + added_error
        least, most = problem.extremes
        lower = np.where(is_done, np.maximum(value - error, least), least)
        upper = np.where(is_done, np.minimum(value + error, most), most)
        found = Averages.certain(lower, upper, value.clip(lower, upper), RAISE_TOL)
        return replace(found, extras=terms.split(losses), work=float(self.work[is_done].sum()))

    def _by_row(self, values: Array) -> Array:
        return np.asarray(values.reshape(len(self.problem), -1).sum(axis=1))


class IntegratedDemapper(Path[MatrixProblem]):
    name = "Integrated demapper"
    kind = MatrixProblem
    methods = ("quadrature",)
    draws_samples = False
    is_short_cut = True

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        receiver = problem.quantity
        yield isinstance(receiver, Linear), "it is for the rates of linear receivers"
        kinds = cast(Linear, receiver).terms(problem.batch).kinds
        is_flat = all(alphabet.points.shape[1] <= MOST_AXES for alphabet, _ in kinds)
        yield is_flat, "a symbol spans more than 2 real dimensions"

    def cost(self, problem: MatrixProblem) -> Array:
        return DemapperGrids(problem, _outputs(problem)).work

    def prepare(self, problem: MatrixProblem) -> Averages:
        return DemapperGrids(problem, _outputs(problem)).rates()


@shared_with_run
def _outputs(problem: MatrixProblem) -> list[Outputs]:
    receiver, batch = cast(Linear, problem.quantity), problem.batch
    return outputs_of(receiver.levels(batch), receiver.design(batch, receiver.of), receiver.of)
