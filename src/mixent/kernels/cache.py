"""Discarding compiled code that is damaged, or older than any of its sources.

Numba trusts its files: a truncated one raises in every later run, and a changed byte is run as
machine code. It also checks only a kernel's own source, and so misses a change to a step in
another file. One checksum, of the sources and Numba's files together, catches all three.
"""

import inspect
import shutil
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any


class CachedCode:
    """The files in `folder` that Numba keeps for one kernel, and their checksum beside them."""

    def __init__(self, function: Callable[..., Any], folder: str) -> None:
        module = inspect.getmodule(function)
        assert module is not None
        self._folder = Path(folder)
        self._stem = f"{module.__name__.rpartition('.')[2]}.{function.__name__}"
        self._record = self._folder / f"{self._stem}.crc"
        self._of_sources = _source_checksum(module)

    def discard_unless_intact(self) -> None:
        """Raises `OSError` if the files are not to be trusted and cannot be deleted."""
        with suppress(OSError):
            if self._record.read_bytes() == self._checksum():
                return
        for path in [*self._files(), self._record]:
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)

    def record_checksum(self) -> None:
        """If this fails, or another process writes meanwhile, the next run compiles again."""
        with suppress(OSError):
            self._record.write_bytes(self._checksum())

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob(f"{self._stem}-*.nb[ci]"))

    def _checksum(self) -> bytes:
        checksum = self._of_sources
        for path in self._files():
            checksum = zlib.crc32(path.name.encode() + path.read_bytes(), checksum)
        return f"{checksum:08x}".encode()


@cache
def _source_checksum(module: ModuleType) -> int:
    """Of the module's file, and those of the modules in its package that it takes names from."""
    used = {inspect.getmodule(value) for value in vars(module).values()} - {module}
    beside = [m for m in used if m and m.__name__.rpartition(".")[0] == module.__package__]
    theirs = sorted(map(_source_checksum, beside))
    return zlib.crc32(Path(inspect.getfile(module)).read_bytes() + str(theirs).encode())
