"""Any of the other formats inside gzip, as Octave's `save -zip` and `numpy.savetxt` write it."""

import gzip
import tempfile
from dataclasses import replace
from pathlib import Path

from mixent.base.errors import InputError
from mixent.files.budget import Budget
from mixent.files.formats.detection import detect_format, read_content
from mixent.files.source import Source
from mixent.files.values import Content

_BLOCK_BYTES = 2**20


def read(source: Source, budget: Budget) -> Content:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, source.path.name.removesuffix(".gz") or "data")
        with gzip.open(source.path) as packed, path.open("wb") as unpacked:
            while block := packed.read(_BLOCK_BYTES):
                budget.spend(len(block))
                unpacked.write(block)
        source = replace(source, unpacked=path)
        if detect_format(source) == "gzipped":
            raise InputError("this file is compressed twice. Unpack it first.")
        return read_content(source, budget)
