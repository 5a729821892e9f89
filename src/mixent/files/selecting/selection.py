"""Choosing one variable of a file, and the part of it that is asked for."""

import re
from collections.abc import Mapping

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.formats.matlab_objects import export_advice
from mixent.files.selecting.arrays import as_array
from mixent.files.selecting.picking import pick_from_array, pick_from_table
from mixent.files.source import Source
from mixent.files.tables.columns import column_picks, polar_columns
from mixent.files.tables.parts import pair_parts
from mixent.files.tables.polar import join_polar
from mixent.files.values import (
    UNNAMED,
    CellArray,
    Table,
    Unusable,
    Variable,
    describe,
    record_fields,
)
from mixent.files.variables import read_variables

_LISTED = 12
_POLAR = re.compile(r"polar\(([^,]+), ?([^,]+)\)")


def candidates(variables: dict[str, Variable]) -> list[str]:
    """The variables that could be meant: those of numbers, bar the parts of a joined one."""
    parts = {
        name
        for stem, pair in pair_parts(variables).items()
        if isinstance(joined := variables.get(stem or UNNAMED), np.ndarray)
        and np.iscomplexobj(joined)
        for name in pair
    }
    return [
        name
        for name, value in variables.items()
        if name not in parts and not (isinstance(value, Unusable) and value.problem is None)
    ]


def select(
    variables: dict[str, Variable],
    source: Source,
    among: list[str] | None = None,
    usual: str = "",
    **more: str,
) -> tuple[str, Variable]:
    """The variable that `source.var` names, or else the only one `among` the candidates.

    Of several, none is guessed, but the error suggests the `usual` name if it is there, with any
    `more` settings.
    """
    if source.var is not None:
        if pair := _POLAR.fullmatch(source.var):
            return source.var, _polar(variables, (pair[1], pair[2]), source)
        return source.var, look_up(variables, source.var)
    names = candidates(variables) if among is None else among
    if len(names) == 1:
        return names[0], variables[names[0]]
    if not names:
        held = f" It holds {_listing(variables)}."
        if set(variables) == {UNNAMED}:
            held = f" It holds {describe(variables[UNNAMED])}."
        nothing = f"there are no numbers in it.{held} Check that it is the right file."
        raise InputError(export_advice(variables) or nothing)
    example = max(names, key=lambda name: (name == usual, _likelihood(variables[name])))
    for magnitude, phase in polar_columns(names).values():
        if example in (magnitude, phase) and _size(variables[magnitude]) == _size(variables[phase]):
            example = f"polar({magnitude},{phase})"
    raise InputError(
        f"it holds several variables: {_listing({name: variables[name] for name in names})}. "
        f"Pick one, as in {source.hint('var', example, **more)}."
    )


def _polar(variables: dict[str, Variable], pair: tuple[str, str], source: Source) -> Array:
    parts = {name: as_array(look_up(variables, name), name, source) for name in pair}
    if len({part.shape for part in parts.values()}) > 1:
        raise InputError(f"a magnitude and its phase must have one shape, not {_listing(parts)}.")
    return join_polar(parts, pair, source)


def look_up(variables: dict[str, Variable], name: str) -> Variable:
    """A variable by its dotted name or HDF5 path. `H{3}` is the third cell of `H`."""
    for key in (name, name.strip("/").replace("/", ".")):
        if key in variables:
            return variables[key]
    if name in (of_records := record_fields(variables)):
        return of_records[name]
    if match := re.fullmatch(r"(.+)\{(\d{1,9})\}(\..+)?", name):
        cells = look_up(variables, match[1] + (match[3] or ""))
        count = len(cells.items) if isinstance(cells, CellArray) else 0
        if not isinstance(cells, CellArray) or not 1 <= int(match[2]) <= count:
            raise InputError(
                f"{match[1]!r} has {count} cells, counted from 1, so there is no {name!r}."
            )
        return cells.items[int(match[2]) - 1]
    fields = {key: value for key, value in variables.items() if key.startswith(f"{name}.")}
    if fields:
        raise InputError(f"{name!r} is a struct. Pick one of its fields: {_listing(fields)}.")
    raise InputError(f"there is no variable {name!r}. Pick one of: {_listing(variables)}.")


def _listing(variables: Mapping[str, Variable]) -> str:
    names = sorted(variables, key=lambda name: -_size(variables[name]))
    shown = ", ".join(f"{name} ({describe(variables[name])})" for name in names[:_LISTED])
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return shown + more or "nothing"


def _size(variable: Variable) -> int:
    if isinstance(variable, CellArray):
        return sum(map(_size, variable.items))
    if isinstance(variable, Unusable):
        return 0
    return variable.size if isinstance(variable, np.ndarray) else variable.values.size


def _likelihood(variable: Variable) -> tuple[bool, int]:
    """The variable to suggest is the largest, unless that holds bits: they are labels or a mask."""
    is_bits = isinstance(variable, np.ndarray) and bool(((variable == 0) | (variable == 1)).all())
    return _size(variable) > 1 and not is_bits, _size(variable)


def picked(variable: Variable, source: Source, *, named_axes: int = 0) -> Variable:
    """The part that `source.pick` asks for. Of a cell array, that part of every cell."""
    if source.pick is None:
        return variable
    if isinstance(variable, Table):
        return pick_from_table(variable, source)
    if isinstance(variable, CellArray):
        items = [
            item
            if isinstance(item, Unusable)
            else pick_from_array(item, source, named_axes=named_axes)
            for item in variable.items
        ]
        return CellArray(items)
    if isinstance(variable, np.ndarray):
        return pick_from_array(variable, source, named_axes=named_axes)
    return variable


def read_array(source: Source) -> Array:
    """The one array in a file or a literal, such as a noise covariance."""
    with source.named_in_errors():
        name, variable = select(read_variables(source), source)
        return as_array(picked(variable, source), name, source)


def read_vector(source: Source) -> Array:
    """The one row or column in a file or a literal, such as taps."""
    with source.named_in_errors():
        name, variable = select(read_variables(source), source)
        part = picked(variable, source)
        # Several named columns are refused for being several, whatever they hold.
        if isinstance(part, Table) and min(len(part.values), len(column_picks(part))) > 1:
            array = part.values
        else:
            array = as_array(part, name, source)
        if array.size != max(array.shape, default=1):
            raise InputError(
                f"expected one row or one column, not {describe(array)}. "
                + _ways_to_a_vector(variable, name, source)
            )
    return array.ravel()


def _ways_to_a_vector(variable: Variable, name: str, source: Source) -> str:
    if isinstance(variable, CellArray):
        return f"Pick one cell, as in {source.hint('var', name + '{1}')}."
    if isinstance(variable, Table) and (names := column_picks(variable)):
        return f"Pick one of {', '.join(names[:_LISTED])}, as in {source.hint('pick', names[-1])}."
    array = variable.values if isinstance(variable, Table) else np.asarray(variable)
    numbers = (variable.column_numbers if isinstance(variable, Table) else None) or [1, 2]
    if array.ndim != 2:
        along = ",".join(":" if k == np.argmax(array.shape) else "1" for k in range(array.ndim))
        return f"Pick one, as in {source.hint('pick', along)}."
    ways = f"Pass {source.hint('pick', '1,:')} for the first row, or "
    ways += f"{source.hint('pick', f':,{numbers[0]}')} for the first column."
    if 2 in array.shape and not np.iscomplexobj(array):
        pair = f":,complex({numbers[0]},{numbers[1]})" if array.shape[1] == 2 else "complex(1,2),:"
        ways += f" If the two are real and imaginary parts, pass {source.hint('pick', pair)}."
    return ways
