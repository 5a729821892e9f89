"""The arrays of a recording: variables of one file, columns of one table, or a file each."""

from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.selecting.arrays import as_array
from mixent.files.selecting.selection import candidates, look_up, picked, read_array, select
from mixent.files.source import Location, Source
from mixent.files.values import UNNAMED, Table, Variable
from mixent.files.variables import read_variables

_COUNTS_FROM = {".mat": 1, ".npy": 0, ".npz": 0}


def load_recorded(
    source: Location,
    name: str | None = None,
    *,
    bits: bool = False,
    var: str | None = None,
    pick: str | None = None,
    header: bool | None = None,
    row_names: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    datatype: str | None = None,
    angle: str | None = None,
) -> Array:
    """Read one array of a `Recording` from a file: symbols, their numbers, gains, bits or LLRs.

    Parameters
    ----------
    source : str or path
        Any file that `load_channel` reads, such as raw samples, SigMF, a MAT file or a table.
    name : str, optional
        A variable, or a column if the file is one table. ``"tx"`` stands for the columns ``tx_re``
        and ``tx_im``, and ``"[x y]"`` for two streams. It is not needed for a file of one array.
    bits : bool, default False
        Whether the array holds bits, which may then be strings of digits such as ``0110``.
    var, pick, header, row_names, delimiter, decimal, datatype, angle
        As for `load_channel`.

    Returns
    -------
    ndarray
        A vector, a matrix whose longer axis comes first, or a grid as it was stored.

    Examples
    --------
    >>> load_recorded("[1 -1 3; 3 1 -3]").shape
    (3, 2)
    """
    file = Source(source, var, header, row_names, delimiter, decimal, pick, datatype, angle)
    role = "bits" if bits else "llrs"
    array = read_recorded(file, {role: name})[role] if name else read_recorded_file(file, role)
    return array.squeeze() if array.squeeze().ndim > 2 else time_first(array.squeeze())


def read_recorded(source: Source, names: dict[str, str]) -> dict[str, Array]:
    """For each role, such as "sent", the variable of its name, or that column of the one table."""
    with source.named_in_errors():
        variables = read_variables(_allowing(source, *names))
        return {
            role: _find(variables, name, _allowing(source, role)) for role, name in names.items()
        }


def read_recorded_file(source: Source, role: str) -> Array:
    """The one array of a file."""
    return read_array(_allowing(source, role))


def _allowing(source: Source, *roles: str) -> Source:
    """Bits may be strings of digits, LLRs may be infinite, and rows that go unused may be NaN."""
    return replace(source, bits="bits" in roles, infinite="llrs" in roles, gaps=roles != ("rows",))


def _find(variables: dict[str, Variable], name: str, source: Source) -> Array:
    field = f"{source.var}.{name}" if source.var else name
    tables = [source.var] if source.var else candidates(variables)
    if not tables:
        select(variables, source)  # says that there are no numbers
    # A table with no name of its own may have a column of the name that it goes by.
    is_variable = field in variables and not (
        field == UNNAMED and isinstance(variables[field], Table)
    )
    if is_variable or len(tables) != 1 or tables[0] not in variables:
        return as_array(picked(look_up(variables, field), source), field, source)
    table = picked(variables[tables[0]], source)
    return as_array(picked(table, replace(source, pick=f":,{name}")), name, source)


def time_first(array: Array) -> Array:
    """A recording has far more symbols than streams, so time is its longest axis."""
    return np.moveaxis(array, int(np.argmax(array.shape)), 0) if array.ndim else array


def with_streams_along(array: Array, axis: int | None, name: str) -> Array:
    """A grid as (symbols, streams). `axis` counts from 1, and None is for a single stream."""
    if axis is None:
        return array.ravel()
    if not 1 <= axis <= array.ndim:
        raise InputError(f"{name} has {array.ndim} axes, counted from 1, so it has no axis {axis}.")
    return np.moveaxis(array, axis - 1, -1).reshape(-1, array.shape[axis - 1])


def rows_from_zero(rows: Array, source: Source) -> Array:
    """A mask as it is, or row numbers as Python counts them, if the file says how it counts."""
    rows = rows.squeeze()
    first = (
        0
        if (rows == 0).any() or (rows == 1).all()
        else _COUNTS_FROM.get(source.path.suffix.lower())
    )
    if first is None:
        raise InputError(
            f"The row numbers in {source.name} may count from 0 or from 1. Give a mask instead, "
            "with 1 for each row to use and 0 for the others."
        )
    return rows - first * 1.0
