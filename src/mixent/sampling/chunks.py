"""Splitting a round into chunks, and running one.

How a problem's samples are split depends on that problem alone, and chunks are pooled in order.
So the digits depend neither on the workers nor on what else is computed in the same call.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import child_keys
from mixent.kernels.layout import CALL_WORK
from mixent.sampling.sampler import Draws, Sampler
from mixent.sampling.tally import Moments, measure
from mixent.sampling.threads import one_blas_thread

_MOST_DOUBLES = 2**20
_MOST_SEGMENTS = 256  # of one problem in one round


class Chunk(NamedTuple):
    """Segments that run together: groups `start` to `start + groups` of each problem's stream."""

    problem: Array
    stream_key: Array
    start: Array
    groups: Array
    variant: int
    effort: int


def split_round(
    sampler: Sampler, problems: Array, keys: Array, starts: Array, counts: Array, setting: Array
) -> Iterator[Chunk]:
    """Chunks for `counts` more groups of each problem. `setting` indexes the flattened costs."""
    by_memory = max(1, _MOST_DOUBLES // (sampler.footprint * sampler.group))
    for level in np.unique(setting):
        here = np.flatnonzero(setting == level)
        variant, effort = divmod(int(level), sampler.costs.shape[1])
        cost = sampler.costs[variant, effort] * sampler.group

        def size_for(total: Array, cost: float = cost) -> Array:
            work = np.clip(total * cost / 32, sampler.least_chunk_work, CALL_WORK)
            return np.asarray(np.clip(work // cost, 1, by_memory).astype(np.int64))

        size = size_for(counts[here])
        total = np.minimum(counts[here], size * _MOST_SEGMENTS)
        pieces = -(-total // size)
        owner = np.repeat(np.arange(len(here)), pieces)
        number = np.arange(pieces.sum()) - (np.cumsum(pieces) - pieces)[owner]
        first = total[owner] * number // pieces[owner]
        count = total[owner] * (number + 1) // pieces[owner] - first
        owner = here[owner]
        chunk = (np.cumsum(count) - 1) // size_for(total.sum())
        columns = problems[owner], keys[owner], starts[owner] + first, count
        edges = [0, *(np.flatnonzero(np.diff(chunk)) + 1).tolist(), len(count)]
        for a, b in pairwise(edges):
            problem, key, start, length = (column[a:b] for column in columns)
            yield Chunk(problem, key, start, length, variant, effort)


def run_chunk(sampler: Sampler, chunk: Chunk) -> Moments:
    """The task that a worker runs."""
    count, group = np.array(chunk.groups), sampler.group
    keys = group_keys = child_keys(chunk.stream_key, chunk.start, count)
    if group > 1:
        keys, group_keys = child_keys(group_keys, 2**40, group), np.repeat(group_keys, group)
    problem = np.repeat(chunk.problem, count * group)
    with one_blas_thread():
        samples = sampler(Draws(problem, keys, group_keys, chunk.variant, chunk.effort))
        return measure(samples, chunk.problem, count, group)
