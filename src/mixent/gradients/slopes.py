"""The derivatives of a rate in the terms of a `Batch`, and what the ways to them share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.constellation import Constellation
from mixent.search.alphabets import real_points
from mixent.search.batch import Batch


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
