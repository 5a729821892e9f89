"""What a file can hold, and how nested values get their dotted names."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from mixent.base.arrays import Array
from mixent.files.tables.parts import pair_parts


@dataclass(frozen=True)
class Table:
    """Numbers from text or a sheet, without the columns of words.

    `written` gives the cells of one column as text, which bit labels need. `column_numbers` says
    where each column stood in the file, counted from 1. `words` has the columns of words by
    name. `fields` has the columns of a list of records, which can also be named as variables.
    """

    values: Array
    written: Callable[[int], list[str]]
    column_names: list[str] | None = None
    row_names: list[str] | None = None
    column_numbers: list[int] | None = None
    words: dict[str, list[str]] = field(default_factory=dict)
    fields: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Array, names: list[str]) -> "Table":
        """A matrix whose columns are given names."""
        return cls(values, lambda column: [f"{x:.17g}" for x in values[:, column].real], names)


@dataclass(frozen=True)
class SParameters:
    """`values[k, i, j]` is the wave out of port i + 1 for one into port j + 1, at frequency k.

    `ohms` has each port's reference impedance. In a mixed-mode file, `modes` says what each is.
    """

    values: Array
    hertz: Array
    ohms: Array
    modes: list[str]


@dataclass(frozen=True)
class Unusable:
    """Something that is not an array of numbers. With a `problem`, it was meant to be one."""

    kind: str
    problem: str | None = None
    text: str | None = None  # with a line for each row of characters
    export: str | None = None  # for an object, the MATLAB line that saves it; {0} is its name


@dataclass(frozen=True)
class CellArray:
    """A cell array, or one field of a struct array, in MATLAB's linear order."""

    items: list[Array | Unusable]


Variable: TypeAlias = Array | Table | SParameters | CellArray | Unusable
Content: TypeAlias = "Array | Table | SParameters | Unusable | dict[str, Content] | list[Content]"

UNNAMED = "data"
ONLY_A_HEADER = "a header with no rows"


def describe(variable: Variable) -> str:
    """A variable's shape in a few words."""
    if isinstance(variable, Unusable):
        return variable.kind
    if isinstance(variable, CellArray):
        shapes = list(dict.fromkeys(map(describe, variable.items)))
        more = ", ..." if len(shapes) > 3 else ""
        return f"{len(variable.items)} cells of {', '.join(shapes[:3])}{more}"
    array = variable if isinstance(variable, np.ndarray) else variable.values
    return "x".join(map(str, array.shape)) or "scalar"


def numeric(array: Array) -> Content:
    """Classify an array. One with named fields is a struct, or a compound complex number."""
    if array.dtype.names:
        return as_struct({name: numeric(array[name]) for name in array.dtype.names})
    if array.dtype.kind in "biufc":
        return array
    if array.dtype.kind in "SU":
        rows = (np.char.decode(array, "latin-1") if array.dtype.kind == "S" else array).ravel()
        return Unusable("text", text="\n".join(rows.tolist()))
    return Unusable(f"values of type {array.dtype}")


def as_struct(fields: dict[str, Content]) -> Content:
    """A struct, unless all it holds is the real and the imaginary part of one array."""
    if len(fields) == 2 and "" in (pairs := pair_parts(fields)):
        parts = [fields[name] for name in pairs[""]]
        if (joined := join_parts(*parts)) is not None:
            return joined
        for part in parts:
            if isinstance(part, Unusable) and part.problem:
                return part
    return fields


def join_parts(real: object, imaginary: object) -> Array | None:
    """The complex array with these parts, if they are real arrays of one shape."""
    if isinstance(real, Table) and isinstance(imaginary, Table):
        real, imaginary = real.values, imaginary.values
    if not isinstance(real, np.ndarray) or not isinstance(imaginary, np.ndarray):
        return None
    if real.shape != imaginary.shape or np.iscomplexobj(real) or np.iscomplexobj(imaginary):
        return None
    joined = real.astype(complex)
    joined.imag = imaginary
    return joined


def flatten(content: Content, name: str = "") -> dict[str, Variable]:
    """Name every leaf. The same field of all the structs in a list makes one `CellArray`."""
    if isinstance(content, dict):
        prefix = f"{name}." if name else ""
        return {
            path: leaf
            for key, child in content.items()
            for path, leaf in flatten(child, prefix + key).items()
        }
    if not isinstance(content, list):
        return {name or UNNAMED: content}
    members = [flatten(child, name) for child in content]
    paths = dict.fromkeys(path for member in members for path in member)
    absent = Unusable("nothing under this name")
    return {path: _gather([member.get(path, absent) for member in members]) for path in paths}


def record_fields(variables: dict[str, Variable]) -> dict[str, Variable]:
    """The fields of each table of records, named and gathered as those of a struct array are."""
    return {
        key if name == UNNAMED else f"{name}.{key}": CellArray(list(map(np.asarray, column)))
        for name, table in variables.items()
        if isinstance(table, Table)
        for key, column in table.fields.items()
    }


def _gather(leaves: list[Variable]) -> Variable:
    items: list[Array | Unusable] = []
    for leaf in leaves:
        if isinstance(leaf, CellArray):
            items.extend(leaf.items)
        else:
            items.append(leaf.values if isinstance(leaf, Table | SParameters) else leaf)
    unusable = [item for item in items if isinstance(item, Unusable)]
    if len(unusable) == len(items):
        return next((item for item in unusable if item.problem), unusable[0])
    return CellArray(items)
