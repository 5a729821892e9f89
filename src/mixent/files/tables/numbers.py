"""One number, as MATLAB, NumPy, Julia, Mathematica, Fortran or a spreadsheet writes it."""

import re
import unicodedata
from contextlib import suppress

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError

_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"
_INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"
_PLAIN = str.maketrans(_DASHES + "\u00a0\u2009\u202f", "-" * len(_DASHES) + "   ", _INVISIBLE)
_PLAIN.update({code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)})  # full-width forms

# Probabilities printed to a few decimals miss a sum of 1 by about this much.
ROUNDED_SUM = 2e-3

UNSIGNED = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|inf(?:inity)?|nan)"
_IMAGINARY = rf"(?:{UNSIGNED}(?:\s*\*\s*)?[ij]|[ij](?:\s*\*\s*{UNSIGNED})?)"
_REAL = re.compile(rf"[-+]?{UNSIGNED}", re.ASCII)
_PURE = re.compile(rf"(?P<sign>[-+]?)(?P<imaginary>{_IMAGINARY})", re.ASCII)
# "1+j2" is a number, but "j2" alone is a name. Old versions of NumPy write "1+-2j".
_COMPLEX = re.compile(
    rf"(?P<real>[-+]?{UNSIGNED})\s*(?P<sign>\+\s*-|[-+])\s*"
    rf"(?P<imaginary>{_IMAGINARY}|[ij]{UNSIGNED})",
    re.ASCII,
)
# Julia's 2im and 1.5f0, and Mathematica's precision marks and exponents, as in 1.5`16.*^-3.
_RESPELLINGS = (
    (re.compile(r"(?<=[\d.*+\- ])im\b"), "i"),
    (re.compile(r"(?<=\.)(\d+)f(?=-?\d)"), r"\1e"),
    (re.compile(r"(?<=[\d.])`+[\d.]*"), ""),
    (re.compile(r"(?<=[\d.])\*\^"), "e"),
)
_RESPELLED = re.compile(r"[m`^f]")
_USUAL = re.compile(r"-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?", re.ASCII)
PAIR = re.compile(rf"\(\s*([-+]?{UNSIGNED})\s*,\s*([-+]?{UNSIGNED})\s*\)", re.ASCII | re.I)


def plain(text: str) -> str:
    """Replace typographic minus signs, spaces and digits by their ASCII forms."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).translate(_PLAIN)


def parse_number(text: str) -> float | complex | None:
    """The value of `text`, or None if it is not a number.

    >>> parse_number("(1 - 2.5e1i)"), parse_number("-7."), parse_number("i")
    ((1-25j), -7.0, 1j)
    """
    if _USUAL.fullmatch(text):
        return float(text)
    text = plain(text).strip().lower()
    if _RESPELLED.search(text):
        for pattern, replacement in _RESPELLINGS:
            text = pattern.sub(replacement, text)
    if _REAL.fullmatch(text):
        return _to_float(text)
    if pair := PAIR.fullmatch(text):
        return complex(_to_float(pair[1]), _to_float(pair[2]))
    # Brackets around a real number are not accepted: in a spreadsheet they can mean minus.
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    match = _COMPLEX.fullmatch(text) or _PURE.fullmatch(text)
    if match is None:
        return None
    size = _to_float(re.sub(r"^[ij](?!nf)|[ij]$|[\s*]", "", match["imaginary"]) or "1")
    real = _to_float(match.groupdict().get("real", "0"))
    return complex(real, -size if "-" in match["sign"] else size)


def parse_reals(text: str) -> Array:
    """Real numbers between spaces, of which no character may be left over."""
    cells = plain(text).lower().split()
    if re.search(r"[^-+.0-9e\s]", text) is None:
        with suppress(ValueError):
            return np.array(cells, dtype=float)
    for cell in cells:
        if not _REAL.fullmatch(cell):
            raise InputError(f"{cell[:40]!r} is not a number. Write one such as -1.5e-3.")
    return np.array(list(map(_to_float, cells)))


def _to_float(text: str) -> float:
    return float(text.replace("d", "e"))


def split_on_spaces(line: str) -> list[str]:
    """Split as MATLAB does: `1 + 2i` is one number, and `1 -2i` is two."""
    if not re.search('[("ijIJ]', line):
        return line.split()
    line = re.sub(r"\([^()]*\)", lambda match: "".join(match[0].split()), " ".join(line.split()))
    line = re.sub(r"(?<=[\d.]) ?([-+*]) (?=\S+(?:[ijIJ]|im)\b|[ijIJ])", r"\1", line)
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
