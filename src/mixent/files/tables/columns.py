"""What the names of a table's columns, and of a file's variables, say that they hold."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.source import Source
from mixent.files.tables.parts import pair_parts, words
from mixent.files.tables.polar import (
    is_magnitude,
    is_phase,
    join_polar,
    mentions_magnitude,
    pair_polar,
    unit_of,
)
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
    "phase": r"(.* )?(phase|angle|arg|deg|degrees|rad|radians)( .*)?",
    "imaginary": r"(.* )?(im|imag|imaginary|quadrature)( .*)?|q( \d+)?",
    "real": r"(.* )?(re|real|in ?phase)( .*)?|i( \d+)?",
}
_AXIS = re.compile(r"(freq|frequency|time|delay|distance|snr)( \w{1,3}){0,2}|(f )?([kmg] ?)?hz")


def role(name: str) -> str | None:
    """One of the keys of `_ROLES`, or None for a name with no special meaning."""
    key = words(name).replace("in phase", "inphase")
    return next((kind for kind, pattern in _ROLES.items() if re.fullmatch(pattern, key)), None)


def is_known_name(name: str) -> bool:
    return bool(words(name)) and (role(name) is not None or is_phase(name) or is_magnitude(name))


def polar_columns(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """The pairs of a magnitude and a phase. `h_r` beside `h_i` is a real part, and no radius."""
    parts = {name for pair in pair_parts(names).values() for name in pair}
    return pair_polar(name for name in names if name not in parts)


def with_parts_in_columns(table: Table) -> Table | None:
    """The transpose, if it is the rows that are named as parts, such as `re` and `im`."""
    names = table.row_names or []
    return Table.of(table.values.T, names) if polar_columns(names) or pair_parts(names) else None


def joined_columns(table: Table, source: Source | None = None) -> list[tuple[str, Array]]:
    """The table's named columns, with each real and imaginary pair as one complex column.

    With a `source`, which may give the unit of angles, so is each magnitude with its phase.
    """
    names = _numbered_repeats(table.column_names or [""] * table.values.shape[1])
    if np.isnan(table.values).any():
        row, place = np.argwhere(np.isnan(table.values))[0]
        raise InputError(f"row {row + 1} of the column {names[place]!r} has no number. Fill it in.")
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
    if source is not None:
        for magnitude, phase in polar_columns(names).values():
            joined[magnitude] = join_polar(columns, (magnitude, phase), source)
            del joined[phase]
    for name, column in joined.items():
        is_unpaired = source and is_phase(name) and any(map(mentions_magnitude, joined))
        if role(name) == "phase" or is_unpaired:
            raise lone_phase(name)
        if role(name) == "imaginary" and not np.iscomplexobj(column):
            raise InputError(
                f"the column {name!r} has no real part to go with it. "
                "Name the two alike, as in h1_re and h1_im."
            )
    return list(joined.items())


def lone_phase(name: str) -> InputError:
    return InputError(
        f"the column {name!r} is an angle with no magnitude to go with it. "
        "Name the two alike, as in h1_mag and h1_deg. A magnitude must be an amplitude or in dB, "
        "and an angle in degrees or radians."
    )


def refuse_decibels(names: Iterable[str]) -> None:
    for name in names:
        if unit_of(name) == "dB":
            raise InputError(
                f"the column {name!r} is in decibels, and has no phase to go with it. Add a column "
                "of phases, named alike as in h_dB and h_deg, or convert it to amplitudes."
            )


def refuse_axis_column(table: Table, source: Source) -> None:
    """Frequencies or times beside the gains would read as the gains of one more transmitter."""
    names = column_picks(table)
    axes = [name for name in names if _AXIS.fullmatch(words(name))]
    if axes and len(axes) < len(names) == table.values.shape[1]:  # `table_matrix` sees to pairs
        rest = pick_of([name for name in names if name not in axes])
        raise InputError(
            f"the column {axes[0]!r} seems to hold no gains. To leave it out, pass "
            f"{source.hint('pick', rest)}."
        )


def table_matrix(table: Table, source: Source) -> Array:
    """The table as a matrix. If some columns are pairs of parts, all must be."""
    if table.column_names is None:
        return table.values if table.values.imag.any() else table.values.real
    columns = joined_columns(table, source)
    pairs = table.values.shape[1] - len(columns)
    stray = [name for name, column in columns if not np.iscomplexobj(column)]
    if stray and pairs:
        picks = column_picks(table)[-pairs:]
        ways = f"Pass {source.hint('pick', picks[0])} for that pair alone" if picks else ""
        if pairs > 1:
            ways += f", or {source.hint('pick', pick_of(picks))} for all the pairs"
        ways = ways if len(set(table.column_names)) == len(table.column_names) else "Remove it"
        raise InputError(
            f"the column {stray[0]!r} is not one of the parts of complex numbers beside it. {ways}."
        )
    refuse_decibels(stray)
    return np.stack([column for _, column in columns], axis=1)


def column_picks(table: Table) -> list[str]:
    """What `pick` calls each named column: first the single ones, then the pairs."""
    names = [name for name in table.column_names or [] if name and not name.isdecimal()]
    pairs, polar = pair_parts(names), polar_columns(names)
    paired = {name for pair in (*pairs.values(), *polar.values()) for name in pair}

    def called(stem: str, otherwise: str) -> str:
        return stem if stem and stem not in names and not stem.isdecimal() else otherwise

    return [
        *(name for name in names if name not in paired),
        *(called(stem, f"complex({','.join(pair)})") for stem, pair in pairs.items()),
        *(f"[{','.join(pair)}]" for pair in polar.values()),
    ]


def pick_of(picks: Iterable[str]) -> str:
    """One `pick` for several of `column_picks`."""
    return "[" + ",".join(re.sub(r"^\[(.*)\]$", r"\1", pick) for pick in picks) + "]"


def _numbered_repeats(names: list[str]) -> list[str]:
    """Tell apart the columns of a header such as re,im,re,im."""
    seen: dict[str, int] = {}
    unique = []
    for name in names:
        count = seen[words(name)] = seen.get(words(name), 0) + 1
        unique.append(name if count == 1 else f"{name} (again {count})")
    return unique
