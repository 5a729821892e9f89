"""The rate of any linear receiver on a channel with memory, with no samples."""

import math
from dataclasses import replace
from typing import cast

from mixent.base.advice import option
from mixent.methods.integrals.linear import DemapperGrids
from mixent.methods.isi.problem import SequenceProblem
from mixent.methods.path import Assumptions, Path
from mixent.receivers.linear import Linear
from mixent.receivers.sequence import equalized
from mixent.sampling.sampler import Averages

_SLOPE = 4.0  # nats that a decision's mean loss moves, at most, with the output
_ERROR = 1e-5  # nats that a finite window may add, unless `tol` is finer
_FIRST_WINDOWS = 1e6  # their work; only the run can tell how many more it takes


class EqualizedSequence(Path[SequenceProblem]):
    """A long window gives the filter. The law of its output is then integrated, as for a matrix."""

    name = "Equalizer on long windows"
    kind = SequenceProblem
    methods = ("quadrature",)
    draws_samples = False

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield isinstance(problem.quantity, Linear), "it is for the rates of linear receivers"

    def cost(self, problem: SequenceProblem) -> float:
        return _FIRST_WINDOWS

    def prepare(self, problem: SequenceProblem) -> Averages:
        receiver, settings = cast(Linear, problem.quantity), problem.settings
        slope = _SLOPE * len(receiver.terms(problem.example).stream)
        aim = min(_ERROR, settings.tol / 2) / slope
        response, distance, work = equalized(receiver, problem.sequence, aim, settings.budget / 2)
        levels = receiver.levels(problem.example)
        # A faint signal scales every loss down.
        faintness = min(response.amplitude**2 * float(levels.variances.sum()) * 4, 1)
        error = slope * distance * faintness if math.isfinite(distance) else math.inf
        grids = DemapperGrids(problem, response.outputs(levels))
        found = grids.rates(error)
        if distance > aim:
            found.advice = (
                "The equalizer's response outlasts the longest window, as it does near a null of "
                "the taps. Raise " + option("tol") + " or " + option("max_nodes") + "."
            )
        elif grids.work[0] > settings.allowance:
            found.advice = (
                "The constellation has too many points for the work limit, or rare ones that lie "
                "too far out. Raise " + option("max_nodes") + ", or leave the rarest points out."
            )
        return replace(found, work=found.work + work)
