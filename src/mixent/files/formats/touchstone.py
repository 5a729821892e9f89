"""Touchstone files, versions 1 and 2. Y, Z, G and H parameters are converted to S.

scikit-rf unpickles a file before it tries to parse it, allocates for any number of ports that a
file claims, and scales version 1's Y, G and H parameters as if they were Z. So it is not used.
"""

import re
import warnings
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.budget import Budget
from mixent.files.tables.numbers import parse_reals, plain
from mixent.files.tables.polar import from_decibels, from_polar
from mixent.files.values import Content, SParameters

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_OPTION_WORDS = {"unit": _HERTZ, "kind": ("s", "y", "z", "g", "h"), "form": ("ri", "ma", "db")}
_REFERENCE = re.compile(r"(?<![a-z])r((?:\s*+\+?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?+)++)")
_SUFFIX = re.compile(r"\.[syzgh](\d+)p", re.IGNORECASE)
_KEYWORDS = (
    "version",
    "number of ports",
    "two-port data order",
    "number of frequencies",
    "reference",
    "matrix format",
    "number of noise frequencies",
    "mixed-mode order",
    "network data",
    "noise data",
)
_SNIFFED_CHARACTERS = 200_000
_NOISE_COLUMNS = 5


class _Options(NamedTuple):
    """What the option line says, with the format's defaults."""

    unit: str = "ghz"
    kind: str = "s"
    form: str = "ma"
    ohms: str = "50"


def is_touchstone(text: str, suffix: str) -> bool:
    """By the suffix, or by what no table holds, since an option line looks like a comment."""
    lines = _without_comments(text[:_SNIFFED_CHARACTERS].lower())
    if _SUFFIX.fullmatch(suffix) or (lines and lines[0].startswith("[version]")):
        return True
    if not lines or not lines[0].startswith("#") or _find_options(lines[0]) is None:
        return False
    said = lines[0][1:].split()
    lines = [line for line in lines if not line.startswith("#")]
    records = _records(lines[: None if len(text) <= _SNIFFED_CHARACTERS else -1])
    width = len(records[0]) if records else 0
    is_numeric = bool(records) and not re.search(r"[^-+.\deinfa]", "".join(records[0]))
    if len(said) < 3 or not is_numeric or width < 3 or width != 1 + 2 * _ports_in(width) ** 2:
        return False
    if width == len(said) and "ri" not in said and not _REFERENCE.search(" ".join(said)):
        warnings.warn(
            f"The comment '# {' '.join(said)}' was taken to name the columns of a table. If the "
            "file is Touchstone, end its name in .s1p.",
            stacklevel=2,
        )
        return False
    return True


def parse(text: str, suffix: str, budget: Budget) -> Content:
    lines = _without_comments(plain(text).lower())
    line = next((line for line in lines if line.startswith("#")), "#")
    if (options := _find_options(line)) is None:
        raise InputError(
            f"{line[:40]!r} is not a valid option line. Write one such as: # GHz S MA R 50"
        )
    lines = [line for line in lines if not line.startswith("#")]
    is_version_2 = bool(lines) and lines[0].startswith("[version]")
    keywords = _version_2(lines) if is_version_2 else _version_1(lines, suffix)
    hertz, values = _matrices(keywords, options, budget)
    ports = values.shape[-1]
    ohms = parse_reals(keywords.get("reference", options.ohms))
    if len(ohms) not in (1, ports):
        raise InputError(
            f"it has {len(ohms)} reference impedances for {ports} ports. Correct them."
        )
    ohms = np.broadcast_to(ohms, ports)
    modes = _modes(keywords, ports)
    if modes:  # a pair has twice the impedance of its ports, and their common mode half
        first = [int(mode[1:].partition(",")[0]) - 1 for mode in modes]
        ohms = ohms[first] * [{"d": 2, "c": 0.5, "s": 1}[mode[0]] for mode in modes]
    if options.kind != "s":  # version 1 has already divided them by the reference
        values = _scattering(values, options.kind, ohms if is_version_2 else np.ones(ports))
    return {"S": SParameters(values, hertz, ohms, modes)}


def _without_comments(text: str) -> list[str]:
    return [kept for line in text.split("\n") if (kept := line.partition("!")[0].strip())]


def _find_options(line: str) -> _Options | None:
    """Its words may come in any order or be left out, but each comes once."""
    reference = _REFERENCE.search(line)
    found = {"ohms": reference[1]} if reference else {}
    for word in _REFERENCE.sub(" ", line[1:], count=1).split():
        key = next((key for key, known in _OPTION_WORDS.items() if word in known), None)
        if key is None or key in found:
            return None
        found[key] = word
    return _Options(**found)


def _records(lines: list[str]) -> list[list[str]]:
    """A frequency and its pairs of numbers start a line of odd length, and even ones go on."""
    records: list[list[str]] = []
    for cells in map(str.split, lines):
        if len(cells) % 2 or not records:
            records.append(cells)
        else:
            records[-1].extend(cells)
    return records


