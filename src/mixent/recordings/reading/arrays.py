"""The shapes in which recordings come, and the rows of them that are to be used."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import Advice, option
from mixent.base.arrays import Array, check_size, finite_array
from mixent.base.errors import InputError
from mixent.recordings.rows import FEWEST_ROWS, ROWS, Rows, runs_in, take

Selection: TypeAlias = ArrayLike | slice
"""Rows as users give them: a mask, their numbers, or a slice."""


def as_numbers(value: ArrayLike, name: str) -> Array:
    """An array, which may be the caller's own memory, and may hold NaN in rows that go unused."""
    check_size(value, name)
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        return finite_array(value, name)
    is_usable = array.dtype.kind in "biufc" and not np.ma.is_masked(value)
    return array if is_usable else finite_array(value, name)


def as_rows(array: Array, name: str) -> Array:
    """The shape (n, columns)."""
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(
            f"{name} has shape {array.shape}, but must be a vector, or a matrix with one row for "
            "each symbol in time."
        )
    if array.ndim == 2 and array.shape[1] > len(array) and array.shape[1] >= FEWEST_ROWS:
        raise InputError(
            f"{name} has shape {array.shape}, but must have one row for each symbol in time. "
            "Transpose it. If it is a grid of one stream, flatten it."
        )
    return array.reshape(len(array), -1)


def join_axes(array: Array) -> Array:
    """Neighbouring I and Q along the last axis, as complex numbers."""
    joined = np.ascontiguousarray(array, dtype=float).view(complex)
    return joined[..., 0] if joined.shape[-1] == 1 else joined


def has_axes_apart(array: Array) -> bool:
    """Whether the last axis of an array could hold pairs of I and Q."""
    is_even = array.shape[-1:] == (2,) or (array.ndim == 2 and array.shape[1] % 2 == 0)
    return array.ndim > 1 and is_even and array.shape[-1] < FEWEST_ROWS and is_real(array)


def is_real(array: Array) -> bool:
    """Whether an array is real, by its type or by its values."""
    return array.dtype.kind != "c" or not (array[:FEWEST_ROWS].imag.any() or array.imag.any())


def check_finite(array: Array, name: str, sources: Rows, *, allow_infinity: bool = False) -> None:
    """`sources` are the rows of `array`, (n, columns), in the user's own."""
    for rows in runs_in(range(len(array))):
        own = take(array, rows)
        if (is_bad := np.isnan(own) if allow_infinity else ~np.isfinite(own)).any():
            row, column = np.argwhere(is_bad)[0].tolist()
            place = [int(sources[rows[row]]), column][: 1 + (array.shape[1] > 1)]
            raise InputError(
                f"{name} must be {'numbers' if allow_infinity else 'finite'}, but holds "
                f"{own[row, column]} at index {place}. Replace it, or leave its row out with "
                + ROWS
                + "."
            )


def check_same_length(names: str, first: int, second: int, can_align: bool = False) -> None:
    """Two arrays must describe the same symbols."""
    if first == second:
        return
    remedy = "Align them, and cut both to the symbols that they share."
    if can_align:
        remedy = "To find the rows that belong together, use " + option("align", True) + "."
    if (ratio := second / first).is_integer():
        keep = f"If the second has {ratio:.0f} samples per symbol, keep one of each {ratio:.0f}."
        repeats = " If the first is a pattern that repeats, use " + option("align", True) + "."
        remedy = keep + repeats if can_align else keep
    raise InputError(f"{names} differ in length: {first:,} and {second:,} rows. " + remedy)


def check_enough(count: int, fewest: int = FEWEST_ROWS, what: str = "symbols") -> None:
    if count < fewest:
        raise InputError(
            f"{count:,} {what} are too few to fit a receiver on one half and score it on the "
            f"other. Record at least {fewest:,}."
        )


def row_mask(rows: Selection, lengths: tuple[int, ...]) -> Array:
    """The rows to use, as a mask of the first of `lengths` that they fit."""
    name = option("rows")
    if isinstance(rows, slice):
        rows = range(max(lengths))[rows]
        return row_mask(np.arange(rows.start, rows.stop, rows.step), lengths)
    given = finite_array(rows, "rows", real=True).ravel()
    sizes = " or ".join(f"{length:,}" for length in dict.fromkeys(lengths))
    if np.isin(given, (0, 1)).all() and len(given) > 2:
        if len(given) not in lengths:
            raise InputError(name + f" is a mask of {len(given):,} rows, but there are {sizes}.")
        return np.asarray(given == 1)
    fitting = [length for length in lengths if ((-length <= given) & (given < length)).all()]
    if not fitting or (given % 1).any():
        raise InputError(
            name + f" must be a mask, or the numbers of some of the {sizes} rows"
            + Advice(", counted from 0.", ".")
        )  # fmt: skip
    mask = np.zeros(fitting[0], bool)
    mask[given.astype(np.intp)] = True
    if np.count_nonzero(mask) < len(given):
        raise InputError(name + " names a row twice, which would count it twice. Name each once.")
    return mask


def over_grid(values: Array, shape: tuple[int, ...]) -> Array:
    """One for each symbol of a grid, from those of its subcarriers, say."""
    try:
        return np.broadcast_to(values, shape).ravel()
    except ValueError:
        return values


def rows_of_grid(rows: Selection, shape: tuple[int, ...]) -> Selection:
    """A mask may be that of the grid's last axes alone."""
    if isinstance(rows, slice) or not np.isin(given := as_numbers(rows, "rows"), (0, 1)).all():
        return rows
    return over_grid(given, shape)


def rows_of(mask: Array) -> Rows:
    """The rows where a mask is true, as a range if they follow each other."""
    rows = np.flatnonzero(mask)
    is_whole = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    return range(int(rows[0]), int(rows[-1]) + 1) if is_whole else rows


def per_row_matrices(H: Array, count: int, receivers: int, columns: int) -> Array:
    """The shape (n, receivers, columns), from that or from gains without crosstalk."""
    if H.ndim == 1 or H.shape[1:] == (1,):
        H = H.reshape(-1, 1).repeat(columns if receivers == columns else 1, axis=1)
    if H.shape == (count, receivers) and columns in (1, receivers):
        return H[:, :, None] * (np.eye(columns) if columns > 1 else 1)
    if receivers == 1 and H.shape == (count, columns):
        return H[:, None]
    if H.shape != (count, receivers, columns):
        raise InputError(
            option("H") + f" has shape {H.shape}, but must have one matrix for each row of "
            f"received: ({count}, {receivers}, {columns}). Without crosstalk, the gain of each "
            "row is enough."
        )
    return H
