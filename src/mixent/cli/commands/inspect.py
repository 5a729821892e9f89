"""`mixent inspect`: what a file holds."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
import typer

from mixent.base.errors import InputError
from mixent.cli.flags.file import FileFlags
from mixent.cli.scale import USUAL_GAIN_DB, decibels
from mixent.cli.terminal import show
from mixent.files.channel import root_mean_square
from mixent.files.formats.matlab_objects import export_advice
from mixent.files.rendering import table_lines
from mixent.files.results import Record
from mixent.files.selecting.arrays import as_array
from mixent.files.selecting.selection import picked, select
from mixent.files.source import Source
from mixent.files.tables.columns import joined_columns
from mixent.files.values import CellArray, SParameters, Table, Unusable, Variable, describe
from mixent.files.variables import read_variables

_COLUMNS = {"variable": "", "shape": "", "type": "", "rms": ".4g", "dB": "+z.1f", "notes": ""}
_NAMES_SHOWN = 8


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Any file that mixent reads.")],
    reading: FileFlags,
) -> None:
    """List the variables in a file, with their shapes and their scale.

    The column rms is the root mean square of a variable's entries, and dB is their mean power in
    dB. The notes say which flags the other commands will need.

    See what a MATLAB file holds:

    mixent inspect lab.mat
    """
    source = replace(reading.source(file), infinite=True)
    with source.named_in_errors():
        variables = read_variables(source)
        if source.var is not None:
            fields = {k: v for k, v in variables.items() if k.startswith(f"{source.var}.")}
            variables = fields or dict([select(variables, source)])
        if source.pick is not None:
            name, variable = select(variables, source)
            variables = {name: picked(variable, source)}
        if not variables:
            raise InputError("there are no variables in it. Check that it is the right file.")
    show(
        table_lines(
            [_row(name, variable, source) for name, variable in variables.items()], _COLUMNS
        )
    )


def _row(name: str, variable: Variable, source: Source) -> Record:
    if isinstance(variable, Unusable):
        problem = export_advice({name: variable}) or variable.problem or ""
        return {"variable": name, "type": variable.kind, "notes": problem}
    if isinstance(variable, SParameters):
        first, last = variable.hertz[[0, -1]]
        scale_row = _row(name, variable.values, source)
        ports = "; needs --rx-ports and --tx-ports" * (variable.values.shape[-1] > 2)
        return {**scale_row, "notes": f"frequency x port x port; {first:g} to {last:g} Hz{ports}"}
    row: Record = {"variable": name, "shape": describe(variable)}
    try:
        items = variable.items if isinstance(variable, CellArray) else [_shown(variable, source)]
        arrays = [as_array(item, name, source) for item in items]
    except InputError as error:
        return {**row, "notes": str(error)}
    entries = np.concatenate([array.ravel() for array in arrays])
    is_infinite = np.isinf(entries)
    scale = 0.0 if is_infinite.all() else root_mean_square(entries[~is_infinite])
    notes = _table_notes(variable) if isinstance(variable, Table) else []
    if is_infinite.any():
        notes.append(f"{is_infinite.sum()} infinite, which only LLRs may be")
    if arrays[0].ndim > 2:
        notes.append("needs --axes")
    gain = decibels(scale)
    if arrays[0].size > 1 and USUAL_GAIN_DB <= abs(gain) < math.inf:
        notes.append("far from unit scale: see --normalize")
    if isinstance(variable, Table):
        row["shape"] = describe(arrays[0])
    kind = "complex" if np.iscomplexobj(entries) else "real"
    return {**row, "type": kind, "rms": scale, "dB": gain, "notes": "; ".join(notes)}


def _shown(variable: Variable, source: Source) -> Variable:
    """A table that only picking makes a matrix, such as taps beside delays, is shown as it is."""
    if not isinstance(variable, Table) or variable.column_names is None:
        return variable
    try:
        return np.stack([column for _, column in joined_columns(variable, source)], axis=1)
    except InputError:
        return variable.values


def _table_notes(table: Table) -> list[str]:
    return [
        f"{what} {', '.join(names[:_NAMES_SHOWN])}{', ...' if names[_NAMES_SHOWN:] else ''}"
        for what, names in (("columns", table.column_names), ("rows", table.row_names))
        if names
    ]
