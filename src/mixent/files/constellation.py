"""Constellations from a file or a literal."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.selecting.arrays import as_array
from mixent.files.selecting.companions import (
    ROLES,
    find_companion,
    likely_labels,
    read_companion,
    refuse_companion_as_points,
    variable_role,
)
from mixent.files.selecting.selection import candidates, picked, select
from mixent.files.source import Location, Source
from mixent.files.tables.labels import label_bits, labels_in_order
from mixent.files.tables.numbers import ROUNDED_SUM
from mixent.files.tables.points import points_of
from mixent.files.values import Table, Variable
from mixent.files.variables import read_variables
from mixent.inputs.constellation import Constellation


def load_constellation(
    source: Location,
    *,
    var: str | None = None,
    pick: str | None = None,
    row: str | int | None = None,
    axes: str | None = None,
    columns: str | Sequence[str] | None = None,
    labels: Location | None = None,
    probabilities: Location | None = None,
    normalize: bool = True,
    header: bool | None = None,
    row_names: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    datatype: str | None = None,
    angle: str | None = None,
) -> Constellation:
    """Read a constellation from a file or a literal, with its labels and probabilities.

    The points are a vector, or a table with one row for each point. Real columns pair up as I
    and Q, so four of them are two complex dimensions. Where the file could mean two things, the
    error names the keyword that decides.

    Parameters
    ----------
    source : str or path
        Any file that `load_channel` reads, or a literal such as ``"[-3 -1 1 3]"``.
    var : str, optional
        The variable or sheet that holds the points, if several could.
    pick : str, optional
        The part of it to read, as for `load_channel`: ``":,2:3"`` is columns 2 and 3.
    row : str or int, optional
        In a table with one constellation in each row, the row's name, or its number from 1.
    axes : {"point,dim", "dim,point"}, optional
        Whether each row is a point, or each column is.
    columns : str or sequence of str, optional
        A name for each column, such as ``"index,re,im,probability,label"``.
    labels : str or path, optional
        The variable that holds the bit labels, or a second file that does, which may carry its
        own settings, as in ``"labels.mat:var=L"``. With ``"order"``, point k carries the binary
        digits of k, counted from 0 with the top bit first. ``"none"`` reads no labels. By
        default, a column or variable with a name such as ``labels``, ``L`` or ``Lbin`` is read.
    probabilities : str or path, optional
        A variable, a second file or ``"none"``, as for `labels`. By default, a column or variable
        with a name such as ``p`` or ``probability`` is read; without one, they are equal.
    normalize : bool, default True
        Scale the points to unit mean energy per complex dimension.
    header, row_names, delimiter, decimal, datatype, angle : optional
        How to read the file, as for `load_channel`.

    Returns
    -------
    Constellation

    Raises
    ------
    InputError
        If the file is missing, damaged or could be read in several ways.

    Examples
    --------
    >>> pam = load_constellation("[-3 -1 3 1]", labels="order", normalize=False)
    >>> pam.points.tolist(), pam.labels.tolist()
    ([-3.0, -1.0, 3.0, 1.0], [[0, 0], [0, 1], [1, 0], [1, 1]])
    """
    return read_constellation(
        Source(source, var, header, row_names, delimiter, decimal, pick, datatype, angle),
        row=row,
        axes=axes,
        columns=columns,
        labels=labels,
        probabilities=probabilities,
        normalize=normalize,
    )


def read_constellation(
    source: Source,
    *,
    row: str | int | None = None,
    axes: str | None = None,
    columns: str | Sequence[str] | None = None,
    labels: Location | None = None,
    probabilities: Location | None = None,
    normalize: bool = True,
) -> Constellation:
    """`load_constellation`, for an input that knows how it was named."""
    wanted = {"labels": labels, "probabilities": probabilities}
    with source.named_in_errors():
        variables = read_variables(replace(source, var=None))
        numeric = candidates(variables)
        named = [given for given in wanted.values() if isinstance(given, str)]
        rest = [n for n in numeric if variable_role(n) not in ROLES.values() and n not in named]
        likely = likely_labels(variables, rest) if labels is None else None
        if likely is None:
            name, variable = select(variables, source, rest or numeric)
        else:
            name, variable = select(variables, source, rest, usual=likely[0], labels=likely[1])
        if source.var is None and not rest:
            refuse_companion_as_points(name, variable, source)
        variable = picked(variable, source)
        if columns is not None:
            variable = _with_column_names(variable, name, columns, source)
        found: dict[str, Array] = {}
        if row is None:
            points, found = points_of(variable, name, axes, source)
        else:
            points = _one_row(variable, name, row, source)
        for setting, given in wanted.items():
            word = given if isinstance(given, str) else None
            if word == "none":
                found.pop(setting, None)
            elif (setting, word) == ("labels", "order") and word not in variables:
                found[setting] = labels_in_order(len(points))
            elif given is not None and word != "":
                found[setting] = read_companion(setting, given, variables, source)
            elif beside := find_companion(setting, name, numeric, source):
                found[setting] = as_array(variables[beside], beside, source)
        if likely and likely[0] == name and "labels" not in found:
            warnings.warn(
                f"{source.name}: {likely[1]!r} could be the bit labels, but its name does not say "
                f"so. Pass {source.hint('labels', likely[1])} to read it, or "
                f"{source.hint('labels', 'none')}.",
                stacklevel=3,
            )
        return Constellation(
            points,
            probabilities=_rescaled(found["probabilities"]) if "probabilities" in found else None,
            labels=label_bits(found["labels"], len(points)) if "labels" in found else None,
            normalize=normalize,
        )


def _with_column_names(
    variable: Variable, name: str, columns: str | Sequence[str], source: Source
) -> Table:
    names = [part.strip() for part in (columns.split(",") if isinstance(columns, str) else columns)]
    if not isinstance(variable, Table):
        variable = Table.of(np.atleast_2d(as_array(variable, name, source)), names)
    if variable.values.shape[1:] != (len(names),):
        raise InputError(
            f"columns gives {len(names)} names, but the numbers have shape "
            f"{variable.values.shape}. Give one name for each column."
        )
    return replace(variable, column_names=names)


def _one_row(variable: Variable, name: str, row: str | int, source: Source) -> Array:
    array = np.atleast_2d(as_array(variable, name, source))
    names = (variable.row_names if isinstance(variable, Table) else None) or []
    if isinstance(row, str) and names.count(row) == 1:
        return np.asarray(array[names.index(row)])
    if str(row).isdecimal() and row not in names and 1 <= int(row) <= len(array):
        return np.asarray(array[int(row) - 1])
    by_name = f", or one of the names {', '.join(names[:20])}" if names else ""
    raise InputError(f"{row!r} does not pick one row. Give 1 to {len(array)}{by_name}.")


def _rescaled(stored: Array) -> Array:
    total = stored.sum()
    return stored.ravel() / (total if abs(total - 1) <= ROUNDED_SUM else 1)
