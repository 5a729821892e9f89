"""JSON: nested lists of numbers. A complex one is "1+2j" or {"re": 1, "im": 2}."""

import json
from collections import Counter
from typing import Any

import numpy as np

from mixent.base.errors import InputError
from mixent.files.tables.numbers import parse_number
from mixent.files.values import Content, Unusable, as_struct


def parse(text: str) -> Content:
    return from_values(decode_json(text))


def from_values(document: Any) -> Content:
    return _convert(document, "")


def decode_json(text: str) -> Any:
    """Parse JSON, refusing a repeated key, which would hide one of its values."""
    try:
        return json.loads(text, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}). "
            "Correct it, or save the file again."
        ) from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {key!r} occurs twice in one object. Rename or remove one.")
    return fields


def _convert(value: Any, place: str) -> Content:
    if isinstance(value, dict):
        return as_struct({key: _convert(item, f"{place}.{key}") for key, item in value.items()})
    if isinstance(value, list):
        return _convert_list(value, place)
    if isinstance(value, str):
        number = parse_number(value)
        return Unusable("text", text=value) if number is None else np.array(number)
    if value is None or isinstance(value, bool):
        return Unusable(json.dumps(value))
    return np.array(float(value))


def _convert_list(values: list[Any], place: str) -> Content:
    if all(type(value) in (int, float) for value in values):
        return np.array(values, dtype=float)
    items = [_convert(value, f"{place}[{index}]") for index, value in enumerate(values)]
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
