"""The derivatives of a rate in the terms of a `Batch`, and what the ways to them share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.constellation import Constellation
from mixent.search.alphabets import real_points
from mixent.search.batch import Batch

_COUNT, _DENSITY, _PULL = 0, 1, slice(2, None)  # what is summed for each point
_ROUNDING = 1e-14


class Slopes(NamedTuple):
    """One row for each problem, in nats, with the points taken as they are and no cut at 0.

    The lists have one entry if all streams share a constellation, and otherwise one per stream.
    """

    rate: Array
    matrices: Array  # in the real, whitened matrices
    points: list[Array]  # (problems, M, real dimensions)
    probabilities: list[Array]  # (problems, M), up to a constant; 0 where the probability is 0


class Stream(NamedTuple):
    entry: int  # of the lists in `Slopes`
    constellation: Constellation
    points: Array  # (M, real dimensions)
    inputs: slice  # its columns of the real matrices


def entries_of(constellations: tuple[Constellation, ...]) -> tuple[Constellation, ...]:
    """The constellation behind each entry of the lists."""
    return constellations[:1] if len(set(constellations)) == 1 else constellations


def streams_of(batch: Batch) -> Iterator[Stream]:
    is_shared, first = len(entries_of(batch.constellations)) == 1, 0
    for number, constellation in enumerate(batch.constellations):
        points = real_points(constellation, batch.noise.is_complex)
        inputs = slice(first, first := first + points.shape[1])
        yield Stream(0 if is_shared else number, constellation, points, inputs)


def zero_slopes(batch: Batch) -> Slopes:
    shapes = {stream.entry: (len(batch), *stream.points.shape) for stream in streams_of(batch)}
    return Slopes(
        np.zeros(len(batch)),
        np.zeros(batch.matrices.shape),
        [np.zeros(shape) for shape in shapes.values()],
        [np.zeros(shape[:2]) for shape in shapes.values()],
    )


def slopes_from_means(
    batch: Batch, density: Array, products: Array, tables: dict[int, Array], samples: Array
) -> Slopes:
    """From the sampled means of the density and of s e^T, which is symmetric.

    For each point of an entry, `tables` has the means of 1, the density and B^T B s, counting
    only where that point was sent. The derivatives of an entry without a table are left at 0.
    """
    matrices, products = batch.matrices, (products + products.mT) / 2
    by_matrix = matrices @ products
    by_matrix *= np.abs(by_matrix) > _ROUNDING * (np.abs(matrices) @ np.abs(products))
    slopes = zero_slopes(batch)._replace(rate=density, matrices=by_matrix)

    streams, by_column = list(streams_of(batch)), (by_matrix * matrices).sum(axis=1)
    for entry, table in tables.items():
        own = [stream for stream in streams if stream.entry == entry]
        mass = own[0].constellation.probabilities
        excess = table[:, :, _DENSITY] - table[:, :, _COUNT] * density[:, None]
        # Each sample is part of the mean that it is measured from.
        excess *= (samples / np.maximum(samples - 1, 1))[:, None]
        slopes.probabilities[entry] = excess / np.where(mass > 0, mass, 1)
        by_gain = np.sum([by_column[:, stream.inputs].sum(axis=1) for stream in own], axis=0)
        slopes.points[entry] = _steadied(table[:, :, _PULL], own[0].points, mass, by_gain)
    return slopes


def _steadied(by_point: Array, points: Array, mass: Array, by_gain: Array) -> Array:
    """Put in what is known better: a shift of all points does nothing, and a stretch is a gain."""
    apart = points - mass @ points
    by_point = by_point - mass[:, None] * by_point.sum(axis=1, keepdims=True)
    missing = by_gain - (by_point * apart).sum(axis=(1, 2))
    variance = mass @ (apart**2).sum(axis=1)
    return np.asarray(
        by_point + np.multiply.outer(missing, mass[:, None] * apart / (variance or 1))
    )


def through_scaling(
    points: Array, probabilities: Array, by_point: Array, by_probability: Array
) -> tuple[Array, Array]:
    """The derivatives when the probabilities are scaled to their sum and the points to their mean
    energy, after any change. They may have leading axes; `points` are real rows, already scaled."""
    energy = (points**2).sum(axis=1)
    price = (by_point * points).sum(axis=(-2, -1))[..., None] / (probabilities @ energy or 1)
    by_point = by_point - (price * probabilities)[..., None] * points
    return by_point, centred(by_probability - price * energy / 2, probabilities)


def centred(by_probability: Array, probabilities: Array) -> Array:
    """The derivative when the probabilities are scaled to their sum after any change."""
    mean = (by_probability @ probabilities)[..., None]
    return np.asarray((by_probability - mean) * (probabilities > 0))
