"""Samples with no header, as GNU Radio's file sink writes them: I, Q, I, Q and so on."""

import re
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.budget import Budget
from mixent.files.source import Source
from mixent.files.values import Content

# SigMF's names: complex or real, the type of one number, and the byte order.
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")
# What GNU Radio, UHD, SoapySDR and NumPy call the same types.
_OTHER_NAMES = {
    "cf32": ("fc32", "32fc", "cfile", "complex64"),
    "cf64": ("fc64", "complex128"),
    "ci32": ("cs32", "sc32"),
    "ci16": ("cs16", "sc16"),
    "ci8": ("cs8", "sc8"),
    "rf32": ("f32", "32f", "float32"),
    "rf64": ("f64", "float64"),
    "ri32": ("i32", "s32", "int32"),
    "ri16": ("i16", "s16", "int16"),
    "ri8": ("i8", "s8", "int8"),
    "ru8": ("u8", "uint8"),
}


class Datatype(NamedTuple):
    """How one sample is stored: as one `number`, or as two if it is complex."""

    name: str
    number: np.dtype[np.generic]
    is_complex: bool

    @property
    def size(self) -> int:
        return self.number.itemsize * (1 + self.is_complex)

    def count(self, size: int, channels: int = 1) -> int:
        """How many samples of each channel `size` bytes hold."""
        count, rest = divmod(size, self.size * channels)
        if rest or size < 0:
            raise InputError(
                f"{size:,} bytes are no whole number of {self.name} samples, which take "
                f"{self.size * channels} each. Check the type, and that the file is not cut short."
            )
        return count

    def decode(self, data: bytes) -> Array:
        """Integers are not scaled. Unsigned I and Q have their zero in the middle of the range."""
        with np.errstate(invalid="ignore"):  # a NaN is reported later, with its place
            numbers = np.frombuffer(data, self.number).astype(float)
            if self.is_complex and self.number.kind == "u":
                numbers -= 2 ** (8 * self.number.itemsize - 1)
        return numbers.view(complex) if self.is_complex else numbers


def find_datatype(name: str) -> Datatype | None:
    """The type of this name. Without `_be`, it is little-endian."""
    name = name.lower()
    usual = next((usual for usual, others in _OTHER_NAMES.items() if name in others), name)
    if (match := _DATATYPE.fullmatch(usual)) is None:
        return None
    order = ">" if match[3] == "b" else "<"
    return Datatype(
        name, np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}"), match[1] == "c"
    )


def parse_datatype(name: str) -> Datatype:
    if (datatype := find_datatype(name)) is None:
        raise InputError(
            f"{name[:40]!r} is not a type of samples. Write c for complex or r for real, then f32, "
            "f64, i32, i16, i8, u32, u16 or u8, and _be if it is big-endian, as in cf32 or ri16_be."
        )
    return datatype


def read(source: Source, budget: Budget) -> Content:
    datatype = parse_datatype(source.datatype or source.path.suffix[1:])
    budget.spend_array([datatype.count(source.path.stat().st_size), 1 + datatype.is_complex])
    return datatype.decode(source.path.read_bytes())
