"""The route of a `FadingChannel`: the mean of a quantity over its matrices."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.block_threads import solve_blocks, thread_count
from mixent.evaluation.job import Job, job_within
from mixent.evaluation.linear import LinearRoute
from mixent.evaluation.paths import PATHS
from mixent.evaluation.route import Route, answer, question_of
from mixent.methods.fading.problem import FadingProblem
from mixent.metrics.quantity import Quantity
from mixent.models.channel import stack_of
from mixent.models.fading_channel import FadingChannel, example_of
from mixent.sampling.sampler import Averages

_MOST_LIMITS = 2**23  # of a stack's matrices at several SNRs, held at once


@dataclass
class FadingRoute(Route):
    """The matrix is sampled with the input and the noise, and every SNR sees the same draws."""

    channel: FadingChannel

    def __post_init__(self) -> None:
        self.each = LinearRoute(example_of(self.channel))

    def evaluate(self, job: Job, snr: Array, quantity: Quantity) -> list[Averages]:
        count = len(stack_of(self.each.channel))
        if count == 1 and not callable(self.channel.source):
            return self.each.evaluate(job, snr, quantity)
        step, parts = max(1, _MOST_LIMITS // count), []
        for start in range(0, len(snr), step):
            problem = self.problem(job, snr[start:][:step], quantity)
            share = job_within(job, start / len(snr), (start + len(problem)) / len(snr))
            parts.append(answer(share, problem, np.zeros(len(problem), int)))
        return parts

    def problem(self, job: Job, snr: Array, quantity: Quantity) -> FadingProblem:
        question = question_of(job, quantity)
        return FadingProblem(*question, self.channel, snr, PATHS, partial(_shared, job))

    def gaussian_bound(self, snr: Array) -> Array | None:
        if callable(self.channel.source):
            return None
        return np.array([self.each.gaussian_bound(point[None]).mean() for point in snr])

    def unit_gain_snr(self) -> Array:
        return np.median(self.each.unit_gain_snr(), keepdims=True)


def _shared(job: Job, tasks: Iterable[Callable[[], Array]], count: int) -> list[Array]:
    blocks = (partial(lambda task, _: task(), task) for task in tasks)
    return solve_blocks(replace(job, report=None), blocks, count, thread_count(job))
