"""The route of a `Channel`: one result for each matrix and SNR, in blocks of bounded memory."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.block_threads import solve_blocks, thread_count
from mixent.evaluation.job import Job
from mixent.evaluation.route import Route, answer, question_of
from mixent.methods.problem import MatrixProblem, set_up_size
from mixent.metrics.quantity import Quantity
from mixent.models.channel import BLOCK_DOUBLES, Channel, batch_of, block_size, doubles_of, stack_of
from mixent.sampling.sampler import Averages, Outcome
from mixent.sampling.waiting import interruptibly
from mixent.search.batch import Batch

_BLOCKS_IN_MEMORY = 2  # problems that a block must have room for, for each that runs at once


@dataclass
class LinearRoute(Route):
    """A matrix keeps its draws at every SNR, which makes its curve smooth."""

    channel: Channel
    uses_scipy = False

    def __post_init__(self) -> None:
        self.shape = self.channel.batch_shape

    def evaluate(self, job: Job, snr: Array, quantity: Quantity) -> list[Averages]:
        total, size = math.prod(self.shape) * len(snr), block_size(self.channel)
        room = max(size // _BLOCKS_IN_MEMORY, 1 + (doubles_of(self.channel) <= BLOCK_DOUBLES))
        threads = min(thread_count(job), total, room)
        count = threads * math.ceil(total / size / threads)
        size = math.ceil(total / count)
        tasks = (
            partial(solve_batch, batch=batch, numbers=numbers, quantity=quantity)
            for numbers, batch in blocks(self.channel, snr, size)
        )
        return solve_blocks(job, tasks, math.ceil(total / size), threads)

    def problem(self, job: Job, snr: Array, quantity: Quantity) -> MatrixProblem:
        batch = batch_of(self.channel, stack_of(self.channel)[:1], snr)
        return MatrixProblem(*question_of(job, quantity), batch)

    def evaluate_at(
        self, job: Job, numbers: Array, snr: Array, quantity: Quantity
    ) -> list[Averages]:
        matrices = stack_of(self.channel)[numbers]
        return solve_each(job, self.channel, matrices, snr, numbers, quantity)

    def gaussian_bound(self, snr: Array) -> Array:
        steps = ((b, partial(getattr, b, "gaussian_bound")) for _, b in blocks(self.channel, snr))
        return np.concatenate([interruptibly(s) if set_up_size(b) else s() for b, s in steps])

    def unit_gain_snr(self) -> Array:
        gains = (batch.gaussian_gain for _, batch in blocks(self.channel, np.zeros(1)))
        energy = np.concatenate([(gain**2).sum(axis=1).mean(axis=1) for gain in gains])
        return np.asarray(-10 * np.log10(np.where(energy > 0, energy, 1)))


def blocks(channel: Channel, snr: Array, size: int = 0) -> Iterator[tuple[Array, Batch]]:
    """Runs of (matrix, SNR) pairs, with the number of each pair's matrix."""
    stack = stack_of(channel)
    size, total = size or block_size(channel), len(stack) * len(snr)
    for start in range(0, total, size):
        numbers, point = np.divmod(np.arange(start, min(start + size, total)), len(snr))
        yield numbers, batch_of(channel, stack[numbers], snr[point])


def solve_each(
    job: Job, channel: Channel, matrices: Array, snr: Array, numbers: Array, quantity: Quantity
) -> list[Averages]:
    """Matrices in place of the channel's own, each at its SNR. Equal numbers share draws."""
    size, parts = block_size(channel), []
    for start in range(0, len(matrices), size):
        here = slice(start, start + size)
        batch = batch_of(channel, matrices[here], snr[here])
        parts.append(solve_batch(job, batch, numbers[here], quantity))
    return parts


def solve_batch(job: Job, batch: Batch, numbers: Array, quantity: Quantity) -> Averages:
    """Run one block. Where rounding would decide the answer, bound it from a lower SNR."""
    is_blurred = batch.resolvable_share < 1
    safe = batch.scaled(batch.resolvable_share) if is_blurred.any() else batch
    problem = MatrixProblem(*question_of(job, quantity), safe)
    averages = answer(job, problem, numbers)
    if is_blurred.any():
        floor, ceiling = problem.settings.reported(*quantity.rough_limits(batch))
        if quantity.rises_with_snr:
            averages.upper = np.where(is_blurred, ceiling, averages.upper)
        else:
            averages.lower = np.where(is_blurred, floor, averages.lower)
        accepted = problem.settings.accepted(averages.value)
        is_wide = is_blurred & (averages.upper - averages.lower > 2 * accepted)
        averages.outcome = np.where(is_wide, Outcome.ROUNDING, averages.outcome)
    return averages
