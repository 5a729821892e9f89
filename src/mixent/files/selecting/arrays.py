"""Taking a variable as one finite array."""

import numpy as np

from mixent.base.arrays import Array, finite_array
from mixent.base.errors import InputError
from mixent.files.formats.bit_strings import parse_bits
from mixent.files.formats.matlab_objects import export_advice
from mixent.files.source import Source
from mixent.files.tables.columns import table_matrix
from mixent.files.values import UNNAMED, CellArray, SParameters, Table, Unusable, Variable, describe


def as_array(variable: Variable, name: str, source: Source) -> Array:
    """A variable as one finite array. Cells must be of one shape, and make the first axis."""
    what = "the data" if name == UNNAMED else repr(name)
    if source.bits and (bits := _written_bits(variable)) is not None:
        variable = bits
    if isinstance(variable, Unusable):
        problem = variable.problem or f"it holds {variable.kind}. Pick a variable of numbers."
        problem = problem if name == UNNAMED else f"in {what}, {problem}"
        raise InputError(export_advice({name: variable}) or problem)
    if isinstance(variable, SParameters):
        raise InputError(
            "these are S-parameters, one matrix for each frequency. They serve only as the "
            "channel's FILE."
        )
    if isinstance(variable, Table):
        variable = table_matrix(variable, source)
    elif isinstance(variable, CellArray):
        arrays = cell_arrays(variable, name, source)
        if len({array.shape for array in arrays}) > 1:
            raise InputError(
                f"{what} is {describe(variable)}. Pick one, as in "
                f"{source.hint('var', name + '{1}')}."
            )
        scalars = arrays[0].size == 1
        variable = np.stack(arrays).ravel() if scalars else np.stack(arrays)
    if variable.size == 0:
        raise InputError(f"{what} is empty. Fill it in or remove it.")
    if (source.infinite or source.gaps) and variable.dtype.kind in "fc":
        is_allowed = (np.isinf(variable) & source.infinite) | (np.isnan(variable) & source.gaps)
        checked = finite_array(np.where(is_allowed, 0, variable), what)
        return np.where(is_allowed, variable, checked) if is_allowed.any() else checked
    return finite_array(variable, what)


def _written_bits(variable: Variable) -> Array | None:
    """The bits in text, or in a table's one column, if they are strings of digits."""
    if isinstance(variable, Table) and variable.values.shape[1] == 1:
        return parse_bits("\n".join(variable.written(0)), longer_than=1)
    return parse_bits(variable.text or "") if isinstance(variable, Unusable) else None


def cell_arrays(cells: CellArray, name: str, source: Source) -> list[Array]:
    numbered = enumerate(cells.items, 1)
    return [as_array(item, f"{name}{{{number}}}", source) for number, item in numbered]
