"""Octave's text format, which its `save` writes by default whatever the file's suffix.

Nothing marks the end of a value: its keywords say how many others are nested in it. So the file
is read strictly in order, or what a function handle captured would pass for a variable.
"""

import math
import re

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.budget import TEXT_EXPANSION, Budget
from mixent.files.formats import octave_values as octave
from mixent.files.source import Source
from mixent.files.values import Content, Unusable

_START = re.compile(rb"[#%] name: *(.*?)\s*\n[#%] type: *(?:global )?(.*?)\s*(?:\n|\Z)")
_KEYWORD = re.compile(rb"[#%] (\w+): *(.*)")
# After a name and a type, which any comment could give, come Octave's sizes or one number alone.
_SIZES_OR_SCALAR = re.compile(
    rb"[#%] (?:rows|ndims|elements|length|nnz|size|base|classname|octaveroot)\b"
    rb"|(?:[^\s,;]+|\(\S+\))\s*(?:\n[#%]|\Z)"
)
_STRING = re.compile(
    rb"[#%] (?:length: *(\d+)|ndims: *\d+\s+([\d ]+)|rows: *(\d+)\s+.*: *(\d+)).*\n"
)
_NUMERIC = re.compile(
    r"((float|complex|sparse|bool|diagonal|permutation|u?int\d+) )*(matrix|scalar|bool)"
    r"|null_matrix|(double_)?range"
)
_WITHOUT_CONTENT = ("inline function", "onCleanup", "octave_java")


def holds_variables(data: bytes) -> bool:
    return any(_SIZES_OR_SCALAR.match(data, start.end()) for start in _START.finditer(data))


def read(source: Source, budget: Budget) -> Content:
    budget.spend(source.path.stat().st_size * TEXT_EXPANSION)
    return parse(source.path.read_bytes(), budget)


def parse(data: bytes, budget: Budget) -> Content:
    return octave.all_variables(_Parser(data, budget).next_variable)


class _Parser:
    def __init__(self, data: bytes, budget: Budget) -> None:
        self._data, self._budget, self._at = data, budget, 0

    def next_variable(self) -> tuple[str, Content] | None:
        start = _START.search(self._data, self._at)
        if start is None:
            return None
        self._at = start.end()
        name, kind = (part.decode(errors="replace") for part in start.groups())
        return name, self._string() if kind.endswith("string") else self._value(name, kind)

    def _members(self, name: str, count: int) -> list[tuple[str, Content]]:
        members = []
        for _ in range(count):
            if (member := self.next_variable()) is None:
                raise InputError(f"the file ends in the middle of {name!r}. Save it again.")
            members.append(member)
        return members

    def _string(self) -> Content:
        """Text is skipped by its stated length, since it may look like anything."""
        count = re.compile(rb"[#%] elements: *(\d+).*\n").match(self._data, self._at)
        self._at = count.end() if count else self._at
        rows = []
        for _ in range(int(count[1]) if count else 1):
            if (size := _STRING.match(self._data, self._at)) is None:
                break
            length = math.prod(map(int, b" ".join(filter(None, size.groups())).split()))
            rows.append(self._data[size.end() : size.end() + length])
            self._at = self._data.find(b"\n", size.end() + length) + 1 or len(self._data)
        return Unusable("text", text=b"\n".join(rows).decode(errors="replace"))

    def _value(self, name: str, kind: str) -> Content:
        following = _START.search(self._data, self._at)
        end = following.start() if following else len(self._data)
        block, self._at = self._data[self._at : end], end
        if kind == "function handle":
            block = re.sub(rb"(?m)^@.*", b"", block)
        keywords = {k.decode(): v.decode("latin-1").strip() for k, v in _KEYWORD.findall(block)}
        body = re.sub(rb"[#%].*", b"", block)
        shape = [int(keywords.get(key, keywords.get("size", 1))) for key in ("rows", "columns")]
        if "ndims" in keywords:
            *lengths, body = (body + b" \0").split(maxsplit=int(keywords["ndims"]))
            shape, body = [int(length) for length in lengths], body[:-1]
        if _NUMERIC.fullmatch(kind):
            return self._numeric(name, kind, keywords, shape, _numbers(body, name))
        if kind == "lazy_index":  # the result of find
            return self._members(name, 1)[0][1]
        if kind == "cell":
            return [value for _, value in self._members(name, math.prod(shape))]
        if kind in ("struct", "scalar struct", "class"):
            fields = dict(self._members(name, int(keywords["length"])))
            return octave.struct_of(fields, shape) if kind == "struct" else fields
        if kind == "function handle":  # with what it captured, or the functions that enclose it
            enclosing = math.prod(shape) if "rows" in keywords or "ndims" in keywords else 0
            self._members(name, int(keywords.get("length", enclosing)))
        elif following and kind not in _WITHOUT_CONTENT:
            raise octave.UnknownTypeError(name, kind)
        return Unusable(f"an Octave {kind}")

    def _numeric(
        self, name: str, kind: str, keywords: dict[str, str], shape: list[int], values: Array
    ) -> Array:
        def exactly(count: int) -> Array:
            if values.size != count:
                raise InputError(
                    f"{name!r} should have {count} numbers, but has {values.size}. Save it again."
                )
            return values

        budget = self._budget
        if kind.endswith("range"):
            base, limit, step = values[:3].tolist()
            return octave.range_row(base, limit, step, budget)
        if "permutation" in kind:
            by_column = keywords["orient"] == "c"
            return octave.permutation_matrix(exactly(shape[0]) - 1, by_column, budget)
        if "diagonal" in kind:
            return octave.diagonal_matrix(shape, exactly(min(shape)), budget)
        if "sparse" in kind:
            rows, columns, entries = exactly(3 * int(keywords["nnz"])).reshape(-1, 3).T
            return octave.scattered(shape, rows.real - 1, columns.real - 1, entries, budget)
        # Matrices are written row by row, and arrays with `ndims` column by column.
        return exactly(math.prod(shape)).reshape(shape, order="F" if "ndims" in keywords else "C")


def _numbers(body: bytes, name: str) -> Array:
    """Real numbers, or complex ones written (re,im)."""
    tokens = re.findall(rb"\([^()]*\)|\S+", body) if b"(" in body else body.split()
    numbers: list[float | complex] = []
    for token in tokens:
        real, comma, imaginary = token.replace(b"NA", b"nan").strip(b"()").partition(b",")
        try:
            if comma and not token.startswith(b"("):
                raise ValueError
            numbers.append(complex(float(real), float(imaginary)) if comma else float(real))
        except ValueError:
            shown = token[:40].decode(errors="replace")
            raise InputError(
                f"{name!r} holds {shown!r}, which is not a number. Correct it."
            ) from None
    return np.array(numbers)
