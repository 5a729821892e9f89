"""Opening an input, and seeing that no output of the same command replaces it.

Inputs and outputs are noted as they are really opened and compared as files, so it does not matter
how either was spelled, or which came first.
"""

import difflib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from mixent.base.errors import InputError


class MissingFileError(InputError, FileNotFoundError):
    """An input file that does not exist."""


# The inputs and the outputs of the command that is running. Calls from Python write nothing.
_FILES: ContextVar[tuple[set[Path], set[Path]]] = ContextVar("files")


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within this, a file cannot be both an input and an output."""
    token = _FILES.set((set(), set()))
    try:
        yield
    finally:
        _FILES.reset(token)


def note_input(path: Path) -> None:
    inputs, outputs = _FILES.get((set(), set()))
    inputs.add(path)
    _refuse_overlap({path}, outputs)


def note_output(path: Path) -> None:
    inputs, outputs = _FILES.get((set(), set()))
    outputs.add(path)
    _refuse_overlap(inputs, {path})


def _refuse_overlap(inputs: set[Path], outputs: set[Path]) -> None:
    for output in filter(os.path.isfile, outputs):
        if any(os.path.isfile(path) and output.samefile(path) for path in inputs):
            raise InputError(f"{output} is an input of this run. Write to another file.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong while a file is read into an InputError."""
    if not os.path.exists(path):
        raise MissingFileError(f"no such file. {_suggest(path)}")
    if not path.is_file():
        what = "a folder" if path.is_dir() else "a pipe or a device"
        raise InputError(f"this is {what}. Give the name of a file.")
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except PermissionError:
        raise InputError("permission to read it is denied. Check its owner and mode.") from None
    except Exception as error:  # the libraries raise a dozen types for a damaged file
        raise InputError(
            f"the file is damaged or cut short ({type(error).__name__}: {error}). "
            "Copy or save it again."
        ) from None


def _suggest(path: Path) -> str:
    try:
        names = sorted(os.listdir(path.parent))
        close = [name for name in names if Path(name).stem == path.name]  # as in MATLAB's `load H`
        close += difflib.get_close_matches(path.name, names, n=1)
    except (OSError, ValueError):
        close = []
    if not close and re.fullmatch(r"[\w.*+ -]+\(.*\)", path.name):
        return "Expressions are not evaluated, so type the numbers, as in '[2 1; 1 1]'."
    return f"Did you mean {path.parent / close[0]}?" if close else "Check the name and the folder."
