"""The rows of a recording, one for each symbol in time, and the runs in which they are read."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from mixent.base.advice import Advice
from mixent.base.arrays import Array

Rows: TypeAlias = range | Array
"""Row numbers. A range takes no memory, and selects without a copy."""

ROWS = Advice("rows=", "--rows")  # the option that selects them
FEWEST_ROWS = 100  # below this, neither the fit nor the interval's variance can be trusted
RUN = 8192  # rows handled at once, so that temporary arrays stay in the cache


def runs_in(rows: range, size: int = RUN) -> Iterator[range]:
    """`rows` in pieces of at most `size`."""
    return (rows[start : start + size] for start in range(0, len(rows), size))


def take(array: Array, rows: Rows) -> Array:
    """Some rows of an array."""
    if isinstance(rows, range):
        return array[rows.start : rows.stop : rows.step]
    return array.take(rows, axis=0)


def listed(rows: Rows) -> Array:
    """The row numbers as an array."""
    return np.arange(rows.start, rows.stop, rows.step) if isinstance(rows, range) else rows


def halves(count: int) -> tuple[range, range]:
    """The earlier and the later half, which noise with a short memory leaves independent."""
    return range(count // 2), range(count // 2, count)


def spread_over(rows: range, count: int) -> range:
    """About `count` evenly spaced rows. An odd step keeps out of phase with frames of 2^k rows."""
    return rows[:: len(rows) // count | 1]


def sample_of(mask: Array, count: int) -> Array:
    """About `count` evenly spaced rows of those where `mask` is true."""
    step = np.count_nonzero(mask) // count | 1
    return np.flatnonzero(mask[::step]) * step


def equal_runs(values: Array) -> list[range]:
    """The longest runs of equal values."""
    borders = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return list(map(range, borders, borders[1:]))


def period_of(values: Array) -> int:
    """The rows after which all values repeat, or their number if they do not."""
    lead = min(32, len(values) // 2)
    starts = np.flatnonzero(values[1 : len(values) - lead + 1] == values[0]) + 1
    for step in range(1, lead):
        starts = starts[values[starts + step] == values[step]]
    # The repeat must be too long to be chance, even for bits.
    starts = starts[starts <= len(values) - min(FEWEST_ROWS, len(values) // 2)]
    repeats = (int(p) for p in starts[:64] if np.array_equal(values[p:], values[:-p]))
    return next(repeats, len(values))