def _ports_in(numbers: int) -> int:
    return max(1, round((numbers // 2) ** 0.5))


def _version_1(lines: list[str], suffix: str) -> dict[str, str]:
    """The keywords that version 2 would have. Noise parameters are left out."""
    records, stated = _records(lines), _SUFFIX.fullmatch(suffix)
    ports = int(stated[1]) if stated else _ports_in(len(records[0]))
    frequencies = parse_reals(" ".join(record[0] for record in records))
    for index, record in enumerate(records):
        could_be_noise = index and ports == 2 and frequencies[index] <= frequencies[index - 1]
        if could_be_noise and len(record) == _NOISE_COLUMNS:
            records = records[:index]
            break
        if could_be_noise and frequencies[index] < frequencies[index - 1]:
            raise InputError(
                f"the frequency {record[0]} does not rise above the one before it. Sort the lines."
            )
        if len(record) != 1 + 2 * ports**2:
            raise InputError(
                f"the frequency {record[0][:20]} has {len(record) - 1} numbers, but {ports} ports "
                f"need {2 * ports**2}. Check the file's suffix, and that it is not cut short."
            )
    return {"number of ports": str(ports), "network data": " ".join(map(" ".join, records))}


def _version_2(lines: list[str]) -> dict[str, str]:
    """Each keyword with what follows it, on any number of lines."""
    found: dict[str, list[str]] = {}
    keyword, is_information = "", False
    for line in lines:
        name, _, rest = line[1:].partition("]") if line.startswith("[") else ("", "", line)
        name = " ".join(name.replace("_", " ").split())
        if is_information or name == "begin information":
            is_information = name != "end information"
        elif name == "end":
            break
        elif name and (name not in _KEYWORDS or name in found):
            raise InputError(f"the keyword [{name[:40]}] is unknown or repeated. Remove it.")
        else:
            # Drafts of the format had no [Network Data].
            is_continued = keyword in ("reference", "mixed-mode order", "noise data")
            keyword = name or (keyword if is_continued or not found[keyword][0] else "network data")
            found.setdefault(keyword, []).append(rest.strip())
    return {keyword: " ".join(parts).strip() for keyword, parts in found.items()}


def _count(keywords: dict[str, str], keyword: str) -> int:
    if not re.fullmatch(r"0*[1-9][0-9]{0,11}", keywords.get(keyword, "")):
        raise InputError(f"its {keyword} must be given, as a whole number from 1. Correct it.")
    return int(keywords[keyword])


def _choice(keywords: dict[str, str], keyword: str, *choices: str) -> str:
    """The first choice is the default."""
    if (value := keywords.get(keyword, choices[0])) not in choices:
        raise InputError(f"its {keyword} is {value[:20]!r}. Write {' or '.join(choices)}.")
    return value


def _matrices(keywords: dict[str, str], options: _Options, budget: Budget) -> tuple[Array, Array]:
    """The frequencies, and a matrix for each. Only numbers that are there take any memory."""
    ports = _count(keywords, "number of ports")
    layout = _choice(keywords, "matrix format", "full", "lower", "upper")
    width = 1 + (2 * ports**2 if layout == "full" else ports * (ports + 1))
    numbers = parse_reals(keywords.get("network data", ""))
    count, rest = divmod(len(numbers), width)
    stated = "number of frequencies"
    if rest or not count or (stated in keywords and count != _count(keywords, stated)):
        raise InputError(
            f"it is cut short or miscounted: it has {count} whole frequencies, each of which takes "
            f"{width} numbers for {ports} ports. Save it again."
        )
    budget.spend_array([count, ports, ports], 16)
    numbers = numbers.reshape(count, width)
    first, second = numbers[:, 1::2], numbers[:, 2::2]
    hertz = numbers[:, 0] * _HERTZ[options.unit]
    if options.form == "ri":
        entries = first + 1j * second
    else:
        magnitudes = from_decibels(first) if options.form == "db" else first
        entries = from_polar(magnitudes, second * np.pi * (1 / 180))
    if layout == "full":
        values = entries.reshape(count, ports, ports)
        is_by_column = (
            ports == 2 and _choice(keywords, "two-port data order", "21_12", "12_21") == "21_12"
        )
        return hertz, values.mT if is_by_column else values
    rows, columns = np.tril_indices(ports) if layout == "lower" else np.triu_indices(ports)
    values = np.empty((count, ports, ports), complex)
    values[:, rows, columns] = values[:, columns, rows] = entries
    return hertz, values


def _modes(keywords: dict[str, str], ports: int) -> list[str]:
    """What each row of a mixed-mode matrix is, such as "d1,3", "c1,3" or "s5"."""
    modes = re.sub(r" ?, ?", ",", " ".join(keywords.get("mixed-mode order", "").split())).split()
    if modes and not (
        len(set(modes)) == len(modes) == ports
        and all(re.fullmatch(r"s[0-9]{1,9}|[dc][0-9]{1,9},[0-9]{1,9}", mode) for mode in modes)
        and all(1 <= int(port) <= ports for mode in modes for port in mode[1:].split(","))
    ):
        raise InputError(
            f"its mixed-mode order must list {ports} modes, such as D1,3 C1,3 S2. Correct it."
        )
    return modes


def _scattering(values: Array, kind: str, ohms: Array) -> Array:
    """S from a matrix P that maps a current or a voltage at each port to the other of the two.

    In units of the reference, the voltage is a + b and the current a - b for the waves a and b. Let
    D be diagonal, with 1 where P takes the current and -1 where it takes the voltage. Then
    a + D b = P (a - D b), so S = D (P + I)^-1 (P - I).
    """
    ports = len(ohms)
    if kind in "gh" and ports != 2:
        raise InputError(
            f"{kind.upper()}-parameters need 2 ports, not {ports}. Check the option line."
        )
    if not (np.isfinite(values).all() and np.isfinite(ohms).all() and (ohms > 0).all()):
        raise InputError(f"{kind.upper()}-parameters must be finite, and their reference positive.")
    signs = np.resize({"z": [1], "y": [-1], "h": [1, -1], "g": [-1, 1]}[kind], ports)
    scale = ohms ** (-signs / 2)
    scaled, eye = values * np.outer(scale, scale), np.eye(ports)
    try:
        return np.asarray(signs[:, None] * np.linalg.solve(scaled + eye, scaled - eye))
    except np.linalg.LinAlgError:
        raise InputError(
            f"these {kind.upper()}-parameters have no S-parameters for their reference impedance. "
            "Export them with another."
        ) from None
