"""A toy path. Its line in `PATHS` is `WeakSignal(),`."""

from dataclasses import replace

from mixent.methods.path import Path
from mixent.methods.problem import Problem
from mixent.metrics.gaussian_rate import GAUSSIAN_RATE
from mixent.metrics.information import INFORMATION
from mixent.sampling.sampler import Averages


def ceiling(problem):
    return replace(problem, quantity=GAUSSIAN_RATE).limits[1]


class WeakSignal(Path):
    """The information lies between 0 and the rate of Gaussian inputs."""

    name = "Weak signal"
    kind = Problem
    draws_samples = False
    is_short_cut = True

    def assumptions(self, problem):
        yield problem.quantity == INFORMATION, "it is for the mutual information"
        yield not problem.is_drawn, "it is for a whole result"
        yield ceiling(problem) <= problem.settings.tol, "the signal is too strong"

    def cost(self, problem):
        return 0.0

    def prepare(self, problem):
        top = ceiling(problem)
        return Averages.certain(0 * top, top, top)
