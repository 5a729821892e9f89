"""The arrays of a recording: variables of one file, columns of one table, or a file each."""

from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.selecting.arrays import as_array
from mixent.files.selecting.selection import candidates, look_up, picked, read_array, select
from mixent.files.source import Source
from mixent.files.values import Variable
from mixent.files.variables import read_variables

_COUNTS_FROM = {".mat": 1, ".npy": 0, ".npz": 0}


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
    """Bits may be strings of digits, and LLRs may be infinite."""
    return replace(source, bits="bits" in roles, infinite="llrs" in roles)


def _find(variables: dict[str, Variable], name: str, source: Source) -> Array:
    field = f"{source.var}.{name}" if source.var else name
    tables = [source.var] if source.var else candidates(variables)
    if not tables:
        select(variables, source)  # says that there are no numbers
    if field in variables or len(tables) != 1 or tables[0] not in variables:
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
    rows = rows.ravel()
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
