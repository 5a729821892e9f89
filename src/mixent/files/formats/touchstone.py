"""Touchstone files of S-parameters, versions 1 and 2, through scikit-rf's text parser.

`skrf.Network(path)` would first try to unpickle the file, so it is never used.
"""

import io
import re

import numpy as np

from mixent.base.errors import InputError
from mixent.files.tables.numbers import plain
from mixent.files.values import Content, SParameters

_WORD = r"(?:[kmg]?hz|[syzgh]|ri|ma|db|r(?:[ \t]+[\d.e+-]+)+)"
_OPTIONS = re.compile(rf"#((?:[ \t]*{_WORD}\b)*)[ \t]*", re.IGNORECASE)
_SUFFIX = re.compile(r"\.[syzgh](\d+)p", re.IGNORECASE)
_DEFAULTS = {"[kmg]?hz": "ghz", "[syzgh]": "s", "ri|ma|db": "ma"}
# Without the order of modes, ports count as the file lists them. The references change no number.
_UNUSED = ("[mixed-mode order]", "[reference]", "[begin information]", "[end information]")
_SNIFFED_CHARACTERS = 200_000
_NOISE_COLUMNS = 5


def is_touchstone(text: str, suffix: str) -> bool:
    """By the first line that is no comment; or by the suffix, since that line is optional."""
    first = next(iter(_without_comments(text[:_SNIFFED_CHARACTERS])), "")
    options = _OPTIONS.fullmatch(first)
    is_marked = options is not None and len(options[1].split()) >= 3  # "# GHz dB" heads a table
    return is_marked or first.lower().startswith("[version]") or bool(_SUFFIX.fullmatch(suffix))


def parse(text: str, suffix: str) -> Content:
    try:
        from skrf.io.touchstone import Touchstone
    except ImportError:
        raise InputError(
            "this is a Touchstone file, and reading one needs scikit-rf. "
            "Install it with: python -m pip install scikit-rf (the extra [rf] of mixent)."
        ) from None
    lines = _without_comments(plain(text).lower())
    options = _option_line(lines)
    lines = [line for line in lines if not line.startswith("#")]
    if lines and lines[0].startswith("[version]"):
        name, lines = "network.ts", [lines[0], options, *_version_2(lines[1:])]
    else:
        ports, records = _version_1(lines, suffix)
        name, lines = f"network.s{ports}p", [options, *map(" ".join, records)]
    file = io.StringIO("\n".join(lines) + "\n")
    file.name = name
    parsed = Touchstone(file)
    hertz, values = parsed.get_sparameter_arrays()
    if len(hertz) != (parsed.frequency_nb or len(hertz)) or not len(hertz):
        raise InputError(f"it is cut short after {len(hertz)} frequencies. Save it again.")
    return {"S": SParameters(np.asarray(values), np.asarray(hertz))}


def _without_comments(text: str) -> list[str]:
    return [kept for line in text.split("\n") if (kept := line.partition("!")[0].strip())]


def _option_line(lines: list[str]) -> str:
    """The format lets its words come in any order, or be left out. The parser does not."""
    line = next((line for line in lines if line.startswith("#")), "#")
    if not _OPTIONS.fullmatch(line):
        raise InputError(
            f"{line[:40]!r} is not a valid option line. Write one such as: # GHz S MA R 50"
        )
    unit, kind, form = (
        next((word for word in line[1:].split() if re.fullmatch(pattern, word)), default)
        for pattern, default in _DEFAULTS.items()
    )
    if kind != "s":
        raise InputError(f"it holds {kind.upper()}-parameters. Export them as S-parameters.")
    return f"# {unit} s {form} r 50"


def _version_2(lines: list[str]) -> list[str]:
    kept, skipping = [], False
    for line in lines:
        if line.startswith("["):
            skipping = line.startswith(_UNUSED)
        if not skipping:
            kept.append(line.replace("]", "] "))
    if any(re.match(r"\[matrix format\]\s*(upper|lower)", line) for line in kept):
        # Half a matrix has no order, and in the order 21_12 the parser mirrors the empty half.
        kept = ["[two-port data order] 12_21", *(x for x in kept if not x.startswith("[two-port"))]
    return kept


def _version_1(lines: list[str], suffix: str) -> tuple[int, list[list[str]]]:
    """The number of ports, and the numbers of each frequency, without any noise parameters.

    A frequency and its pairs of numbers start a line of odd length, and even ones continue it.
    """
    records: list[list[str]] = []
    for cells in map(str.split, lines):
        if len(cells) % 2 or not records:
            records.append(cells)
        else:
            records[-1].extend(cells)
    stated = _SUFFIX.fullmatch(suffix)
    ports = int(stated[1]) if stated else round((len(records[0]) // 2) ** 0.5) if records else 1
    for index, record in enumerate(records):
        step = float(record[0]) - float(records[index - 1][0]) if index and ports == 2 else 1
        if step <= 0 and len(record) == _NOISE_COLUMNS:
            return ports, records[:index]
        if step < 0:  # the parser would take all that follows for noise parameters
            raise InputError(
                f"the frequency {record[0]} does not rise above the one before it. Sort the lines."
            )
        if len(record) != 1 + 2 * ports**2:
            raise InputError(
                f"the frequency {record[0][:20]} has {len(record) - 1} numbers, but {ports} ports "
                f"need {2 * ports**2}. Check the file's suffix, and that it is not cut short."
            )
    return ports, records
