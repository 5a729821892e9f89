"""Streams that do not interfere: each is a channel of its own, whose rate quadrature gives."""

from collections.abc import Iterator

import numpy as np

from mixent.base.errors import InputError
from mixent.methods.auto import Auto
from mixent.methods.integrals.quadrature import Quadrature
from mixent.methods.method import Method
from mixent.metrics.quantity import Quantity
from mixent.metrics.terms import label_widths
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.ordering import coupled_levels
from mixent.search.streams import Streams, only, stacked


def interferes(batch: Batch, fades: bool = False) -> bool:
    """Whether any two streams do, or with `fades` may do in a matrix yet to be drawn."""
    if fades:
        return len(batch.constellations) > 1
    levels = batch.levels("whole")
    gain = levels.gain(batch.matrices)
    return bool((coupled_levels(gain.mT @ gain, levels) & ~np.eye(len(levels), dtype=bool)).any())


def prefers_quadrature(
    method: Method, batch: Batch, metric: Quantity, of: Streams, settings: Settings, fades: bool
) -> bool:
    """Whether `method` is quadrature for each of these streams alone."""
    return isinstance(method, Auto | Quadrature) and all(
        isinstance(method.choose(alone, metric, settings, fades), Quadrature)
        for _, alone in _each_alone(batch, of)
    )


def integrate_streams(batch: Batch, metric: Quantity, of: Streams, settings: Settings) -> Averages:
    """The sum of the rates of the streams `of`, with its terms."""
    if interferes(batch):
        raise InputError(
            "Quadrature needs streams that do not interfere: orthogonal columns of H, or the ZF "
            'receiver. Use method="auto".'
        )
    widths = label_widths(batch.constellations)
    lower, upper, value = np.zeros((3, len(batch), len(widths)))
    by_bit, work = np.zeros((len(batch), widths.sum())), 0.0
    for streams, alone in _each_alone(batch, of):
        found = Quadrature().linear(alone, metric, settings)
        assert isinstance(found, Averages)
        work += found.work
        for rows, stream in zip(
            np.arange(len(alone)).reshape(-1, len(batch)), streams, strict=True
        ):
            lower[:, stream], upper[:, stream] = found.lower[rows], found.upper[rows]
            value[:, stream] = found.value[rows]
            if metric.needs_labels:
                first = widths[:stream].sum()
                by_bit[:, first : first + widths[stream]] = found.extras["by_bit"][rows]
    total = Averages.certain(lower.sum(axis=1), upper.sum(axis=1), value.sum(axis=1), found.advice)
    total.work, total.extras["by_stream"] = work, value
    if metric.needs_labels:
        total.extras["by_bit"] = by_bit
    return total


def _each_alone(batch: Batch, of: Streams) -> Iterator[tuple[list[int], Batch]]:
    """The streams that share a constellation, and their own channels as one batch."""
    for constellation in dict.fromkeys(batch.constellations[stream] for stream in of):
        streams = [stream for stream in of if batch.constellations[stream] is constellation]
        each = [only(batch, (stream,)) for stream in streams]
        yield streams, stacked(each[0], [alone.matrices for alone in each])
