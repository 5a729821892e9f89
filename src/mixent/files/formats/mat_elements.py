"""The elements of a MAT file of versions 4 to 7, checked before SciPy reads them.

SciPy's reader trusts every type code and size: a wrong one ends the process, or allocates
without limit. So each variable is first walked here, in the order in which SciPy will read it.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from mixent.files.budget import Budget
from mixent.files.source import Source

_HEADER_BYTES = 128
_TAG_BYTES = 8
_NAME_WITHIN_BYTES = 4096
_BYTES_PER_ARRAY = 128  # what NumPy takes for an empty one
# The types of elements, and the classes of arrays, as the format numbers them.
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _UINT8, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 9, 16, 17
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_PARTS_OF_SPARSE = 6  # flags, shape, name, rows, starts of columns, values
_VERSION_4_WIDTHS = (8, 4, 4, 2, 2, 1)  # bytes, by the tens of a variable's code


def version_4_variables(
    file: BinaryIO, source: Source, budget: Budget
) -> Iterator[tuple[str, BinaryIO]]:
    """As `checked_variables`. The thousands of a code give the byte order, and 2 ends a sparse."""
    length = file.seek(0, io.SEEK_END)
    file.seek(0)
    while head := file.read(20):
        order = "<" if int.from_bytes(head[:4], "little") < 1000 else ">"
        code, rows, columns, imaginary, name_bytes = struct.unpack(f"{order}5I", head)
        if code // 1000 != (order == ">"):
            raise ValueError("a variable's numbers are not in an IEEE format")
        count = rows * columns * (1 + (imaginary == 1 and code % 10 != 2))
        size = count * _VERSION_4_WIDTHS[code // 10 % 10]
        if (end := file.tell() + name_bytes + size) > length:
            raise EOFError("a variable runs past the end")
        head += file.read(name_bytes)
        if source.wants(name := head[20:].strip(b"\0").decode("latin-1")):
            budget.spend_array([max(rows, count)])  # text has a string for each row, even if empty
            yield name, io.BytesIO(head + file.read(size))
        file.seek(end)


def checked_variables(
    file: BinaryIO, source: Source, budget: Budget
) -> Iterator[tuple[str, BinaryIO]]:
    """The name of each wanted variable, and an uncompressed MAT file that holds it alone."""
    length = file.seek(0, io.SEEK_END)
    file.seek(0)
    header = file.read(_HEADER_BYTES)
    order = "<" if header.endswith(b"IM") else ">"
    while (start := file.tell()) < length:
        kind, size = struct.unpack(f"{order}II", file.read(_TAG_BYTES))
        if (end := file.tell() + size) > length + _TAG_BYTES:  # the last padding may be left out
            raise EOFError("a variable runs past the end")
        is_compressed = kind == _COMPRESSED
        start += _TAG_BYTES * is_compressed
        file.seek(start)
        head = file.read(min(end - start, _NAME_WITHIN_BYTES))
        if is_compressed:
            head = zlib.decompressobj().decompress(head, _NAME_WITHIN_BYTES)
        name, size = _Walker(bytearray(head), order, budget).name_and_size()
        if name and source.wants(name):  # MATLAB keeps the insides of objects under no name
            budget.spend(size)
            file.seek(start)
            data = file.read(end - start)
            if is_compressed:
                data = _inflated(data, size + _TAG_BYTES)
            walker = _Walker(bytearray(data), order, budget)
            walker.matrix()
            # After a size that is too small, SciPy would read the rest as more variables.
            struct.pack_into(f"{order}I", walker.data, 4, len(data) - _TAG_BYTES)
            yield name, io.BytesIO(header + walker.data)
        file.seek(end)


def _inflated(data: bytes, size: int) -> bytes:
    """Reading on to the end of the stream, or past `size`, has zlib test its checksum."""
    inflated = zlib.decompressobj().decompress(data, size + _NAME_WITHIN_BYTES)
    if len(inflated) == size + _NAME_WITHIN_BYTES:
        raise ValueError("a variable is longer than it says")
    return inflated


class _Walker:
    def __init__(self, data: bytearray, order: str, budget: Budget) -> None:
        self.data, self._order, self._budget, self._at = data, order, budget, 0

    def name_and_size(self) -> tuple[str, int]:
        if not (size := self._matrix_size()):
            raise ValueError("a variable has no size")
        if self._flags() & 0xFF != _OPAQUE:
            self._integers()
        return bytes(self._element()).decode("latin-1"), size

    def matrix(self) -> None:
        """Check an array and all that is nested in it, and count what it will take."""
        self._budget.spend(_BYTES_PER_ARRAY)
        size, start = self._matrix_size(), self._at
        if not size:
            return
        flags = self._flags()
        kind, parts = flags & 0xFF, 1 + bool(flags & _COMPLEX_FLAG)
        if kind == _UINT8 and flags & _LOGICAL_FLAG and self._is_sparse(start, start + size):
            kind = _SPARSE  # Octave marks a sparse logical matrix as dense
            struct.pack_into(f"{self._order}I", self.data, start + _TAG_BYTES, flags & ~0xFF | kind)
        if kind == _OPAQUE:
            self._skip(3)
            return self.matrix()
        shape = self._integers()
        if not shape or min(shape) < 0:
            raise ValueError("an array has no valid shape")
        self._skip(1 + (kind == _OBJECT))
        count = math.prod(shape)
        if kind == _SPARSE:
            return self._skip(2 + parts)
        if kind in (_STRUCT, _OBJECT):
            (name_length,) = self._integers()
            fields = len(self._element()) // name_length
            self._budget.spend_array([count], _BYTES_PER_ARRAY)
            count *= fields
        if kind in (_CELL, _STRUCT, _OBJECT, _FUNCTION):
            for _ in range(1 if kind == _FUNCTION else count):
                self.matrix()
        elif kind == _CHAR or _SPARSE < kind < _FUNCTION:
            # The stored bytes have been counted, but small whole numbers are stored narrow.
            stored = sum(len(self._element()) for _ in range(1 if kind == _CHAR else parts))
            self._budget.spend(max(0, 8 * parts * count - stored))
        else:
            raise ValueError(f"an array has the unknown class {kind}")

    def _is_sparse(self, start: int, end: int) -> bool:
        ahead, parts = _Walker(self.data, self._order, self._budget), 0
        ahead._at = start
        while ahead._at + _TAG_BYTES <= min(end, len(self.data)):
            ahead._element()
            parts += 1
        return parts == _PARTS_OF_SPARSE

    def _matrix_size(self) -> int:
        kind, size = self._words(2)
        if kind != _MATRIX:
            raise ValueError(f"an element of type {kind} stands where an array should")
        return size

    def _flags(self) -> int:
        return self._words(4)[2]

    def _words(self, count: int) -> tuple[int, ...]:
        self._at += 4 * count
        return struct.unpack_from(f"{self._order}{count}I", self.data, self._at - 4 * count)

    def _integers(self) -> tuple[int, ...]:
        data = self._element()
        return struct.unpack(f"{self._order}{len(data) // 4}i", data)

    def _skip(self, count: int) -> None:
        for _ in range(count):
            self._element()

    def _element(self) -> memoryview:
        """The bytes of a plain element. Up to four may lie inside its tag."""
        kind, size = self._words(2)
        start = self._at
        if kind >> 16:
            kind, size, start = kind & 0xFFFF, kind >> 16, start - 4
        else:
            self._at += size + -size % 8
        if kind not in _PLAIN_TYPES or start + size > min(self._at, len(self.data)):
            raise ValueError("an element has an unknown type or a wrong size")
        return memoryview(self.data)[start : start + size]
