"""Picking streams out of a batch."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from mixent.base.arrays import Array
from mixent.search.batch import Batch

Streams: TypeAlias = tuple[int, ...]
"""Numbers of streams, in rising order."""


def stream_of_input(batch: Batch) -> Array:
    """The stream that drives each column of the batch's matrices."""
    widths = [c.dimensions * (1 + batch.noise.is_complex) for c in batch.constellations]
    return np.repeat(np.arange(len(widths)), widths)


def only(batch: Batch, streams: Streams) -> Batch:
    """The channels once all other streams are known and subtracted."""
    if len(streams) == len(batch.constellations):
        return batch
    matrices = np.compress(np.isin(stream_of_input(batch), streams), batch.matrices, axis=2)
    constellations = tuple(batch.constellations[stream] for stream in streams)
    return replace(batch, matrices=matrices, constellations=constellations)


def stacked(batch: Batch, matrices: list[Array]) -> Batch:
    """Several versions of the batch's matrices as one batch, one version after another."""
    return replace(batch, matrices=np.concatenate(matrices), rho=np.tile(batch.rho, len(matrices)))
