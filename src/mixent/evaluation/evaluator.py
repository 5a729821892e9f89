"""Many rough evaluations inside one call, for quantities that search: their work is metered."""

from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.job import Job
from mixent.evaluation.linear import solve_each
from mixent.evaluation.route import Route
from mixent.methods.method import Method
from mixent.metrics.quantity import Quantity
from mixent.models.channel import Channel
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings


class Evaluator:
    """`spent` is the work so far."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.spent = 0.0

    def matrices(
        self,
        channel: Channel,
        matrices: Array,
        snr: Array | float,
        numbers: Array,
        quantity: Quantity,
        method: Method,
        settings: Settings,
    ) -> Averages:
        """Matrices in place of the channel's own, each at its SNR. Equal numbers share draws."""
        job, points = self._quiet(method, settings), np.broadcast_to(snr, len(matrices))
        return self._metered(solve_each(job, channel, matrices, points, numbers, quantity))

    def results(
        self,
        route: Route,
        numbers: Array,
        snr: Array,
        quantity: Quantity,
        method: Method,
        settings: Settings,
    ) -> Averages:
        """Some of a channel's own results, each at its SNR."""
        job = self._quiet(method, settings)
        return self._metered(route.evaluate_at(job, numbers, snr, quantity))

    def report(self, fraction: float) -> None:
        if self._job.report:
            self._job.report(fraction)

    def _quiet(self, method: Method, settings: Settings) -> Job:
        return replace(self._job.asking(method=method, settings=settings), report=None)

    def _metered(self, parts: list[Averages]) -> Averages:
        found = Averages.joined(parts)
        self.spent += found.work
        return found
