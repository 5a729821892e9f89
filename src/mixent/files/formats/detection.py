"""Choosing the reader for a file by its first bytes, since suffixes mislead.

Only raw samples, which have no header, go by their suffix.
"""

import importlib
import re
import struct
import zipfile
from pathlib import Path

from mixent.base.errors import InputError
from mixent.files.budget import Budget
from mixent.files.formats.raw_samples import find_datatype
from mixent.files.source import Source
from mixent.files.values import Content

_HDF5 = b"\x89HDF\r\n\x1a\n"
_REFUSED = {
    b"\x80[\x02-\x05]": "a Python pickle, which can run code and is never loaded. Save the array "
    "with numpy.save",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain .xlsx or CSV",
    b"BZh\\d1AY&SY|\xfd7zXZ": "compressed. Unpack it first",
}


def read_content(source: Source, budget: Budget) -> Content:
    # Imported by name, so that SciPy, h5py and openpyxl load only for their own files.
    reader = importlib.import_module(f"mixent.files.formats.{detect_format(source)}")
    content: Content = reader.read(source, budget)
    return content


def detect_format(source: Source) -> str:
    """The name of the module in `formats` that reads this file."""
    path, suffix = source.path, source.path.suffix.lower()
    with path.open("rb") as file:
        start = file.read(4096)
    if source.datatype is not None and suffix not in (".gz", ".sigmf", ".sigmf-meta"):
        return "raw_samples"
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if any(start.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048)):
        return "hdf5"
    if start.startswith((b"PAR1\x15", b"ARROW1\0\0", b"FEA1\0\0\0\0")):
        return "arrow"
    # Samples have no signature, and may begin with any of the short ones below by chance.
    if suffix in (".sigmf", ".sigmf-meta", ".sigmf-data"):
        return "sigmf"
    if find_datatype(suffix[1:]) and not re.match(rb"MATLAB|[\s -~]+\Z", start):
        return "raw_samples"
    if start.startswith(b"\x1f\x8b"):
        return "gzipped"
    if start.startswith(b"Octave-1-"):
        return "octave_binary"
    if re.match(rb"# Created by Octave[^\r\n]*\n# name: ", start):
        return "octave_text"  # as it was written, so its strings have their stated lengths
    if start[124:128] in (b"\0\1IM", b"\1\0MI") or _is_version_4(start):
        return "matlab"
    if start.startswith((b"PK\3\4", b"PK\5\6")):
        return _archive_format(path)
    for pattern, what in _REFUSED.items():
        if re.match(pattern, start):
            raise InputError(f"this file is {what}.")
    if start.startswith(b"version https://git-lfs"):
        raise InputError("this is a Git LFS pointer, not the data. Run git lfs pull.")
    return "text"


def _is_version_4(start: bytes) -> bool:
    """Version 4 has no signature: it starts with a type code, a shape, a flag and a name."""
    if len(start) < 20:
        return False
    headers = (struct.unpack_from(f"{order}5I", start) for order in "<>")
    return any(
        kind < 2000 and imaginary < 2 and 1 < length < 256
        for kind, _, _, imaginary, length in headers
    )


def _archive_format(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return "xlsx"
    if any(name.endswith(".npy") for name in names):
        return "npz"
    raise InputError(
        "this archive is neither .npz nor .xlsx. Unpack it, or save it in one of those formats. "
        "For a PyTorch tensor, use numpy.save(file, tensor.numpy())."
    )
