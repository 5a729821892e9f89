"""Text files, told apart by their content. What is in no other format is a table."""

import re

from mixent.base.errors import InputError
from mixent.files.budget import Budget
from mixent.files.formats import json_text, mathematica, matrix_market, octave_text, touchstone
from mixent.files.formats.bit_strings import parse_bits
from mixent.files.formats.decoding import read_text
from mixent.files.formats.literal import parse_literal, starts_as_literal
from mixent.files.source import Source
from mixent.files.tables import delimited
from mixent.files.tables.table import build_table
from mixent.files.values import Content

# Their sizes, coordinates or indices would read as entries of a table.
_OTHER_FORMATS = {
    r"(?:[#!].*\n\s*)*+CITIFILE": "a CITIfile",
    r"(?:(?:!|REM|VAR ).*\n\s*)*+BEGIN \w+.*\n\s*[#%!]": "an MDIF file",
    r"(?:\|.*\n\s*)*+\[IBIS[ _]Ver\]": "an IBIS model",
    r"Title:.*\n(?:.*\n){0,3}Plotname:": "a SPICE raw file",
    r"(?:%.*\n\s*)*+@(?i:relation)\b": "an ARFF file",
    r"ARMA_(?:MAT|CUB|SPM)_": "in Armadillo's own format",
    r"# vtk DataFile.*\n.*\n\s*(?i:ascii|binary)": "a VTK file",
    r"ply\nformat |C?OFF\n\d+ \d+ \d+\n": "a mesh",
    r"P[1-3]\s+(?:#.*\n)*+\d+ \d+\n(?:255|65535)\n": "a Netpbm image",
    r"%YAML.*\n(?:[%#].*\n)*+---": "YAML",
    r"<(?i:\?xml|!doctype|html|table)": "XML or HTML",
    r"%PDF-\d(?s:.*)\bobj\b|%!PS-Adobe|\{\\rtf": "a document",
}
_LONGEST_NUMBER = 64  # digits; a longer string of zeros and ones can only be bits
_OTHER_SUFFIXES = {".alist": "a parity-check matrix in the alist format"}


def read(source: Source, budget: Budget) -> Content:
    text, suffix = read_text(source, budget), source.path.suffix.lower()
    if " type: " in text and octave_text.holds_variables(text.encode()):
        return octave_text.parse(text.encode(), budget)
    start = text[:4096].lstrip()
    has_banner = re.match(r"(?i)%%matrixmarket\s+(matrix|vector)\s+(array|coordinate)", start)
    if has_banner or (suffix == ".mtx" and "matrixmarket" in start.lower()):
        return matrix_market.parse(text, budget)
    if touchstone.is_touchstone(text, suffix):
        return touchstone.parse(text, suffix, budget)
    if mathematica.is_list(start) and suffix != ".json":
        return mathematica.parse(text, source)
    others = (what for pattern, what in _OTHER_FORMATS.items() if re.match(pattern, start))
    if other := next(others, _OTHER_SUFFIXES.get(suffix)):
        raise InputError(
            f"this is {other}, which mixent does not read. Export the numbers as CSV, .mat or "
            ".npy, or S-parameters as Touchstone."
        )
    if suffix in (".json", ".jsonl", ".ndjson") or re.match(r"[\[\s]*\{", start):
        return json_text.parse(text, source)
    if (bits := parse_bits(text, longer_than=1 if source.bits else _LONGEST_NUMBER)) is not None:
        return bits
    code = re.sub(r"[#%].*", "", text).strip() if starts_as_literal(text) else ""
    if code.rstrip("; ").endswith("]"):
        return parse_literal(code)
    return build_table(delimited.split_rows(text, source), source)
