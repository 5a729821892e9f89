"""A rate as automatic differentiation asks for it: the value now, and perhaps its slopes later."""

from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.job import Job, open_job
from mixent.evaluation.linear import blocks
from mixent.evaluation.options import DEFAULT_TOL, Options, read_options
from mixent.evaluation.rates import checked_metric
from mixent.evaluation.solve import solve
from mixent.gradients.chain_rule import in_own_inputs, is_cut, like
from mixent.gradients.rate_slopes import (
    Effort,
    check_resolvable,
    is_integrated,
    slopes_at,
)
from mixent.gradients.slopes import Slopes
from mixent.methods.problem import MatrixProblem
from mixent.models.channel import Channel, stack_of
from mixent.search.batch import Batch

_STEP_SAMPLES = 2048  # training averages over its steps, so each can be rough


class DifferentiableRate:
    """Of a channel at 0 dB, whose streams share one constellation."""

    def __init__(self, channel: Channel, metric: str, options: Options) -> None:
        self.channel, self.quantity = channel, checked_metric(channel, metric)
        request = read_options(options, DEFAULT_TOL * channel.streams)
        if all(options.get(name) is None for name in ("tol", "rtol", "samples")):
            request = replace(request, settings=replace(request.settings, samples=_STEP_SAMPLES))
        self.request, self.effort = request, Effort.asked(request.method, request.settings)
        self.slopes: Slopes | None = None

    def value(self) -> Array:
        """With the shape of the stack. On a grid it is the very sum that the slopes belong to."""
        channel = self.channel
        if is_integrated(channel, stack_of(channel), self.quantity, self.effort):
            self.rates = np.maximum(self._slopes(of_inputs=True).rate, 0)
        else:
            with open_job(self.request) as job:
                parts = [self._sampled(job, *block) for block in blocks(channel, np.zeros(1))]
            self.rates = np.maximum(np.concatenate(parts), 0)
        return np.reshape(self.rates * self.request.scale, channel.batch_shape)

    def weighted_slopes(self, weights: Array, of_inputs: bool) -> tuple[Array, Array, Array]:
        """The derivatives of the weighted sum of the values: in H, points and probabilities."""
        channel, slopes = self.channel, self._slopes(of_inputs)
        is_flat = is_cut(channel, self.quantity, self.rates)
        weights = weights.ravel() * self.request.scale * ~is_flat
        by_point, by_probability = in_own_inputs(
            channel.constellations[0],
            channel.noise == "complex",
            slopes.points[0],
            slopes.probabilities[0],
        )
        by_matrix = like(channel.H, slopes.matrices) * weights[:, None, None]
        return by_matrix, np.tensordot(weights, by_point, 1), weights @ by_probability

    def _sampled(self, job: Job, numbers: Array, batch: Batch) -> Array:
        """Within the rough limits only: the tight ones tabulate each new constellation first."""
        settings, quantity = job.request.settings, self.quantity
        check_resolvable(batch)
        problem = MatrixProblem(quantity, job.request.method, settings, batch)
        return solve(job, replace(problem, is_rough=True), numbers).value

    def _slopes(self, of_inputs: bool) -> Slopes:
        if self.slopes is None:
            stack = stack_of(self.channel)
            problems = self.channel, stack, 0.0, np.arange(len(stack))
            with open_job(self.request) as job:
                self.slopes = slopes_at(job, *problems, self.quantity, self.effort, of_inputs)
        return self.slopes
