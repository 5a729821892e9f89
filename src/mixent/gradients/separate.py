"""The derivatives of streams that do not interfere, each on a grid of its own."""

import math
from collections.abc import Callable

import numpy as np

from mixent.gradients.grid import MOST_AXES, grid_for, grid_work, integrate
from mixent.gradients.slopes import Slopes, Stream, streams_of, zero_slopes
from mixent.metrics.quantity import Quantity
from mixent.search.batch import Batch

_ORTHOGONAL = 1e-13  # a smaller cosine between two columns is rounding


def separate_work(batch: Batch, quantity: Quantity, is_rough: bool) -> float:
    """About the work of one problem, or infinity where a grid does not serve."""
    streams, work = list(streams_of(batch)), 0.0
    if len(streams) > 1 and _interfere(batch, streams):
        return math.inf
    for stream in streams:
        (count, axes), labels = stream.points.shape, stream.constellation.labels
        bits = labels.shape[1] if quantity.needs_labels and labels is not None else 0
        grid = grid_for(axes, is_rough)
        work += grid_work(count, bits, axes, grid) if axes <= MOST_AXES else math.inf
    return work


def _interfere(batch: Batch, streams: list[Stream]) -> bool:
    gram = batch.matrices.mT @ batch.matrices
    norm = np.sqrt(np.einsum("pii->pi", gram))
    coupled = (np.abs(gram) > _ORTHOGONAL * norm[:, :, None] * norm[:, None, :]).any(axis=0)
    for stream in streams:
        coupled[stream.inputs, stream.inputs] = False
    return bool(coupled.any())


def separate_slopes(
    batch: Batch, quantity: Quantity, is_rough: bool, report: Callable[[float], None] | None
) -> Slopes:
    """A change that makes streams interfere costs nothing to first order, so this is all of it."""
    slopes = zero_slopes(batch)
    for number, (entry, constellation, points, inputs) in enumerate(streams_of(batch)):
        labels = constellation.labels if quantity.needs_labels else None
        grid = grid_for(points.shape[1], is_rough)
        factors = zip(*np.linalg.qr(batch.matrices[:, :, inputs]), strict=True)
        for problem, (axes, triangle) in enumerate(factors):
            found = integrate(points @ triangle.T, constellation.probabilities, labels, grid)
            slopes.rate[problem] += found.rate
            slopes.matrices[problem, :, inputs] = axes @ found.centres.T @ points
            slopes.points[entry][problem] += found.centres @ triangle
            slopes.probabilities[entry][problem] += found.probabilities
            if report:
                report((number + (problem + 1) / len(batch)) / len(batch.constellations))
    return slopes
