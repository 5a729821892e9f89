"""The derivatives of a channel with few inputs, from samples whose posteriors are exact.

The means are those of `GradientSampler`, with no pruning and so no bias. A sample only sets z, and
then counts towards every input by its posterior, which leaves far less noise than counting the
sent one. It takes about a microsecond, so the loop that chooses K and fits an interval is not used.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.gradients.slopes import Slopes, Stream, slopes_from_means, streams_of
from mixent.inputs.constellation import Constellation
from mixent.inputs.draws import child_keys, draw_normals, draw_points
from mixent.kernels.layout import LANES, aligned_zeros
from mixent.metrics.quantity import Quantity
from mixent.search.batch import Batch

_MOST_INPUTS = 4096  # beyond, a pruned search is faster
_MOST_DIMENSIONS = 16  # complex ones; the kernel multiplies every pair of real columns
_PIECE_SAMPLES, _PIECE_CENTRES = 2**13, 2**17  # for one call of the kernel
_NEVER = -1e4  # the log of a probability of 0


def is_listable(constellations: tuple[Constellation, ...]) -> bool:
    """Whether a sum over all inputs is the quickest way to a posterior."""
    dimensions = sum(c.dimensions for c in constellations)
    return dimensions <= _MOST_DIMENSIONS and math.prod(map(len, constellations)) <= _MOST_INPUTS


def enumerated_slopes(
    batch: Batch,
    quantity: Quantity,
    keys: Array,
    samples: int,
    workers: int,
    report: Callable[[float], None] | None,
) -> Slopes:
    """Each problem draws from its own key, so the digits do not depend on the workers."""
    streams = list(streams_of(batch))
    inputs, vectors = _all_inputs(streams, quantity.needs_labels)
    count, rows, columns = batch.matrices.shape
    # Noise outside the span of the columns tells nothing of the input.
    gains = np.linalg.qr(batch.matrices).R if rows > columns else batch.matrices
    samples = LANES * math.ceil(samples / LANES)
    together = max(1, min(_PIECE_SAMPLES // samples, _PIECE_CENTRES // len(vectors)))
    groups = [slice(first, first + together) for first in range(0, count, together)]
    sums = np.zeros((count, 2 + columns, inputs.first_symbol[-1]))
    add = partial(_add_samples, batch.constellations, inputs, vectors, gains, keys, sums)
    with ExitStack() as stack:
        is_shared = min(workers, len(groups)) > 1
        each = stack.enter_context(ThreadPoolExecutor(workers)).map if is_shared else map
        for start in range(0, samples, _PIECE_SAMPLES):
            numbers = range(start, min(start + _PIECE_SAMPLES, samples))
            for done, _ in enumerate(each(partial(add, numbers), groups), 1):
                if report:
                    report((start + len(numbers) * done / len(groups)) / samples)
    return _slopes(batch, streams, sums.mT / samples, samples)


def _slopes(batch: Batch, streams: list[Stream], means: Array, samples: int) -> Slopes:
    """From the kernel's means for each symbol. The source's entropy and its slope are exact."""
    gram, tables, products, first = batch.matrices.mT @ batch.matrices, dict[int, Array](), [], 0
    for stream in streams:
        own = means[:, first : (first := first + len(stream.points))]
        table = np.concatenate([own[..., :2], own[..., 2:] @ gram[:, :, stream.inputs]], axis=2)
        tables[stream.entry] = tables.get(stream.entry, 0) + table
        products.append(own[..., 2:].mT @ stream.points)
    log_posterior = means[:, :, 1].sum(axis=1) / len(streams)
    slopes = slopes_from_means(
        batch, log_posterior, np.concatenate(products, axis=2), tables, np.array([samples])
    )
    for stream in streams:
        mass = stream.constellation.probabilities
        surprise = -np.log(np.where(mass > 0, mass, 1))
        slopes.rate[:] += mass @ surprise
        slopes.probabilities[stream.entry] += surprise
    return slopes


def _all_inputs(
    streams: list[Stream], with_labels: bool
) -> tuple["kernels.posterior_means.Inputs", Array]:
    """The kernel's tables, and each input's real coordinates. The last stream changes fastest."""
    sizes = [len(stream.points) for stream in streams]
    own = np.indices(sizes).reshape(len(sizes), -1)
    vectors = np.hstack([s.points[numbers] for s, numbers in zip(streams, own, strict=True)])
    log_prior, labels = np.zeros(len(vectors)), []
    for stream, numbers in zip(streams, own, strict=True):
        mass, bits = stream.constellation.probabilities, stream.constellation.labels
        log_prior += np.log(mass, out=np.full(len(mass), _NEVER), where=mass > 0)[numbers]
        labels.append(bits if with_labels and bits is not None else np.zeros((len(mass), 0)))
    first_symbol = np.cumsum([0, *sizes])
    row_symbols = np.ascontiguousarray(own[:-1, :: sizes[-1]].T + first_symbol[:-2])
    tables = *_by_column([stream.points for stream in streams]), *_by_column(labels)
    return kernels.posterior_means.Inputs(row_symbols, log_prior, first_symbol, *tables), vectors


def _by_column(tables: list[Array]) -> tuple[Array, Array]:
    """The columns of all the tables as rows of one length, and the table that each came from."""
    owner = np.repeat(np.arange(len(tables)), [table.shape[1] for table in tables])
    rows = np.zeros((len(owner), max(map(len, tables))))
    for number, table in enumerate(tables):
        rows[owner == number, : len(table)] = table.T
    return rows, owner


def _add_samples(
    constellations: tuple[Constellation, ...],
    inputs: "kernels.posterior_means.Inputs",
    vectors: Array,
    gains: Array,
    keys: Array,
    sums: Array,
    numbers: range,
    problems: slice,
) -> None:
    """Add the samples with these numbers to the sums of some problems."""
    (count, dimensions, _), (_, kinds, symbols) = gains[problems].shape, sums.shape
    drawn = child_keys(keys[problems], numbers.start, len(numbers))
    points = draw_points(drawn, constellations)
    sent = np.ravel_multi_index(tuple(points.T), [len(c) for c in constellations])
    noise = draw_normals(drawn, dimensions).reshape(count, -1, dimensions)
    memory = kernels.posterior_means.Memory(
        aligned_zeros(2 * dimensions * LANES),
        aligned_zeros(2, len(vectors) * LANES),
        *aligned_zeros(3, kinds, symbols * LANES),
    )
    centres = vectors @ gains[problems].mT
    kernels.posterior_means.run(
        inputs, centres, sent.reshape(count, -1), noise, memory, sums[problems]
    )
