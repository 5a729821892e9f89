"""MAT files of versions 4 to 7. Version 7.3 is HDF5."""

from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import MatlabFunction, MatlabOpaque, matfile_version

from mixent.files.budget import Budget
from mixent.files.formats.mat_elements import checked_variables, version_4_variables
from mixent.files.formats.matlab_objects import matlab_object
from mixent.files.source import Source
from mixent.files.values import Content, Unusable, as_struct, numeric


def read(source: Source, budget: Budget) -> Content:
    is_version_4 = matfile_version(str(source.path), appendmat=False)[0] == 0
    variables = version_4_variables if is_version_4 else checked_variables
    loadmat: Any = scipy.io.loadmat  # it takes open files too, which its annotations leave out
    with source.path.open("rb") as file:
        # The name is ours, since SciPy calls every object "None".
        return {
            name: _convert(list(loadmat(single).values())[-1], budget)
            for name, single in variables(file, source, budget)
        }


def _class_name(value: Any) -> str:
    """SciPy's record of an object has it in s2 or _Class, by its version."""
    fields = value.dtype.names or ()
    text = next((value[key].flat[0] for key in ("s2", "_Class") if key in fields), "")
    return text.decode() if isinstance(text, bytes) else str(text)


def _convert(value: Any, budget: Budget) -> Content:
    if scipy.sparse.issparse(value):
        return budget.densify(value)
    if isinstance(value, MatlabOpaque):
        return matlab_object(_class_name(value))
    if isinstance(value, MatlabFunction) or not isinstance(value, np.ndarray):
        return Unusable("a MATLAB object")
    if value.dtype.names:
        structs = [
            as_struct({name: _convert(record[name], budget) for name in value.dtype.names})
            for record in np.asarray(value).ravel(order="F")
        ]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype.kind == "O":
        return [_convert(cell, budget) for cell in value.ravel(order="F")]
    return numeric(value)
