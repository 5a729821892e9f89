"""Every variable of a file by its dotted name: the one way in for the library and the CLI."""

import difflib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from mixent.base.errors import InputError
from mixent.files.budget import Budget
from mixent.files.formats import mathematica
from mixent.files.formats.detection import read_content
from mixent.files.formats.literal import is_literal, parse_literal
from mixent.files.source import MissingFileError, Source
from mixent.files.tables.parts import pair_parts
from mixent.files.values import UNNAMED, Variable, flatten, join_parts


def read_variables(source: Source) -> dict[str, Variable]:
    """Read a file or a literal. With `source.var`, other top-level variables may be left out.

    Real and imaginary parts, such as `H_re` and `H_im`, are also listed joined, as `H`.
    Messages leave out the file's name: call this inside `source.named_in_errors()`.
    """
    text = source.location
    if isinstance(text, str) and not os.path.exists(text) and _is_typed_out(text):
        return flatten(
            mathematica.parse(text) if mathematica.is_list(text) else parse_literal(text)
        )
    variables = _read_file(source)
    if source.var and not variables:  # it may name a joined pair, or the error lists them all
        variables = _read_file(replace(source, var=None))
    for stem, (real, imaginary) in pair_parts(variables).items():
        joined = join_parts(variables[real], variables[imaginary])
        if joined is not None:
            variables.setdefault(stem or UNNAMED, joined)
    return variables


def _is_typed_out(text: str) -> bool:
    is_file_name = re.search(r"[]}].*\.[A-Za-z]\w*$", text)  # such as [old]H.mat
    return (is_literal(text) or mathematica.is_list(text)) and not is_file_name


def _read_file(source: Source) -> dict[str, Variable]:
    with reading(source.path):
        return flatten(read_content(source, Budget()))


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
