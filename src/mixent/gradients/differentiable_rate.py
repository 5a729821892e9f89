"""A rate as automatic differentiation asks for it: the value now, and perhaps its slopes later.

All the arithmetic of `mixent.torch.rate` is here, on arrays, so that it is tested without PyTorch.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.arrays import Array, finite_array
from mixent.base.errors import InputError
from mixent.base.limits import MAX_RESULTS, check_limit
from mixent.evaluation.curve import per_label_bit
from mixent.evaluation.job import Job, open_job
from mixent.evaluation.linear import blocks
from mixent.evaluation.options import DEFAULT_TOL, Options, read_options
from mixent.evaluation.rates import differentiable_rate
from mixent.evaluation.solve import solve
from mixent.gradients.chain_rule import entropy_slope, in_own_inputs, is_cut, like
from mixent.gradients.rate_slopes import (
    Effort,
    check_resolvable,
    is_enumerated,
    is_integrated,
    slopes_at,
)
from mixent.gradients.slopes import Slopes
from mixent.inputs.constellation import Constellation, as_constellation
from mixent.methods.problem import MatrixProblem
from mixent.models.channel import Channel, checked_snr, stack_of
from mixent.search.batch import Batch

_STEP_SAMPLES = 2048  # training averages over its steps, so each can be rough


class Derivatives(NamedTuple):
    """In each argument, with its shape. A complex one is that in Re, plus j times that in Im."""

    H: Array
    points: Array
    snr_db: Array
    probabilities: Array


class DifferentiableRate:
    """The arguments are those of `mixent.torch.rate`."""

    def __init__(
        self,
        H: ArrayLike,
        points: ArrayLike | Constellation | str,
        snr_db: ArrayLike,
        probabilities: ArrayLike | None = None,
        labels: ArrayLike | None = None,
        *,
        metric: str = "mi",
        normalize: bool = True,
        noise: str = "complex",
        power: str = "stream",
        options: Options | None = None,
    ) -> None:
        self.H, self.snr_db, self.total_mass = finite_array(H, "H"), checked_snr(snr_db), 1.0
        if probabilities is not None:
            probabilities = finite_array(probabilities, "probabilities", real=True)
            self.total_mass = max(float(probabilities.sum()), 0) or 1.0
            probabilities = probabilities / self.total_mass
        constellation = _constellation(points, probabilities, labels, normalize)
        matrices = _at_snr(self.H, self.snr_db, constellation.dimensions)
        self.channel = Channel(matrices, constellation, noise=noise, power=power)
        self.rate, options = differentiable_rate(self.channel, metric), options or {}
        self.quantity = self.rate.quantity
        request = read_options(options, DEFAULT_TOL * self.channel.streams)
        if self.rate.label_bits:
            request = per_label_bit(request, self.rate, options)
        is_rough = options.get("tol") is None and options.get("rtol") is None
        if is_rough and request.settings.samples is None:
            request = replace(request, settings=replace(request.settings, samples=_STEP_SAMPLES))
        self.request = request
        self.effort = Effort.asked(request.method, request.settings)._replace(is_rough=is_rough)
        self.takes_any_estimate = is_rough and options.get("method", "auto") == "auto"
        self.slopes: Slopes | None = None

    def value(self) -> Array:
        """With the shape of the stack. On a grid it is the very sum that the slopes belong to."""
        channel, effort = self.channel, self.effort
        comes_with_slopes = self.takes_any_estimate and is_enumerated(channel, effort)
        if comes_with_slopes or is_integrated(channel, stack_of(channel), self.quantity, effort):
            self.rates = np.maximum(self._slopes(of_inputs=True).rate, 0)
        else:
            with open_job(self.request) as job:
                parts = [self._sampled(job, *block) for block in blocks(channel, np.zeros(1))]
            self.rates = np.maximum(np.concatenate(parts), 0)
        return np.reshape((self.rates + self.rate.shift) * self.request.scale, channel.batch_shape)

    def derivatives(self, weights: Array, of_inputs: bool = True) -> Derivatives:
        """Of the weighted sum of the values. Points and probabilities need `of_inputs`."""
        channel, slopes = self.channel, self._slopes(of_inputs)
        is_flat, whole = is_cut(channel, self.quantity, self.rates), weights.sum()
        weights = weights.ravel() * self.request.scale * ~is_flat
        by_point, by_probability = in_own_inputs(
            channel.constellations[0],
            channel.noise == "complex",
            (slopes.points[0].T @ weights).T[None],
            weights[None] @ slopes.probabilities[0],
        )
        if self.rate.label_bits:
            share = whole * self.request.scale * channel.streams
            by_probability = by_probability - share * entropy_slope(channel.constellations[0])
        by_matrix = like(channel.H, slopes.matrices) * weights[:, None, None]
        by_matrix = by_matrix.reshape(channel.H.shape)
        by_snr = (by_matrix.conj() * channel.H).real.sum(axis=(-2, -1)) * math.log(10) / 20
        by_matrix = by_matrix * _gain(self.snr_db)
        if _is_scalar(self.H):
            by_matrix = np.einsum("...ii->...", by_matrix)[..., None, None]
        return Derivatives(
            _summed_to(by_matrix, self.H.shape),
            by_point[0],
            _summed_to(by_snr, self.snr_db.shape),
            by_probability[0] / self.total_mass,
        )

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


def _constellation(
    points: ArrayLike | Constellation | str,
    probabilities: Array | None,
    labels: ArrayLike | None,
    normalize: bool,
) -> Constellation:
    """A name or a `Constellation` brings whatever is not given beside it."""
    if not isinstance(points, Constellation | str):
        return Constellation(
            points, probabilities=probabilities, labels=labels, normalize=normalize
        )
    given = as_constellation(points)
    if probabilities is None and labels is None:
        return given
    return Constellation(
        given.points,
        probabilities=given.probabilities if probabilities is None else probabilities,
        labels=given.labels if labels is None else labels,
        normalize=normalize and given.normalize,
    )


def _at_snr(H: Array, snr_db: Array, dimensions: int) -> Array:
    """sqrt(rho) H, with a scalar H spread over the dimensions of a point."""
    if H.ndim == 1:
        raise InputError(
            f"H is 1-D, with shape {H.shape}, but must be a scalar or (..., Nr, Nt). "
            "For a batch of scalar channels, pass H[:, None, None]."
        )
    try:
        shape = np.broadcast_shapes(H.shape[:-2], snr_db.shape)
    except ValueError:
        raise InputError(
            f"snr_db has shape {snr_db.shape}, which does not broadcast against the leading "
            f"axes of H, {H.shape[:-2]}. Give one SNR, or one for each matrix."
        ) from None
    check_limit(math.prod(shape), MAX_RESULTS, "results", "Split the stack, or use fewer SNRs.")
    return np.asarray((H * np.eye(dimensions) if _is_scalar(H) else H) * _gain(snr_db))


def _is_scalar(H: Array) -> bool:
    return H.shape[-2:] in ((), (1, 1))


def _gain(snr_db: Array) -> Array:
    return 10 ** (snr_db[..., None, None] / 20)


def _summed_to(derivative: Array, shape: tuple[int, ...]) -> Array:
    """The derivative in an array of this shape, from that in its broadcast form."""
    padded = (1,) * (derivative.ndim - len(shape)) + shape
    repeated = tuple(axis for axis, length in enumerate(padded) if length == 1)
    return np.reshape(derivative.sum(axis=repeated), shape)
