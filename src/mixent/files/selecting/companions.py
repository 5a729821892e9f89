"""The labels and probabilities that go with a constellation's points, in its file or another."""

import os
import re
from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.selecting.arrays import as_array
from mixent.files.selecting.selection import candidates, look_up, picked, select
from mixent.files.settings import location_of
from mixent.files.source import Location, Source
from mixent.files.tables.columns import RARER_LABEL_NAMES, role
from mixent.files.tables.labels import count_labels, only_labels
from mixent.files.tables.parts import words
from mixent.files.tables.points import companion_columns
from mixent.files.values import Table, Variable
from mixent.files.variables import read_variables

# The setting that names each companion, and its role among the names of columns.
ROLES = {"labels": "label", "probabilities": "probability"}


def variable_role(name: str) -> str | None:
    return role(name.rpartition(".")[2])


def find_companion(setting: str, points: str, names: list[str], source: Source) -> str | None:
    """The variable beside `points`, in the same struct, whose name says that it is the one."""
    parent = points.rpartition(".")[0]
    found = [
        name
        for name in names
        if name != points
        and variable_role(name) == ROLES[setting]
        and name.rpartition(".")[0] == parent
    ]
    usual = [n for n in found if not re.fullmatch(RARER_LABEL_NAMES, words(n.rpartition(".")[2]))]
    found = usual or found
    if len(found) > 1:
        raise InputError(
            f"{' and '.join(found)} could each be the {setting}. "
            f"Pick one, as in {source.hint(setting, found[0])}."
        )
    return found[0] if found else None


def likely_labels(variables: dict[str, Variable], names: list[str]) -> tuple[str, str] | None:
    """Among `names`, points and a variable that gives each of them a label of its own."""
    arrays = {name: value for name in names if isinstance(value := variables[name], np.ndarray)}
    counts = {name: count_labels(array) for name, array in arrays.items()}
    pairs = (
        (points, labels)
        for labels, count in counts.items()
        for points, array in arrays.items()
        if count and not counts[points] and count in array.shape
    )
    return next(pairs, None)


def refuse_companion_as_points(name: str, variable: Variable, source: Source) -> None:
    """A variable's name alone does not tell, since points may be called L."""
    if (
        isinstance(variable, np.ndarray)
        and variable_role(name) == "label"
        and count_labels(variable)
    ):
        raise only_labels(repr(name), source)


def read_companion(
    setting: str, given: Location, variables: dict[str, Variable], source: Source
) -> Array:
    """`given` is one of `variables`, or else a file: `FILE` or `(FILE:var=NAME)`."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{setting} must name a variable or a file, not {given!r}.")
    text = os.fspath(given)
    if isinstance(given, str):
        try:
            variable = look_up(variables, given)
        except InputError:
            if re.fullmatch(r"[\w{}]+", text) and not os.path.exists(text):
                raise
        else:
            return as_array(variable, given, source)
    if text.startswith("(") and text.endswith(")") and not os.path.exists(location_of(text)):
        text = text[1:-1]
    return _from_file(setting, replace(Source.parse(text, setting), named_by=(source, setting)))


def _from_file(setting: str, source: Source) -> Array:
    with source.named_in_errors():
        variables = read_variables(source)
        named = [name for name in candidates(variables) if variable_role(name) == ROLES[setting]]
        name, variable = select(variables, source, named or None)
        variable = picked(variable, source)
        if isinstance(variable, Table) and setting in (columns := companion_columns(variable)):
            return columns[setting]
        return as_array(variable, name, source)
