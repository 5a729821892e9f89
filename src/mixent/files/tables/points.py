"""Finding a constellation's points among the columns of a table or an array."""

import re
from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array, one_of
from mixent.base.errors import InputError
from mixent.base.limits import MAX_DIMENSIONS
from mixent.files.selecting.arrays import as_array
from mixent.files.source import Source
from mixent.files.tables.columns import (
    column_picks,
    joined_columns,
    lone_phase,
    pick_of,
    polar_columns,
    refuse_decibels,
    role,
    with_parts_in_columns,
)
from mixent.files.tables.labels import bits_from_text, count_labels, only_labels
from mixent.files.tables.parts import pair_parts, words
from mixent.files.tables.polar import circle_in_radians, is_phase
from mixent.files.values import Table, Variable

_NOT_COORDINATES = ("probability", "bit", "label", "index")
# Axes in their usual order, or the numbered names that MATLAB, R and spreadsheets make up.
_IN_ORDER = re.compile(
    r"(?:(\w{0,12})x(\w{0,12}) \1y\2 )++|x y z w |"
    r"(?:(?:[xcdsv]|var|col|column|dim|dimension|coord|coordinate|axis|unnamed"
    r"|points?|symbols?|const|constellation)?\d+ )+"
)
_GUESSED_DIMENSIONS = 8  # complex ones; a wider table more likely has a constellation in each row
_CONTENTS = {"probability": "probabilities", "bit": "label bits", "index": "an index"}


def points_of(
    variable: Variable, name: str, axes: str | None, source: Source
) -> tuple[Array, dict[str, Array]]:
    """Points of shape (M,) or (M, D), and any labels and probabilities that a header names."""
    if isinstance(variable, Table):
        if axes == "dim,point" and (transposed := with_parts_in_columns(variable)):
            variable, axes = transposed, None
        header = variable.column_names or []
        if any(map(role, header)) or any(map(is_phase, header)) or pair_parts(header):
            return _from_named_columns(variable, axes, source)
    array = as_array(variable, name, source)
    if axes is None and array.size == max(array.shape, default=1):
        return array.ravel(), {}
    if array.ndim != 2:
        raise InputError(
            f"the points have shape {array.shape}. Save them as a vector, or as a matrix with "
            "one row for each point."
        )
    if axes is None:
        if array.shape[1] > 2 and count_labels(array):
            raise only_labels("it", source)
        named_rows = isinstance(variable, Table) and variable.row_names is not None
        _refuse_ambiguous_shape(array, source, named_rows)
        if isinstance(variable, Table) and variable.column_names and not np.iscomplexobj(array):
            _refuse_unknown_names(variable.column_names, variable, source)
        _refuse_ambiguous_columns(array, source)
    return _paired(array, axes or "point,dim", source), {}


def _paired(array: Array, axes: str, source: Source) -> Array:
    """Real columns pair up as I and Q."""
    if one_of(axes, "axes", ("point,dim", "dim,point")) == "dim,point":
        array = array.T
    if not np.iscomplexobj(array) and array.shape[1] > 1:
        if array.shape[1] % 2:
            names = ",".join([*_coordinate_names(array.shape[1] - 1, real=True), "index"])
            raise InputError(
                f"{array.shape[1]} real columns do not pair up as I and Q. Name each re, im, "
                f"probability, label or index, as in {source.hint('columns', names)}."
            )
        array = array[:, 0::2] + 1j * array[:, 1::2]
    return array[:, 0] if array.shape[1] == 1 else array


def companion_columns(table: Table) -> dict[str, Array]:
    """The "labels" and "probabilities", where the header names them."""
    roles = [role(name) for name in table.column_names or []]
    found = {}
    for kind in ("label", "probability"):
        if roles.count(kind) > 1:
            raise InputError(f"several columns are named as the {kind}. Keep one.")
    if "probability" in roles:
        found["probabilities"] = table.values[:, roles.index("probability")]
    if "bit" in roles:
        found["labels"] = table.values[:, [kind == "bit" for kind in roles]].real
    elif "label" in roles:
        found["labels"] = bits_from_text(table.written(roles.index("label")))
    return found


