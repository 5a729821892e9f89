"""Sent symbols that are given as the numbers of their points, counted from 0 or from 1."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import option
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.inputs.constellation import Constellation
from mixent.models.channel import Constellations, as_constellations
from mixent.recordings.capture import Capture
from mixent.recordings.inspection.paths import SAMPLE
from mixent.recordings.reading.arrays import as_numbers, as_rows, is_real, row_mask, rows_of_grid
from mixent.recordings.reading.delays import standardised
from mixent.recordings.reading.symbols import Preparation, matched, read_symbols
from mixent.recordings.rows import ROWS, spread_over, take
from mixent.recordings.significance import RARELY, energy, is_significant

_MISPLACED = 0.15  # of the signal. Gray against natural order leaves 0.36, and an amplifier 0.03.


def read_indices(
    indices: ArrayLike,
    received: ArrayLike,
    constellation: Constellations,
    first: int | None,
    asked: Preparation,
) -> Capture:
    """Check the arguments of `Recording.from_indices`."""
    array, given = as_numbers(indices, "indices"), as_constellations(constellation)
    if not is_real(array):
        raise InputError(
            "indices must be whole numbers, but are complex. Give them as sent points."
        )
    table = as_rows(array.ravel() if array.ndim > 2 else array, "indices").real.astype(float)
    if len(given) not in (1, table.shape[1]):
        raise InputError(
            f"indices has {table.shape[1]} columns, but there are {len(given)} constellations. "
            "Give one constellation for all streams, or one per stream."
        )
    given *= table.shape[1] // len(given)
    used = table
    if asked.rows is not None:
        rows = rows_of_grid(asked.rows, array.shape) if array.ndim > 2 else asked.rows
        mask = row_mask(rows, (len(table), len(np.atleast_1d(as_numbers(received, "received")))))
        used = table[mask] if len(mask) == len(table) else table
    first = _first_number(used, np.array([len(c) for c in given]), first)
    sent = np.hstack([_points(c, own - first) for c, own in zip(given, table.T, strict=True)])
    sent = sent.reshape(array.shape) if array.ndim > 2 and sent.shape[1] == 1 else sent
    capture = read_symbols(sent, received, given, asked, first)
    _check_order(capture)
    return capture


def _check_order(capture: Capture) -> None:
    """Warn if each number arrives in a place of its own, but not where its point would."""
    data = capture.good
    rows = spread_over(range(len(data)), SAMPLE)
    received = matched(take(data.received, rows), None if data.H is None else take(data.H, rows))
    received = np.transpose([standardised(column) for column in received.T])
    fresh = min(1, (capture.period or len(rows)) / len(rows))  # a pattern repeats its interference
    for stream, own in enumerate(data.constellations):
        numbers, group = np.unique(take(data.numbers, rows)[:, stream], return_inverse=True)
        roots, points = np.sqrt(np.bincount(group))[:, None], own.points[numbers]
        sums = np.zeros((len(numbers), received.shape[1]), complex)
        np.add.at(sums, group, received)
        means, design = (
            fresh**0.5 * sums / roots,
            roots * np.c_[points, points.conj(), 1 + 0 * roots],
        )
        misfit = energy(means - design @ np.linalg.lstsq(design, means)[0]).sum()
        is_large = misfit - means.size > _MISPLACED * (energy(means).sum() - means.size)
        if is_large and is_significant(misfit / 2, means.size, RARELY):
            warnings.warn(
                f"The symbol numbers of stream {stream} do not arrive where their points in "
                f"{own.name} would, as if the transmitter had numbered the points in another "
                "order. Give the constellation as its points, in the transmitter's order.",
                stacklevel=4,
            )


def _first_number(table: Array, sizes: Array, first: int | None) -> int:
    """The number of a constellation's first point."""
    if first is not None and (np.ndim(first) or first not in (0, 1)):
        raise InputError(option("first") + f" must be 0 or 1, not {first!r}.")
    if (strays := table[table != np.round(table)]).size:
        raise InputError(f"indices must be whole numbers, but holds {strays[0]:g}.")
    tried = (0, 1) if first is None else (int(first),)
    fitting = [start for start in tried if ((table >= start) & (table < sizes + start)).all()]
    if not fitting:
        ranges = " or ".join(f"from {start} to {sizes.max() - 1 + start}" for start in tried)
        raise InputError(
            f"indices runs from {table.min():g} to {table.max():g}, but the points are numbered "
            f"{ranges}. Check the constellation, and leave out any pilots with " + ROWS + "."
        )
    if len(fitting) > 1:
        raise InputError(
            "indices holds neither 0 nor the number of points, so it may count from 0 or from 1. "
            "Say which with " + option("first", 0) + " or " + option("first", 1) + "."
        )
    return fitting[0]


def _points(constellation: Constellation, numbers: Array) -> Array:
    """(n, dimensions), with NaN where a number is that of no point."""
    points = constellation.points.reshape(len(constellation), -1)
    is_point = (numbers >= 0) & (numbers < len(points))
    return np.where(is_point[:, None], points[np.where(is_point, numbers, 0).astype(int)], np.nan)
