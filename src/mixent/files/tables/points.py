"""Finding a constellation's points among the columns of a table or an array."""

import numpy as np

from mixent.base.arrays import Array, one_of
from mixent.base.errors import InputError
from mixent.base.limits import MAX_DIMENSIONS
from mixent.files.selecting.arrays import as_array
from mixent.files.source import Source
from mixent.files.tables.columns import column_picks, joined_columns, role
from mixent.files.tables.labels import bits_from_text
from mixent.files.tables.parts import pair_parts
from mixent.files.values import Table, Variable

_NOT_COORDINATES = ("probability", "bit", "label", "index")
_CONTENTS = {"probability": "probabilities", "bit": "label bits", "index": "an index"}


def points_of(
    variable: Variable, name: str, axes: str | None, source: Source
) -> tuple[Array, dict[str, Array]]:
    """Points of shape (M,) or (M, D), and any labels and probabilities that a header names."""
    if isinstance(variable, Table):
        header = variable.column_names or []
        if any(map(role, header)) or pair_parts(header):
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
        named_rows = isinstance(variable, Table) and variable.row_names is not None
        _refuse_doubtful_shape(array, source, named_rows)
        _refuse_doubtful_columns(array, source)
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


def _from_named_columns(
    table: Table, axes: str | None, source: Source
) -> tuple[Array, dict[str, Array]]:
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
    rest = {n: column for n, column in joined_columns(table) if role(n) not in _NOT_COORDINATES}
    if not rest:
        raise InputError("no column holds the points. Add them, as columns named re and im.")
    stray = [name for name, column in rest.items() if not np.iscomplexobj(column)]
    if 0 < len(stray) < len(rest):
        kept = ",".join(name for name in column_picks(table) if name not in stray)
        raise InputError(
            f"it is not clear which columns are the points, among {list(rest)}. "
            f"To leave out {', '.join(stray)}, pass {source.hint('pick', f'[{kept}]')}."
        )
    return _paired(np.stack(list(rest.values()), axis=1), axes or "point,dim", source), found


def _refuse_doubtful_shape(array: Array, source: Source, named_rows: bool) -> None:
    rows, columns = array.shape
    real = not np.iscomplexobj(array)
    if rows > columns <= MAX_DIMENSIONS * (1 + real) and (real or not named_rows):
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


def _refuse_doubtful_columns(array: Array, source: Source) -> None:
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
