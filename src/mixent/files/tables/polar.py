"""Columns of magnitudes and phases, and the units that their names give."""

import re
from collections.abc import Iterable

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.source import Source
from mixent.files.tables.parts import words

_MAGNITUDE = re.compile(
    r"\b(r|rho|\u03c1|radius|radii|mag|magnitudes?|ampl?|amplitudes?|abs|modulus|gain)\b|^a$"
)
_PHASE = re.compile(r"\b(phases?|ph|pha|angles?|ang|arg|argument|theta|phi|[\u03b8\u03c6\u03d5])\b")
_UNITS = {"degrees": r"degs?|degrees?", "radians": r"rads?|radians?", "dB": r"d ?bm?"}
_UNIT_WORDS = re.compile(rf"\b(in|log|lin|linear|{'|'.join(_UNITS.values())})\b")
_SIGNS = str.maketrans({"\u00b0": " deg ", "\u00ba": " deg ", "\u2220": " angle ", "|": " abs "})
_FUNCTION = re.compile(r"\^|\*\*|\u00b2|\b(sq|sqr|sqrt|squared?|log|ln|pow|power)\b")


def _key(name: str) -> str:
    return words(name.translate(_SIGNS))


def unit_of(name: str) -> str | None:
    """One of "degrees", "radians" and "dB", if the name says so."""
    key = _key(name)
    return next((unit for unit, word in _UNITS.items() if re.search(rf"\b({word})\b", key)), None)


def is_unit(name: str) -> bool:
    """Whether the name is one of those units and nothing more."""
    return unit_of(name) is not None and not _UNIT_WORDS.sub("", _key(name)).strip()


def is_phase(name: str) -> bool:
    unit = unit_of(name)
    return unit in ("degrees", "radians") or (unit is None and bool(_PHASE.search(_key(name))))


def is_magnitude(name: str) -> bool:
    """A magnitude's square or logarithm is none, unless it is in decibels."""
    is_plain = not _FUNCTION.search(f"{name} {_key(name)}")
    return unit_of(name) == "dB" or (mentions_magnitude(name) and is_plain)


def mentions_magnitude(name: str) -> bool:
    return not is_phase(name) and bool(_MAGNITUDE.search(_key(name)))


def pair_polar(names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Map each stem to its two names: `h_mag` and `h_deg` give {"h": ("h_mag", "h_deg")}."""
    magnitudes: dict[str, list[str]] = {}
    phases: dict[str, list[str]] = {}
    for name in names:
        if is_phase(name):
            phases.setdefault(_stem(name, _PHASE), []).append(name)
        elif is_magnitude(name):
            magnitudes.setdefault(_stem(name, _MAGNITUDE), []).append(name)
    if list(phases) == [""] and len(magnitudes) == 1:  # as in |h|, phase
        ((stem, (name, *_)),) = magnitudes.items()
        if mentions_magnitude(name) and stem != "2":  # r2 and abs2 are squares
            phases = {stem: phases[""]}
    return {
        stem: (found[0], phases[stem][0])
        for stem, found in magnitudes.items()
        if len(found) == len(phases.get(stem, [])) == 1
    }


def _stem(name: str, part: re.Pattern[str]) -> str:
    return "".join(_UNIT_WORDS.sub("", part.sub("", _key(name))).split())


def join_polar(columns: dict[str, Array], pair: tuple[str, str], source: Source) -> Array:
    """The complex column. `source.angle` is the unit of a phase whose name gives none."""
    magnitude, phase = (columns[name] for name in pair)
    if np.iscomplexobj(magnitude) or np.iscomplexobj(phase) or np.isinf([magnitude, phase]).any():
        raise InputError(f"the columns {pair[0]!r} and {pair[1]!r} must hold finite, real numbers.")
    if unit_of(pair[0]) == "dB":
        magnitude = from_decibels(magnitude)
    elif (magnitude < 0).any():
        raise InputError(
            f"the column {pair[0]!r} is a magnitude, but holds {magnitude.min():g}. "
            f"If it is in decibels, name it {pair[0]}_dB."
        )
    unit = unit_of(pair[1]) or source.angle or ("degrees" if _are_degrees(phase) else None)
    if unit is None:
        raise InputError(
            f"the column {pair[1]!r} does not say its unit. "
            f"Pass {source.hint('angle', 'radians')} or {source.hint('angle', 'degrees')}."
        )
    return from_polar(magnitude, np.deg2rad(phase) if unit == "degrees" else phase)


def from_decibels(levels: Array) -> Array:
    """Amplitudes. One that overflows is refused later, as not finite."""
    with np.errstate(over="ignore"):
        return 10 ** (levels / 20)


def from_polar(magnitude: Array, radians: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(magnitude * np.exp(1j * radians))


def _are_degrees(phase: Array) -> bool:
    """Radians pass 2 pi only if they are unwrapped, and then they never jump by as much."""
    largest = np.abs(phase).max(initial=0)
    is_vector = phase.size == max(phase.shape, default=1)  # a matrix may be unwrapped either way
    jump = np.abs(np.diff(phase.ravel())).max(initial=0)
    return bool(is_vector and 45 <= largest <= 360 and jump > 2 * np.pi)


def circle_in_radians(phase: Array) -> bool:
    """Whether a constellation's phases go half way round in radians, and so cannot be degrees.

    Round numbers could also count sectors, or multiples of pi.
    """
    return bool(np.ptp(phase) > 3.1 and np.abs(phase).max() < 6.3 and (phase % 0.25).any())
