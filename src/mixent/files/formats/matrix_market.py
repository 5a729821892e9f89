"""Matrix Market files, dense or sparse.

SciPy's reader stops at the first character of a number that it does not know, so that 1.5D+01 is
1.5, and ends the process on some empty matrices. The format is small enough to read here.
"""

import re

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.budget import Budget
from mixent.files.tables.numbers import parse_reals
from mixent.files.values import Content

_BANNER = re.compile(
    r"%%matrixmarket\s+matrix\s+(array|coordinate)\s+(\S+)\s+"
    r"(general|symmetric|skew-symmetric|hermitian)\b.*"
)
_NUMBERS_PER_VALUE = {
    "real": 1,
    "double": 1,
    "integer": 1,
    "unsigned-integer": 1,
    "complex": 2,
    "pattern": 0,
}


def parse(text: str, budget: Budget) -> Content:
    first, _, rest = text.lstrip().lower().partition("\n")
    banner = _BANNER.fullmatch(first)
    if (
        banner is None
        or banner[2] not in _NUMBERS_PER_VALUE
        or banner.group(1, 2) == ("array", "pattern")
    ):
        raise InputError(
            "its first line is not one of Matrix Market's. Write one such as: "
            "%%MatrixMarket matrix array real general"
        )
    is_sparse, field, symmetry = banner[1] == "coordinate", banner[2], banner[3]
    sizes, *lines = [line for line in re.sub("%.*", "", rest).split("\n") if line.strip()] or [""]
    if not re.fullmatch(r"\s*[0-9]{1,18}" + r"\s+[0-9]{1,18}" * (1 + is_sparse) + r"\s*", sizes):
        raise InputError(f"{sizes[:40]!r} is not the size of the matrix. Save the file again.")
    height, width, *stated = map(int, sizes.split())
    if symmetry != "general" and height != width:
        raise InputError(f"a {height}x{width} matrix cannot be {symmetry}. Call it general.")
    if not height * width:
        return np.empty((0, 0))
    budget.spend_array([height, width], 16)
    triangle = height * (height + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    count = stated[0] if is_sparse else height * width if symmetry == "general" else triangle
    each = 2 * is_sparse + _NUMBERS_PER_VALUE[field]
    if len(lines) != count or any(len(line.split()) != each for line in lines):
        raise InputError(
            f"it should have {count} lines of {each} numbers after its size. Check its first "
            "line, and that it is not cut short."
        )
    numbers = parse_reals(" ".join(lines)).reshape(count, each)
    if is_sparse:
        rows, columns = _place(numbers[:, 0], height), _place(numbers[:, 1], width)
        numbers = numbers[:, 2:].copy()
    else:
        rows, columns = _dense_places(height, width, symmetry)
    values = (
        numbers.view(complex if field == "complex" else float).ravel()
        if numbers.size
        else np.ones(count)
    )
    return _filled((height, width), rows, columns, values, symmetry)


def _dense_places(height: int, width: int, symmetry: str) -> tuple[Array, Array]:
    """Column by column, and of a symmetric matrix only the lower triangle."""
    if symmetry == "general":
        columns, rows = np.divmod(np.arange(height * width), height)
    else:
        columns, rows = np.triu_indices(height, symmetry == "skew-symmetric")
    return rows, columns


def _place(numbers: Array, length: int) -> Array:
    is_valid = (numbers >= 1) & (numbers <= length) & (numbers == np.floor(numbers))
    if not is_valid.all():
        raise InputError(f"{numbers[~is_valid][0]:g} is no index from 1 to {length}. Correct it.")
    return np.asarray(numbers - 1, int)


def _filled(
    shape: tuple[int, int], rows: Array, columns: Array, values: Array, symmetry: str
) -> Array:
    """Entries in one place add up."""
    matrix = np.zeros(shape, values.dtype)
    np.add.at(matrix, (rows, columns), values)
    if symmetry == "general":
        return matrix
    rows, columns, values = (part[rows != columns] for part in (rows, columns, values))
    if np.any(matrix[columns, rows]):
        raise InputError(f"it is called {symmetry}, but lists both triangles. Call it general.")
    mirrored = {"skew-symmetric": -values, "hermitian": values.conj()}.get(symmetry, values)
    np.add.at(matrix, (columns, rows), mirrored)
    return matrix
