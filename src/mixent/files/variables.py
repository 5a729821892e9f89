"""Every variable of a file by its dotted name: the one way in for the library and the CLI."""

import os
import re
from dataclasses import replace

import numpy as np

from mixent.files.budget import Budget
from mixent.files.formats import mathematica
from mixent.files.formats.detection import read_content
from mixent.files.formats.literal import is_literal, parse_literal
from mixent.files.opening import note_input, reading
from mixent.files.source import Source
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
            mathematica.parse(text, source) if mathematica.is_list(text) else parse_literal(text)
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
    note_input(source.path)
    with reading(source.path), np.errstate(all="ignore"):  # what is not finite is refused later
        return flatten(read_content(source, Budget()))