def _from_named_columns(
    table: Table, axes: str | None, source: Source
) -> tuple[Array, dict[str, Array]]:
    found = companion_columns(table)
    columns = joined_columns(table, _with_angle_unit(table, source))
    rest = {name: column for name, column in columns if role(name) not in _NOT_COORDINATES}
    if not rest and "labels" in found:
        raise only_labels("it", source)
    if not rest:
        raise InputError("no column holds the points. Add them, as columns named re and im.")
    stray = [name for name, column in rest.items() if not np.iscomplexobj(column)]
    if len(stray) == len(rest):
        for name in filter(is_phase, stray):
            raise lone_phase(name)
        refuse_decibels(stray)
        if axes is None:
            _refuse_unknown_names(stray, table, source)
    elif stray:
        kept = pick_of(name for name in column_picks(table) if name not in stray)
        raise InputError(
            f"it is not clear which columns are the points, among {list(rest)}. "
            f"To leave out {', '.join(stray)}, pass {source.hint('pick', kept)}."
        )
    return _paired(np.stack(list(rest.values()), axis=1), axes or "point,dim", source), found


def _with_angle_unit(table: Table, source: Source) -> Source:
    """Points lie all round the origin, so their phases can show that they are radians."""
    names = table.column_names or []
    phases = [table.values[:, names.index(name)].real for _, name in polar_columns(names).values()]
    are_radians = len(table.values) and all(map(circle_in_radians, phases))
    return replace(source, angle="radians") if are_radians and source.angle is None else source


def _refuse_unknown_names(names: list[str], table: Table, source: Source) -> None:
    """Real columns pair up by their order only if their names say no more than that order."""
    keys = " ".join(words(name).replace(" ", "") or "0" for name in names)
    if len(names) < 2 or len(names) % 2 or _IN_ORDER.fullmatch(keys + " "):
        return
    coordinates = iter(_coordinate_names(len(names), real=True))
    renamed = [next(coordinates, n) if n in names else n for n in table.column_names or []]
    raise InputError(
        f"the columns {', '.join(names)[:80]} have names that mixent does not know. If they are I "
        f"and Q, pass {source.hint('columns', ','.join(renamed))}. Otherwise name them in that "
        "way, with names such as re, im, radius, degrees, radians, probability, label and index."
    )


def _refuse_ambiguous_shape(array: Array, source: Source, named_rows: bool) -> None:
    rows, columns = array.shape
    real = not np.iscomplexobj(array)
    if rows > columns <= _GUESSED_DIMENSIONS * (1 + real) and (real or not named_rows):
        return
    ways = [
        f"If each {line} is a point, pass {source.hint('axes', axes)}."
        for line, axes, size in (("row", "point,dim", columns), ("column", "dim,point", rows))
        if size <= MAX_DIMENSIONS * (1 + real) and not (real and size % 2)
    ]
    raise InputError(
        f"a {rows}x{columns} table could be read in several ways. If each row is a constellation, "
        + " ".join([f"pick one by name or number, as in {source.hint('row', '1')}.", *ways])
    )


def _refuse_ambiguous_columns(array: Array, source: Source) -> None:
    real = not np.iscomplexobj(array)
    kinds = [_looks_like(column, number, real) for number, column in enumerate(array.T, 1)]
    if not any(kinds):
        return
    coordinates = iter(_coordinate_names(kinds.count(None), real))
    names = [
        f"b{k}" if kind == "bit" else kind or next(coordinates) for k, kind in enumerate(kinds)
    ]
    number, kind = next((number, kind) for number, kind in enumerate(kinds, 1) if kind)
    can_pair = not (real and len(kinds) % 2)
    raise InputError(
        f"column {number} could hold {_CONTENTS[kind]} or coordinates. Name the columns, as in "
        + source.hint("columns", ",".join(names))
        + (f", or pass {source.hint('axes', 'point,dim')} if all are coordinates" * can_pair)
        + "."
    )


def _looks_like(column: Array, number: int, real: bool) -> str | None:
    if column.imag.any():
        return None
    if column.real.min() >= 0 and abs(column.real.sum() - 1) < 1e-3:
        return "probability"
    if number > 1 + real and set(column.real) == {0, 1}:
        return "bit"
    counts_up = len(column) > 2 and set(np.diff(column.real)) == {1} and column[0] in (0, 1)
    return "index" if counts_up else None


def _coordinate_names(count: int, real: bool) -> list[str]:
    if not real or count % 2:
        return [f"x{k + 1}" for k in range(count)]
    suffixes = [""] if count == 2 else range(1, count // 2 + 1)
    return [f"{part}{suffix}" for suffix in suffixes for part in ("re", "im")]
