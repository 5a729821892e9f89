"""JSON and JSON Lines: nested lists of numbers, and lists of records.

A complex number is "1+2j" or {"re": 1, "im": 2}.
"""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.formats.bit_strings import parse_bits
from mixent.files.source import Source
from mixent.files.tables.numbers import parse_number
from mixent.files.tables.records import table_of_columns
from mixent.files.values import Content, Table, Unusable, as_struct

_MOST_CELLS_PER_VALUE = 100  # past this, the gaps of a table would take far more than the file
_SPACE = re.compile(r"\s*")


def parse(text: str, source: Source) -> Content:
    return from_values(decode_json(text), source)


def decode_json(text: str) -> Any:
    """Parse JSON, refusing a repeated key. The documents of JSON Lines make one list."""
    decoder = json.JSONDecoder(object_pairs_hook=_unique_keys)
    documents: list[Any] = []
    at = len(text) - len(text.lstrip())
    try:
        while at < len(text) or not documents:
            document, end = decoder.raw_decode(text, at)
            documents.append(document)
            at = space.end() if (space := _SPACE.match(text, end)) else end
            if at < len(text) and "\n" not in text[end:at]:
                raise json.JSONDecodeError("Extra data", text, at)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}). "
            "Correct it, or save the file again."
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {key!r} occurs twice in one object. Rename or remove one.")
    return fields


def from_values(value: Any, source: Source, place: str = "") -> Content:
    """The content of decoded JSON. `place` is where `value` lies in the document."""
    if isinstance(value, dict):
        fields = {key: from_values(item, source, f"{place}.{key}") for key, item in value.items()}
        return _data_frame(value, fields.get("data")) or as_struct(fields)
    if isinstance(value, list):
        records = _from_records(value, source)
        return _from_list(value, source, place) if records is None else records
    if isinstance(value, str):
        if source.bits and (bits := parse_bits(value, longer_than=1)) is not None:
            return bits
        number = parse_number(value)
        return Unusable("text", text=value) if number is None else np.array(number)
    if type(value) in (int, float) or (source.bits and type(value) is bool):
        return np.array(float(value))
    return Unusable(json.dumps(value, default=str))


def _data_frame(value: dict[str, Any], data: object) -> Table | None:
    """pandas can write a header beside the data, and an index, which only numbers the rows."""
    names = value.get("columns")
    if not isinstance(names, list) or not value.keys() <= {"columns", "index", "data"}:
        return None
    is_header = all(isinstance(name, str) for name in names)
    fits = isinstance(data, np.ndarray) and data.shape[1:] == (len(names),)
    return Table.of(np.asarray(data), names) if is_header and fits else None


def _from_records(values: list[Any], source: Source) -> Array | Table | None:
    """Records of several single numbers are a table. Any others are left as a struct array."""
    if not values or not all(isinstance(value, dict) for value in values):
        return None
    keys = dict.fromkeys(key for record in values for key in record)
    if sum(map(len, values)) < len(values) * len(keys) / _MOST_CELLS_PER_VALUE:
        raise InputError("its records have hardly any keys in common. Give each the same keys.")
    table = table_of_columns({key: [record.get(key) for record in values] for key in keys}, source)
    if table is None or len(table.fields) < 2:
        return None
    joined = as_struct(dict(table.fields)) if len(keys) == 2 else None
    return joined if isinstance(joined, np.ndarray) else table


def _from_list(values: list[Any], source: Source, place: str) -> Content:
    if all(type(value) in (int, float) for value in values):
        return np.array(values, dtype=float)
    items = [from_values(value, source, f"{place}[{k}]") for k, value in enumerate(values)]
    arrays = [item for item in items if isinstance(item, np.ndarray)]
    if not arrays:
        return items
    for index, item in enumerate(items):
        where = f"entry {place.lstrip('.')}[{index}]"
        if not isinstance(item, np.ndarray):
            if isinstance(item, Unusable) and item.problem:
                return item
            found = json.dumps(values[index])[:40]
            return Unusable("list", f"{where} is {found}, not a number. Replace it with a number.")
        if item.shape != arrays[0].shape and min(item.ndim, arrays[0].ndim) < 2:
            problem = f"{where} has {item.size} numbers, but the first has {arrays[0].size}."
            return Unusable("list", f"{problem} Give every row the same length.")
    return np.stack(arrays) if len({array.shape for array in arrays}) == 1 else items
