"""The route of a `Channel`: one result for each matrix and SNR, in blocks of bounded memory."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.block_threads import solve_blocks, thread_count
from mixent.evaluation.job import Job
from mixent.evaluation.route import Route
from mixent.evaluation.set_up import can_afford_limits, interruptible_set_up, unsampled
from mixent.evaluation.trial import Block
from mixent.methods.integrals.quadrature import Quadrature
from mixent.methods.method import Method
from mixent.metrics.quantity import Quantity
from mixent.models.channel import Channel, batch_of, stack_of
from mixent.sampling.sampler import Averages, Outcome
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch

_BLOCK_DOUBLES = 2**21  # in a block's largest array
_BLOCK_PROBLEMS = 1024  # enough to hide Python's overhead
_BLOCKS_IN_MEMORY = 2  # problems that a block must have room for, for each that runs at once
_ROUGH_ENOUGH = 1e-4  # a relative width at which quadrature gains nothing from tight limits


@dataclass
class LinearRoute(Route):
    """A matrix keeps its draws at every SNR, which makes its curve smooth."""

    channel: Channel
    uses_scipy = False

    def __post_init__(self) -> None:
        self.shape = self.channel.batch_shape

    def evaluate(self, job: Job, snr: Array, quantity: Quantity) -> tuple[Method, list[Averages]]:
        method = self.settle(job.request.method, quantity, job.request.settings)
        total, size = math.prod(self.shape) * len(snr), block_size(self.channel)
        room = max(size // _BLOCKS_IN_MEMORY, 1 + (_doubles(self.channel) <= _BLOCK_DOUBLES))
        threads = min(thread_count(job), total, room)
        count = threads * math.ceil(total / size / threads)
        size = math.ceil(total / count)
        tasks = (
            partial(solve, method=method, batch=batch, numbers=numbers, quantity=quantity)
            for numbers, batch in blocks(self.channel, snr, size)
        )
        return method, solve_blocks(job, tasks, math.ceil(total / size), threads)

    def evaluate_at(
        self, job: Job, numbers: Array, snr: Array, quantity: Quantity
    ) -> tuple[Method, list[Averages]]:
        matrices = stack_of(self.channel)[numbers]
        return solve_each(job, self.channel, matrices, snr, numbers, quantity)

    def settle(self, method: Method, quantity: Quantity, settings: Settings) -> Method:
        for _, batch in blocks(self.channel, np.zeros(1)):
            chosen = interruptible_set_up(
                batch, partial(method.choose, batch, quantity, settings, False)
            )
            if isinstance(method, Quadrature) or not isinstance(chosen, Quadrature):
                break  # only quadrature must suit every matrix
        return chosen

    def gaussian_bound(self, snr: Array) -> Array:
        batches = (batch for _, batch in blocks(self.channel, snr))
        return np.concatenate(
            [interruptible_set_up(b, partial(getattr, b, "gaussian_bound")) for b in batches]
        )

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


def block_size(channel: Channel) -> int:
    """How many problems are prepared at once."""
    return int(np.clip(_BLOCK_DOUBLES // _doubles(channel), 1, _BLOCK_PROBLEMS))


def _doubles(channel: Channel) -> int:
    """Of one problem, in a block's largest array."""
    rows, columns = channel.H.shape[-2:]
    return int(4 * (rows + columns) * columns)


def solve_each(
    job: Job, channel: Channel, matrices: Array, snr: Array, numbers: Array, quantity: Quantity
) -> tuple[Method, list[Averages]]:
    """Matrices in place of the channel's own, each at its SNR. Equal numbers share draws."""
    size, parts = block_size(channel), []
    for start in range(0, len(matrices), size):
        here = slice(start, start + size)
        batch = batch_of(channel, matrices[here], snr[here])
        method = job.request.method.choose(batch, quantity, job.request.settings, fades=False)
        parts.append(solve(job, method, batch, numbers[here], quantity))
    return method, parts


def solve(
    job: Job,
    method: Method,
    batch: Batch,
    numbers: Array,
    quantity: Quantity,
) -> Averages:
    """Run one block. Where rounding would decide the answer, bound it from a lower SNR."""
    settings, reduction = job.request.settings, batch.resolvable_share
    safe = batch if (reduction == 1).all() else batch.scaled(reduction)
    if isinstance(method, Quadrature):
        averages = _integrate(job, method, safe, numbers, quantity)
    else:
        averages = _estimate(job, method, safe, numbers, quantity)
    if safe is not batch:
        floor, ceiling = _reported(quantity, quantity.rough_limits(batch))
        if quantity.rises_with_snr:
            averages.upper = np.where(reduction < 1, ceiling, averages.upper)
        else:
            averages.lower = np.where(reduction < 1, floor, averages.lower)
        is_wide = (reduction < 1) & (averages.upper - averages.lower > 2 * settings.tol)
        averages.outcome = np.where(is_wide, Outcome.ROUNDING, averages.outcome)
    return averages


def _reported(quantity: Quantity, limits: tuple[Array, Array]) -> tuple[Array, Array]:
    floor, ceiling = np.maximum(limits, quantity.least_reported)
    return floor, ceiling


def _integrate(
    job: Job, method: Method, batch: Batch, numbers: Array, quantity: Quantity
) -> Averages:
    prepared = interruptible_set_up(
        batch, partial(method.linear, batch, quantity, job.request.settings)
    )
    floor, ceiling = interruptible_set_up(batch, partial(quantity.rough_limits, batch))
    if isinstance(prepared, Averages):
        is_wide = prepared.upper - prepared.lower > _ROUGH_ENOUGH * np.abs(prepared.value)
        if is_wide.any():
            floor, ceiling = floor.copy(), ceiling.copy()
            floor[is_wide], ceiling[is_wide] = quantity.limits(batch.subset(is_wide))
    return job.run(prepared, numbers, _reported(quantity, (floor, ceiling)))


def _estimate(
    job: Job, method: Method, batch: Batch, numbers: Array, quantity: Quantity
) -> Averages:
    """Sample only where the certain limits are too far apart."""
    settings, parts = job.request.settings, []
    if not can_afford_limits(batch, settings):
        least, most = (np.full(len(batch), end) for end in quantity.extremes(batch))
        return unsampled(batch, method, _reported(quantity, (least, most)), settings.tol)
    floor, ceiling = _reported(
        quantity, interruptible_set_up(batch, partial(quantity.limits, batch))
    )
    is_settled = settings.is_met_by(floor, ceiling) & method.stops_at_limits
    if is_settled.any():
        limits = floor[is_settled], ceiling[is_settled]
        place = quantity.place_within(*limits, settings.goal(limits[1]))
        if (terms := quantity.terms_within_limits(batch.subset(is_settled), place)) is None:
            is_settled[:] = False
        else:
            parts.append((is_settled, Averages.settled(*limits, place, terms)))
    is_open = ~is_settled
    if is_open.any():
        goal = settings.goal(floor[is_open])
        if integrated := method.integrate(batch.subset(is_open), quantity, settings, goal):
            is_done, averages = is_open.copy(), integrated[1]
            is_done[is_open] = integrated[0]
            averages.clip(floor[is_done], ceiling[is_done], settings.tol)
            parts.append((is_done, averages))
            is_open &= ~is_done
    if is_open.any():
        limits = floor[is_open], ceiling[is_open]
        block = Block(job, batch.subset(is_open), numbers[is_open], quantity, limits, (0, 1))
        parts.append((is_open, block.solve(method)))
    elif job.report:
        job.report(1)
    return Averages.merged(parts)
