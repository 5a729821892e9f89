"""The path that computes nothing more, where the certain limits are as close as was asked."""

from dataclasses import replace

import numpy as np

from mixent.methods.method import Method, Prepared
from mixent.methods.path import Assumptions, Path
from mixent.methods.problem import Problem
from mixent.sampling.sampler import Averages


class CertainLimits(Path[Problem]):
    name = "Certain limits"
    kind = Problem
    draws_samples = False
    is_short_cut = True

    def is_open_to(self, method: Method) -> bool:
        return method.stops_at_limits

    def assumptions(self, problem: Problem) -> Assumptions:
        yield not problem.is_drawn, "each drawn matrix has limits of its own"
        yield not problem.settings.samples, "a number of samples was asked for"
        yield problem.can_afford_limits, "finding them would pass the work limit"
        yield problem.is_met_by_limits, "the simple bounds that always hold are too far apart"
        yield not problem.limits_rest_on_law, "a fading model's limits are checked by drawing"
        first = problem.example.subset(np.arange(len(problem.example)) == 0)
        has_terms = problem.quantity.terms_within_limits(first) is not None
        yield has_terms, "they say nothing of each stream's share"

    def cost(self, problem: Problem) -> float:
        return 0.0  # every other path is cut to the limits, and so needs them too

    def set_up_work(self, problem: Problem) -> float:
        return 0.0

    def prepare(self, problem: Problem) -> Prepared:
        floor, ceiling = problem.settings.reported(*problem.limits)
        place = problem.quantity.place_within(floor, ceiling, problem.settings.goal(ceiling))
        found = Averages.settled(floor, ceiling, place, problem.terms_within_limits(place))
        return replace(found, raw={"lower": problem.limits[0], "upper": problem.limits[1]})
