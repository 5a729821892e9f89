"""MAT files of versions 4 to 7. Version 7.3 is HDF5."""

import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import MatlabFunction, MatlabOpaque, matfile_version, varmats_from_mat

from mixent.files.budget import Budget
from mixent.files.formats.matlab_objects import matlab_object
from mixent.files.formats.octave_mat import is_from_octave, mended
from mixent.files.source import Source
from mixent.files.values import Content, Unusable, as_struct, numeric

_COMPRESSED = 15


def read(source: Source, budget: Budget) -> Content:
    path = str(source.path)
    names = _affordable_names(path, source, budget)
    with open(path, "rb") as file:
        from_octave = is_from_octave(file.read(128))
        if names is not None and not from_octave:
            return _variables(scipy.io.loadmat(path, appendmat=False, variable_names=names), budget)
        # One variable at a time, also since SciPy calls every object "None".
        variables = {}
        for name, single in varmats_from_mat(file):
            if names is None or name in names:
                stream: Any = mended(single) if from_octave else single
                variables.update(_variables(scipy.io.loadmat(stream), budget))
        return variables


def _variables(loaded: dict[str, Any], budget: Budget) -> dict[str, Content]:
    return {
        _text_field(value, "s0") or name: _convert(value, budget)
        for name, value in loaded.items()
        if not name.startswith("__")
    }


def _text_field(value: Any, *keys: str) -> str:
    """SciPy's record of an object has its name in s0, and its class in s2 or _Class."""
    fields = value.dtype.names or () if isinstance(value, MatlabOpaque) else ()
    text = next((value[key].flat[0] for key in keys if key in fields), "")
    return text.decode() if isinstance(text, bytes) else str(text)


def _affordable_names(path: str, source: Source, budget: Budget) -> list[str] | None:
    """The variables to load, or None for all, once their declared sizes are counted."""
    with open(path, "rb") as file:
        sizes = list(_inflated_sizes(file)) if matfile_version(path)[0] == 1 else []
    try:
        listed = scipy.io.whosmat(path, appendmat=False)
    except TypeError:  # SciPy cannot list a file that holds a string, a table or another object
        budget.spend(sum(sizes))
        return None
    names = []
    for index, (name, shape, kind) in enumerate(listed):
        if source.wants(name):
            names.append(name)
            dense = 0 if kind == "sparse" else 8 * int(np.prod(shape, dtype=float))
            budget.spend(max(dense, sizes[index] if sizes else 0))
    return names


def _inflated_sizes(file: BinaryIO) -> Iterator[int]:
    """The bytes in each variable of a version 5 file, which for a cell its shape does not tell."""
    file.seek(126)
    tag = struct.Struct("<II" if file.read(2) == b"IM" else ">II")
    while len(head := file.read(tag.size)) == tag.size:
        kind, size = tag.unpack(head)
        end = file.tell() + size
        if kind == _COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))
        yield size
        file.seek(end)


def _convert(value: Any, budget: Budget) -> Content:
    if scipy.sparse.issparse(value):
        return budget.densify(value)
    if isinstance(value, MatlabOpaque):
        return matlab_object(_text_field(value, "s2", "_Class"))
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
