"""The derivatives of a channel's rate: on a grid where one serves, and otherwise from samples."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.evaluation.job import Job, job_within
from mixent.evaluation.options import problem_keys
from mixent.evaluation.routes import route_of
from mixent.gradients.chain_rule import in_own_matrices
from mixent.gradients.enumerated import enumerated_slopes, is_listable
from mixent.gradients.sampler import LEAST_K, GradientSampler, sample_work
from mixent.gradients.separate import separate_slopes, separate_work
from mixent.gradients.slopes import Slopes
from mixent.inputs.draws import child_keys
from mixent.methods.method import Method
from mixent.methods.sandwich.method import Sandwich
from mixent.metrics.quantity import Quantity
from mixent.models.channel import Channel, batch_of, block_size, stack_of
from mixent.models.fading_channel import FadingChannel, draw_matrices, example_of
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch

DEFAULT_SAMPLES = 2**15  # about 1% of error in a small channel's derivative in H
SAMPLES_A_MATRIX = 16  # at least; about what factoring one costs
_EXACT_WORTH = 3  # samples of a search; an exact posterior usually has an eighth of the variance
_SAFE_GAIN = 1e8  # of an entry: far below the gain at which a column may be blurred
_QUICK_GRID = 1e9  # a few seconds; past that, sampling is the better buy


class Effort(NamedTuple):
    """What one result may take."""

    samples: int | None  # by default, as many as `work` allows, up to DEFAULT_SAMPLES
    work: float
    k: int | None = None  # by default, raised until the gap is small beside the sampling error
    may_integrate: bool = True  # or list all inputs, in place of the search
    is_rough: bool = False  # whether five digits of an integral are enough
    is_for_a_step: bool = False  # whether `samples` may be fewer, where each is worth more

    @classmethod
    def asked(cls, method: Method, settings: Settings) -> "Effort":
        if isinstance(method, Sandwich):
            return cls(settings.samples, settings.budget, method.k, may_integrate=False)
        return cls(settings.samples, settings.budget)


def fixed_example(channel: object) -> Channel:
    """The channel, or one with the inputs and noise of a fading one. Other kinds are refused."""
    if isinstance(channel, FadingChannel):
        return example_of(channel)
    if not isinstance(channel, Channel):
        route_of(channel)  # refuses what is no channel
        raise InputError(
            f"A gradient takes a Channel or a FadingChannel, not {type(channel).__name__}, since "
            "it is taken in the entries of a matrix. For taps, use their circulant matrix, whose "
            "rate per stream tends to that of the filter as it grows."
        )
    return channel


def check_resolvable(batch: Batch) -> None:
    peak = max(float(np.abs(c.points).max()) for c in set(batch.constellations))
    if np.abs(batch.matrices).max() * peak > _SAFE_GAIN and (batch.resolvable_share < 1).any():
        raise InputError(
            "At this gain, rounding cannot tell nearly dependent columns of H apart, so the "
            "gradient cannot be computed. Lower the SNR, or check the scale of H."
        )


def is_integrated(channel: Channel, matrices: Array, quantity: Quantity, effort: Effort) -> bool:
    """Whether a grid serves all these matrices, at a cost that is worth it."""
    size = block_size(channel)
    blocks = (matrices[start : start + size] for start in range(0, len(matrices), size))
    batches = (batch_of(channel, block, np.zeros(len(block))) for block in blocks)
    return all(_grid_serves(batch, quantity, effort) for batch in batches)


def _grid_serves(batch: Batch, quantity: Quantity, effort: Effort) -> bool:
    most = min(effort.work, _QUICK_GRID)
    return effort.may_integrate and separate_work(batch, quantity, effort.is_rough) <= most


def is_enumerated(channel: Channel, effort: Effort) -> bool:
    """Whether samples, where they are needed, get their posteriors from a sum over all inputs."""
    return effort.may_integrate and is_listable(channel.constellations)


def slopes_at(
    job: Job,
    channel: Channel,
    matrices: Array,
    snr: float,
    numbers: Array,
    quantity: Quantity,
    effort: Effort,
    of_inputs: bool = True,
) -> Slopes:
    """At matrices in place of the channel's own, with `Slopes.matrices` the derivative in those.

    Equal numbers share draws.
    """
    size, parts = block_size(channel), []
    for start in range(0, len(matrices), size):
        block = matrices[start : start + size]
        batch = batch_of(channel, block, np.full(len(block), snr))
        check_resolvable(batch)
        part = job_within(job, start / len(matrices), (start + len(block)) / len(matrices))
        own = numbers[start:][:size]
        if _grid_serves(batch, quantity, effort):
            found = separate_slopes(batch, quantity, effort.is_rough, part.report)
        elif is_enumerated(channel, effort):
            worth = _EXACT_WORTH if effort.is_for_a_step else 1
            count = math.ceil(_sample_count(batch, quantity, effort) / worth)
            draws = problem_keys(job.request.seed, own), count
            found = enumerated_slopes(batch, quantity, *draws, job.request.workers, part.report)
        else:
            found = _sampled(part, batch, own, quantity, effort, of_inputs)
        parts.append(found._replace(matrices=in_own_matrices(channel, batch, found.matrices)))
    rates, by_matrix, by_point, by_probability = zip(*parts, strict=True)
    return Slopes(
        np.concatenate(rates),
        np.concatenate(by_matrix),
        [np.concatenate(entry) for entry in zip(*by_point, strict=True)],
        [np.concatenate(entry) for entry in zip(*by_probability, strict=True)],
    )


def mean_slopes(
    job: Job, channel: FadingChannel, snr: float, quantity: Quantity, effort: Effort, whole: bool
) -> Slopes:
    """One row for the mean over the matrices, though `Slopes.matrices` has one for each.

    With `whole`, every matrix of a stack takes part. Otherwise they are drawn.
    """
    example = example_of(channel)
    first = batch_of(example, stack_of(example)[:1], np.array([snr]))
    samples = _sample_count(first, quantity, effort)
    if whole and not callable(channel.source):
        matrices = channel.source
    else:
        matrices = some_matrices(channel, math.ceil(samples / SAMPLES_A_MATRIX), job.request.seed)
    count = len(matrices)
    each = max(math.ceil(samples / count), SAMPLES_A_MATRIX)
    work = min(effort.work, _QUICK_GRID) / count
    shared = effort._replace(samples=each, work=work, k=effort.k or LEAST_K)
    found = slopes_at(job, example, matrices, snr, np.arange(count), quantity, shared)
    return Slopes(
        found.rate.mean(keepdims=True),
        found.matrices / count,
        [entry.mean(axis=0, keepdims=True) for entry in found.points],
        [entry.mean(axis=0, keepdims=True) for entry in found.probabilities],
    )


def some_matrices(channel: Channel | FadingChannel, count: int, seed: int) -> Array:
    """That many draws of H, or all its matrices if there are no more."""
    if isinstance(channel, Channel):
        return stack_of(channel)
    if not callable(channel.source) and len(channel.source) <= count:
        return channel.source
    root = problem_keys(seed, np.array([count]))  # a number that no matrix has
    return draw_matrices(channel, child_keys(root, 0, count))


def _sample_count(batch: Batch, quantity: Quantity, effort: Effort) -> int:
    if effort.samples:
        return effort.samples
    work = sample_work(quantity.levels(batch), quantity, effort.k or LEAST_K)
    return int(np.clip(effort.work / work, SAMPLES_A_MATRIX, DEFAULT_SAMPLES))


def _sampled(
    job: Job, batch: Batch, numbers: Array, quantity: Quantity, effort: Effort, of_inputs: bool
) -> Slopes:
    sampler = GradientSampler(batch, quantity, effort.k, of_inputs)
    samples = max(_sample_count(batch, quantity, effort), SAMPLES_A_MATRIX)
    # The limit may hold K down, but never the number of samples.
    work = math.ceil(max(effort.work, 4 * samples * sampler.costs[0, 0]))
    settings = Settings(job.request.settings.tol, samples=samples, max_nodes=work)
    least, most = (np.full(len(batch), end) for end in quantity.extremes(batch))
    fixed = job.asking(settings=replace(settings, least_reported=quantity.least_reported))
    return sampler.slopes(fixed.run(sampler, numbers, (least, most)))
