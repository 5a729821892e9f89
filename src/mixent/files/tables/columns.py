"""What the names of a table's columns, and of a file's variables, say that they hold."""

import re

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.source import Source
from mixent.files.tables.parts import pair_parts, words
from mixent.files.values import Table, join_parts

RARER_LABEL_NAMES = r"l ?bin|bin labels?|labels? bin(ary)?|(bit|gray) (map(ping)?|patterns?)"
_ROLES = {
    "index": r"|id|idx|index|no|nr|num|number|name|unnamed 0|(point|symbol|tap) (id|index|no)",
    "rx": r"(rx|row|receiver|antenna)( index| id| antenna)?|rx tx",
    "tx": r"(tx|col|column|transmitter|stream)( index| id| antenna)?",
    "probability": r"p|p ?x|pmf|probs?|probabilit(y|ies)|priors?|weights?",
    "label": r"l|bits|binary|(bit |binary |gray )?label(s|l?ing)?|gray( code)?|"
    + RARER_LABEL_NAMES,
    "bit": r"(b|bit) \d+",
    "polar": r"(.* )?(phase|angle|arg|deg|degrees|rad|radians)( .*)?",
    "imaginary": r"(.* )?(im|imag|imaginary|quadrature)( .*)?|q( \d+)?",
    "real": r"(.* )?(re|real|in ?phase)( .*)?|i( \d+)?",
}


def role(name: str) -> str | None:
    """One of the keys of `_ROLES`, or None for a name with no special meaning."""
    key = words(name).replace("in phase", "inphase")
    return next((kind for kind, pattern in _ROLES.items() if re.fullmatch(pattern, key)), None)


def is_known_name(name: str) -> bool:
    return bool(words(name)) and role(name) is not None


def joined_columns(table: Table) -> list[tuple[str, Array]]:
    """The table's named columns, with each real and imaginary pair as one complex column."""
    if np.isnan(table.values).any():
        row, column = np.argwhere(np.isnan(table.values))[0]
        name = table.column_names[column] if table.column_names else column + 1
        raise InputError(f"row {row + 1} of the column {name!r} has no number. Fill it in.")
    names = _numbered_repeats(table.column_names or [""] * table.values.shape[1])
    columns = {
        name: column if column.imag.any() else column.real
        for name, column in zip(names, table.values.T, strict=True)
    }
    joined = dict(columns)
    for real, imaginary in pair_parts(names).values():
        column = join_parts(columns[real], columns[imaginary])
        if column is None:
            raise InputError(f"the columns {real!r} and {imaginary!r} must hold real numbers.")
        joined[real] = column
        del joined[imaginary]
    for name, column in joined.items():
        if role(name) == "polar":
            raise InputError(
                f"the column {name!r} is an angle. Convert magnitudes and phases to complex "
                "numbers, or to columns named re and im."
            )
        if role(name) == "imaginary" and not np.iscomplexobj(column):
            raise InputError(
                f"the column {name!r} has no real part to go with it. "
                "Name the two alike, as in h1_re and h1_im."
            )
    return list(joined.items())


def table_matrix(table: Table, source: Source) -> Array:
    """The table as a matrix. If some columns are pairs of parts, all must be."""
    if table.column_names is None:
        return table.values if table.values.imag.any() else table.values.real
    columns = joined_columns(table)
    pairs = pair_parts(table.column_names)
    stray = [name for name, column in columns if not np.iscomplexobj(column)]
    if stray and len(columns) < table.values.shape[1]:
        picks = column_picks(table)[-len(pairs) :]
        ways = f"Pass {source.hint('pick', picks[0])} for that pair alone" if pairs else "Remove it"
        if len(pairs) > 1:
            ways += f", or {source.hint('pick', '[' + ','.join(picks) + ']')} for all the pairs"
        raise InputError(
            f"the column {stray[0]!r} is not one of the real and imaginary parts beside it. {ways}."
        )
    return np.stack([column for _, column in columns], axis=1)


def column_picks(table: Table) -> list[str]:
    """What `pick` calls each named column: first the single ones, then the pairs of parts."""
    names = [name for name in table.column_names or [] if name and not name.isdecimal()]
    pairs = pair_parts(names)
    parts = {name for pair in pairs.values() for name in pair}
    return [name for name in names if name not in parts] + [
        stem
        if stem and stem not in names and not stem.isdecimal()
        else f"complex({','.join(pair)})"
        for stem, pair in pairs.items()
    ]


def _numbered_repeats(names: list[str]) -> list[str]:
    """Tell apart the columns of a header such as re,im,re,im."""
    seen: dict[str, int] = {}
    unique = []
    for name in names:
        count = seen[words(name)] = seen.get(words(name), 0) + 1
        unique.append(name if count == 1 else f"{name} (again {count})")
    return unique
