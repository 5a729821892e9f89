"""The rows of a recording, one for each symbol in time, and the runs in which they are read."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.arrays import Array, finite_array
from mixent.base.errors import InputError

FEWEST_ROWS = 100  # below this, neither the fit nor the interval's variance can be trusted
RUN = 8192  # rows handled at once, so that temporary arrays stay in the cache


def runs_in(rows: range, size: int = RUN) -> Iterator[range]:
    """`rows` in pieces of at most `size`."""
    return (rows[start : start + size] for start in range(0, len(rows), size))


def take(array: Array, rows: range) -> Array:
    """A view of some rows."""
    return array[rows.start : rows.stop : rows.step]


def halves(count: int) -> tuple[range, range]:
    """The earlier and the later half, which noise with a short memory leaves independent."""
    return range(count // 2), range(count // 2, count)


def spread_over(rows: range, count: int) -> range:
    """About `count` evenly spaced rows. An odd step keeps out of phase with frames of 2^k rows."""
    return rows[:: len(rows) // count | 1]


def as_rows(value: ArrayLike, name: str, *, copy: bool, real: bool = False) -> Array:
    """A finite array of shape (n, columns). Without `copy`, it may be the caller's own memory."""
    is_usable = (
        type(value) is np.ndarray
        and value.dtype.kind in ("biuf" if real else "biufc")
        and value.ndim > 0
        and all(np.isfinite(take(value, rows)).all() for rows in runs_in(range(len(value))))
    )
    array = np.asarray(value) if is_usable and not copy else finite_array(value, name, real=real)
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(
            f"{name} has shape {array.shape}, but must be a vector, or a matrix with one row for "
            "each symbol in time."
        )
    if array.ndim == 2 and array.shape[1] > len(array) and array.shape[1] >= FEWEST_ROWS:
        raise InputError(
            f"{name} has shape {array.shape}, but must have one row for each symbol in time. "
            "Transpose it."
        )
    return array.reshape(len(array), -1)


def check_lengths(names: str, first: int, second: int, fewest: int = FEWEST_ROWS) -> None:
    """Two arrays must describe the same symbols, and enough of them."""
    if first != second:
        ratio = second / first
        remedy = (
            f"If the second has {ratio:.0f} samples per symbol, keep one of each {ratio:.0f}."
            if ratio.is_integer()
            else "Align them, and cut both to the symbols that they share."
        )
        raise InputError(f"{names} differ in length: {first:,} and {second:,} rows. {remedy}")
    if first < fewest:
        raise InputError(
            f"{first:,} symbols are too few to fit a receiver on one half and score it on the "
            f"other. Record at least {fewest:,}."
        )
