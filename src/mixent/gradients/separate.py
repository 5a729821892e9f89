"""The derivatives of streams that do not interfere, each on a grid of its own."""

import math
from collections.abc import Callable

import numpy as np

from mixent.gradients.grid import MOST_AXES, fine_grid, grid_work, integrate
from mixent.gradients.slopes import Slopes, streams_of, zero_slopes
from mixent.metrics.quantity import Quantity
from mixent.search.batch import Batch

_ORTHOGONAL = 1e-13  # a smaller cosine between two columns is rounding


def separate_work(batch: Batch, quantity: Quantity) -> float:
    """About the work of one problem, or infinity where a grid does not serve."""
    gram = batch.matrices.mT @ batch.matrices
    norm = np.sqrt(np.einsum("pii->pi", gram))
    coupled = (np.abs(gram) > _ORTHOGONAL * norm[:, :, None] * norm[:, None, :]).any(axis=0)
    work = 0.0
    for stream in streams_of(batch):
        coupled[stream.inputs, stream.inputs] = False
        (count, axes), labels = stream.points.shape, stream.constellation.labels
        bits = labels.shape[1] if quantity.needs_labels and labels is not None else 0
        work += grid_work(count, bits, axes, fine_grid(axes)) if axes <= MOST_AXES else math.inf
    return math.inf if coupled.any() else work


def separate_slopes(
    batch: Batch, quantity: Quantity, report: Callable[[float], None] | None
) -> Slopes:
    """A change that makes streams interfere costs nothing to first order, so this is all of it."""
    slopes = zero_slopes(batch)
    for number, (entry, constellation, points, inputs) in enumerate(streams_of(batch)):
        labels = constellation.labels if quantity.needs_labels else None
        grid = fine_grid(points.shape[1])
        for problem, columns in enumerate(batch.matrices[:, :, inputs]):
            axes, triangle = np.linalg.qr(columns)
            found = integrate(points @ triangle.T, constellation.probabilities, labels, grid)
            slopes.rate[problem] += found.rate
            slopes.matrices[problem, :, inputs] = axes @ found.centres.T @ points
            slopes.points[entry][problem] += found.centres @ triangle
            slopes.probabilities[entry][problem] += found.probabilities
            if report:
                report((number + (problem + 1) / len(batch)) / len(batch.constellations))
    return slopes
