"""The two paths of the sandwich on matrices: the general one, and that for large dense channels."""

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Array
from mixent.methods.differences import Differences
from mixent.methods.method import Method, Prepared
from mixent.methods.path import Assumptions, Path
from mixent.methods.problem import MatrixProblem, Problem
from mixent.methods.replica import Replica
from mixent.methods.sandwich.method import Sandwich
from mixent.methods.sandwich.refitted_sampler import sample_work
from mixent.methods.sandwich.stages import block_edges
from mixent.metrics.information import INFORMATION

_LEVEL_WORK, _FEWEST_LEVELS = 150, 4  # about what one sample takes at the first K
_STAGE_WORK = 0.006  # for each unit of `Problem.size`, as measured
_LARGE = 96  # levels; on a smaller tree, the usual search is as good for the same work
_FAINT, _DENSE = 0.1, 0.4  # H is dense if over 40% of its entries pass a tenth of their rms
_REFITTED = Sandwich(look_ahead="refitted")


def search_work(problem: Problem) -> Array:
    """A forecast for the sandwich of the information, which other costs are measured by."""
    levels = len(INFORMATION.levels(problem.example))
    return np.asarray(problem.samples * _LEVEL_WORK * max(levels, _FEWEST_LEVELS))


class Search(Path[MatrixProblem]):
    """It assumes nothing of the channel, so it is what every short cut falls back to."""

    name = "Sandwich search"
    kind = MatrixProblem
    methods = ("sandwich", "grid")

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        look_ahead = problem.method_as(Sandwich).look_ahead
        yield look_ahead != "refitted", "the refitted look-ahead gives only the mutual information"
        yield problem.quantity.has_sample, "this rate does not follow from single streams' odds"

    def cost(self, problem: MatrixProblem) -> Array:
        return search_work(problem) * problem.quantity.search_factor(problem.batch)

    def prepare(self, problem: MatrixProblem) -> Prepared:
        return problem.prepare_with(problem.method_as(Sandwich))

    def remark(self, problem: MatrixProblem, is_wide: Array) -> str:
        return _on_replica(problem, is_wide)


class DifferenceOfSearches(Path[MatrixProblem]):
    """By the chain rule, with any method that bounds the information from both sides."""

    name = "Difference of informations"
    kind = MatrixProblem
    methods = ("sandwich", "grid")

    def is_open_to(self, method: Method) -> bool:
        return super().is_open_to(method) or not method.has_paths

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        yield bool(problem.quantity.groups), "it is for the information of some of the streams"
        objection = self._method(problem).objection(INFORMATION, problem.is_drawn)
        yield not objection, objection

    def cost(self, problem: MatrixProblem) -> Array:
        return search_work(problem)

    def set_up_work(self, problem: MatrixProblem) -> float:
        return super().set_up_work(problem) * (1 + len(problem.quantity.groups))

    def prepare(self, problem: MatrixProblem) -> Prepared:
        groups = problem.quantity.groups
        return Differences(self._method(problem), problem.batch, groups, problem.settings)

    def rare_event_size(self, problem: MatrixProblem) -> Array:
        return len(problem.quantity.groups) * INFORMATION.rare_event_size(problem.batch)

    def _method(self, problem: MatrixProblem) -> Method:
        return problem.method_as(Sandwich) if problem.method.has_paths else problem.method


class RefittedSearch(Path[MatrixProblem]):
    """It costs a hundred times more for each survivor. It wins by far on large dense channels
    near the knee, and loses elsewhere."""

    name = "Refitted search"
    kind = MatrixProblem
    methods = ("sandwich",)
    needs_trial = True

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        quantity, asked = problem.quantity, problem.method_as(Sandwich)
        is_information = quantity == INFORMATION or len(quantity.groups) == 1
        yield is_information, "it gives only the mutual information of one group of streams"
        if asked.look_ahead != "refitted":
            yield len(problem.batch.levels("split")) >= _LARGE, "the channel is too small for it"
            is_free = asked == Sandwich() and not (problem.settings.samples or problem.is_drawn)
            yield is_free, "it is tried only on fixed matrices, with the search left to choose"

    def cost(self, problem: MatrixProblem) -> Array:
        each = sample_work(problem.batch.levels("split")) * (1 + len(problem.quantity.groups))
        return each * problem.samples

    def set_up_work(self, problem: MatrixProblem) -> float:
        stages = len(block_edges(problem.batch.levels("split"))) - 1
        return _STAGE_WORK * stages * problem.size * (1 + len(problem.quantity.groups))

    def prepare(self, problem: MatrixProblem) -> Prepared:
        asked = problem.method_as(Sandwich)
        method = asked if asked.look_ahead == "refitted" else _REFITTED
        if groups := problem.quantity.groups:
            return Differences(method, problem.batch, groups, problem.settings)
        return problem.prepare_with(method)

    def rare_event_size(self, problem: MatrixProblem) -> Array:
        return INFORMATION.rare_event_size(problem.batch)

    def remark(self, problem: MatrixProblem, is_wide: Array) -> str:
        return _on_replica(problem, is_wide)


def _on_replica(problem: MatrixProblem, is_wide: Array) -> str:
    if len(problem.quantity.levels(problem.batch)) < _LARGE or Replica().objection(
        problem.quantity
    ):
        return ""
    entries = np.abs(problem.batch.matrices[is_wide])
    rms = np.sqrt((entries**2).mean(axis=(1, 2), keepdims=True))
    if not ((entries > _FAINT * rms).mean(axis=(1, 2)) > _DENSE).any():
        return ""
    return (
        " On a large dense channel, "
        + option("method", "replica")
        + " gives a quick approximation."
    )
