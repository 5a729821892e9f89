"""Methods written as text: `kbest`, `kbest:k=50` or `KBest(k=50)`. Nothing is evaluated."""

import dataclasses
import re
from typing import Any, ClassVar, TypeAlias

from mixent.base.brackets import split_outside_brackets
from mixent.base.errors import InputError

Table: TypeAlias = dict[str, type[Any]]

METHODS: Table = {}
"""Every method that has a name. It lies this low since mixtures take methods as text too."""

_CALL = re.compile(r"(?P<name>[a-z]\w*)(?::(?P<after>.*)|\((?P<inside>.*)\))?")
_CONSTANTS = {"none": None, "true": True, "false": False}
_MAX_LENGTH = 500


class Named:
    """`class KBest(Method, name="kbest")` enters a method in `METHODS`."""

    name: ClassVar[str] = ""

    def __init_subclass__(cls, name: str | None = None) -> None:
        if name is not None:
            cls.name, METHODS[name] = name, cls


def find_method(method: object) -> Any:
    """Accept a method, or the text that spells one."""
    if isinstance(method, Named):
        return method
    if isinstance(method, str):
        return spelled_method(method, METHODS)
    raise InputError(f'method must be "auto", a name or an object like Sandwich(), not {method!r}.')


def spelled_method(text: str, table: Table) -> Any:
    """The method in `table` that `text` spells."""
    compact = re.sub(r"""[\s'"]""", "", text).lower()
    compact = re.sub(r"^k[-_]best", "kbest", compact)
    call = _CALL.fullmatch(compact)
    if call is None or call["name"] not in table or len(compact) > _MAX_LENGTH:
        raise InputError(
            f"Unknown method {text[:80]!r}. Use one of {', '.join(sorted(table))}, "
            "with any parameters as in kbest:k=50."
        )
    kind = table[call["name"]]
    fields = [field.name for field in dataclasses.fields(kind) if field.init]
    given = {}
    arguments = call["after"] or call["inside"]
    for position, item in enumerate(split_outside_brackets(arguments, ",") if arguments else []):
        keyword = re.fullmatch(r"(\w+)=(.*)", item)
        name, value = keyword.groups() if keyword else ("".join(fields[position:][:1]), item)
        if name not in fields or name in given or not value:
            takes = f"{', '.join(fields)}, each once as name=value" if fields else "no parameters"
            raise InputError(f"Cannot use {item!r}: the method {call['name']} takes {takes}.")
        given[name] = _parse_value(value, table)
    return kind(**given)


def _parse_value(text: str, table: Table) -> object:
    if text in _CONSTANTS:
        return _CONSTANTS[text]
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    call = _CALL.fullmatch(text)
    is_method = call and call["name"] in table and text != "auto"  # which is a setting too
    return spelled_method(text, table) if is_method else text
