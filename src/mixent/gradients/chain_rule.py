"""From derivatives in a `Batch` back to those in the caller's own H, points and probabilities."""

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import complex_covariances, complex_vectors
from mixent.gradients.slopes import centred, through_scaling
from mixent.inputs.constellation import Constellation
from mixent.metrics.quantity import Quantity
from mixent.models.channel import Channel, batch_of, stack_of
from mixent.search.alphabets import real_points
from mixent.search.batch import Batch

_ROUNDING = 1e-9  # nat


def in_own_matrices(channel: Channel, batch: Batch, by_matrix: Array) -> Array:
    """Back through the SNR, the whitening and the real form."""
    noise, share = batch.noise, channel.H.shape[-1] if channel.power == "total" else 1
    real = noise.whiten(by_matrix, transposed=True) * np.sqrt(batch.rho / share)[:, None, None]
    return complex_covariances(real) if noise.is_complex else real


def in_own_inputs(
    constellation: Constellation, is_complex: bool, by_point: Array, by_probability: Array
) -> tuple[Array, Array]:
    """The derivatives in the points and probabilities that the constellation was made from."""
    mass = constellation.probabilities
    if constellation.normalize:
        points = real_points(constellation, is_complex)
        by_point, by_probability = through_scaling(points, mass, by_point, by_probability)
    by_point = complex_vectors(by_point) if is_complex else by_point
    by_point = like(constellation.points, by_point).reshape(-1, *constellation.points.shape)
    return by_point * constellation.scale, centred(by_probability, mass)


def entropy_slope(constellation: Constellation) -> Array:
    """The derivative of its entropy in its probabilities, in nats. The NGMI takes that off."""
    place = np.unique(constellation.points, axis=0, return_inverse=True)[1].ravel()
    mass = np.bincount(place, constellation.probabilities)[place]
    return centred(-np.log(np.where(mass > 0, mass, 1)), constellation.probabilities)


def like(values: Array, derivative: Array) -> Array:
    """The derivative in real values is real, and that in complex ones complex."""
    return derivative.astype(complex) if np.iscomplexobj(values) else derivative.real


def is_cut(channel: Channel, quantity: Quantity, rate: Array) -> Array:
    """Where the GMI is cut at 0, and so flat. Only bits that depend on each other take it below."""
    if (rate > 0).all():
        return np.zeros(rate.shape, bool)
    least, _ = quantity.extremes(batch_of(channel, stack_of(channel)[:1], np.zeros(1)))
    return np.asarray((rate <= 0) & (least < -_ROUNDING))
