"""HDF5, plain or as MATLAB (version 7.3) and Octave write it, with their axes reversed."""

from typing import Any

import h5py
import numpy as np
import scipy.sparse

from mixent.base.arrays import Array
from mixent.files.budget import Budget
from mixent.files.formats import octave_values as octave
from mixent.files.formats.matlab_objects import matlab_object
from mixent.files.source import Source
from mixent.files.values import Content, Unusable, as_struct, numeric

_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")
_MAX_DEPTH = 32
_BYTES_PER_NODE = 1024


def read(source: Source, budget: Budget) -> Content:
    with h5py.File(source.path, "r", locking=False) as file:
        names = [name for name in file if not name.startswith("#") and source.wants(name)]
        return {name: _member(file, name, budget, ()) for name in names}


def _member(group: Any, name: str, budget: Budget, parents: tuple[Any, ...]) -> Content:
    if isinstance(group.get(name, getlink=True), h5py.ExternalLink):
        return Unusable("a link to another file")
    node = group.get(name)
    return Unusable("a broken link") if node is None else _convert(node, budget, parents)


def _convert(node: Any, budget: Budget, parents: tuple[Any, ...]) -> Content:
    if node in parents or len(parents) > _MAX_DEPTH:
        return Unusable("a circular link")
    budget.spend(_BYTES_PER_NODE)
    parents = (*parents, node)
    if isinstance(node, h5py.Dataset):
        return _dataset(node, budget, parents)
    if not isinstance(node, h5py.Group):
        return Unusable("a data type")
    if "MATLAB_sparse" in node.attrs:
        return _sparse(node, budget)
    if "OCTAVE_NEW_FORMAT" in node.attrs:
        return _octave(node, budget, parents)
    return as_struct({name: _member(node, name, budget, parents) for name in node})


def _dataset(node: Any, budget: Budget, parents: tuple[Any, ...]) -> Content:
    kind = node.attrs.get("MATLAB_class", "")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if node.external or node.is_virtual:
        return Unusable("a link to another file")
    if node.shape is None or node.attrs.get("MATLAB_empty", 0):
        return np.empty((0, 0))
    if h5py.check_ref_dtype(node.dtype):
        # In C order, the reversed axes give MATLAB's linear order.
        return [_convert(node.file[link], budget, parents) for link in _load(node, budget).flat]
    if kind == "char" and node.ndim == 2:
        rows = (row.astype("<u2").tobytes() for row in _load(node, budget).T)
        return Unusable("text", text="\n".join(row.decode("utf-16-le", "replace") for row in rows))
    if kind and not kind.startswith(_NUMERIC_CLASSES):
        return matlab_object(kind)
    if h5py.check_string_dtype(node.dtype):
        return Unusable("text")
    array = _load(node, budget)
    return numeric(array.T if kind else array)


def _load(node: Any, budget: Budget) -> Array:
    budget.spend_array(node.shape, node.dtype.itemsize)
    return np.asarray(node[()])


def _sparse(node: Any, budget: Budget) -> Content:
    starts = _load(node["jc"], budget).astype(np.int64)
    shape = (int(node.attrs["MATLAB_sparse"]), starts.size - 1)
    if "data" not in node:  # MATLAB leaves it out of a matrix of zeros
        return budget.densify(scipy.sparse.csc_array(shape))
    data: Any = numeric(_load(node["data"], budget))
    rows = _load(node["ir"], budget).astype(np.int64)
    return budget.densify(scipy.sparse.csc_array((data, rows, starts), shape=shape))


def _octave(node: Any, budget: Budget, parents: tuple[Any, ...]) -> Content:
    kind = bytes(_load(node["type"], budget)).rstrip(b"\0").decode()
    stored = node["value"] if isinstance(node.get("value", getlink=True), h5py.HardLink) else None
    if stored is not None and "OCTAVE_EMPTY_MATRIX" in stored.attrs:
        return np.empty((0, 0)) if kind.endswith("matrix") else Unusable(f"an empty {kind}")
    value: Any = _member(node, "value", budget, parents)
    if kind.startswith("float complex") and isinstance(value, np.ndarray):
        value = _single_complex(stored, value)
    if isinstance(value, np.ndarray) and kind.endswith(("matrix", "scalar", "bool")):
        return np.atleast_2d(value.T)
    if not isinstance(value, dict):
        return Unusable("text" if kind.endswith("string") else f"an Octave {kind}")
    if kind.endswith("range"):
        base, limit, step = (float(value[key]) for key in ("base", "limit", "increment"))
        return octave.range_row(base, limit, step, budget)
    if kind.startswith("sparse"):
        starts, rows, data = (value[key].ravel() for key in ("cidx", "ridx", "data"))
        return octave.sparse_matrix(
            (int(value["nr"]), int(value["nc"])), starts, rows, data, budget
        )
    if kind == "cell":
        return [value[name] for name in sorted(value) if name != "dims"]
    return value if kind.endswith("struct") else Unusable(f"an Octave {kind}")


def _single_complex(node: Any, value: Array) -> Array:
    """Octave may declare pairs of singles to be as wide as doubles, yet write them packed."""
    if node.dtype.itemsize != 16 or node.dtype[0].itemsize != 4:
        return value
    raw = np.empty(node.shape, node.dtype)
    node.id.read(h5py.h5s.ALL, h5py.h5s.ALL, raw, mtype=node.id.get_type())
    packed = np.frombuffer(raw.reshape(-1).view("u1"), node.dtype[0], 2 * raw.size)
    return packed.astype(float).view(complex).reshape(node.shape)
