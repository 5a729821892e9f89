"""The arrays of a recording: variables of one file, columns of one table, or a file each."""

from dataclasses import replace

from mixent.base.arrays import Array
from mixent.files.selecting.arrays import as_array
from mixent.files.selecting.selection import candidates, look_up, picked, read_array, select
from mixent.files.source import Source
from mixent.files.values import Variable
from mixent.files.variables import read_variables


def read_recorded(source: Source, names: list[str]) -> list[Array]:
    """The variables with these names, or these columns where the file is one table."""
    with source.named_in_errors():
        variables = read_variables(source)
        return [_time_first(_find(variables, name, source)) for name in names]


def read_recorded_file(source: Source) -> Array:
    """The one array of a file."""
    return _time_first(read_array(source))


def _find(variables: dict[str, Variable], name: str, source: Source) -> Array:
    field = f"{source.var}.{name}" if source.var else name
    tables = [source.var] if source.var else candidates(variables)
    if not tables:
        select(variables, source)  # says that there are no numbers
    if field in variables or len(tables) != 1 or tables[0] not in variables:
        return as_array(picked(look_up(variables, field), source), field, source)
    table = picked(variables[tables[0]], source)
    return as_array(picked(table, replace(source, pick=f":,{name}")), name, source)


def _time_first(array: Array) -> Array:
    """A recording has far more symbols than streams, so time is its longer axis."""
    array = array.squeeze()
    return array.T if array.ndim == 2 and array.shape[1] > len(array) else array
