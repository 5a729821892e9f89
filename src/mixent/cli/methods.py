"""The `--method` flag: `auto`, a name, `kbest:k=50`, or `KBest(k=50)`. Nothing is evaluated."""

import dataclasses
import re
from typing import Annotated, Any

import typer

from mixent.files.numbers import plain
from mixent.methods import METHODS
from mixent.models.errors import InputError

MethodFlag = Annotated[
    str,
    typer.Option(
        "--method",
        metavar="METHOD",
        rich_help_panel="Accuracy and work",
        help="auto, a name such as exact or sandwich, or one with parameters: kbest:k=50.",
    ),
]

_CALL = re.compile(r"(?P<name>[a-z]\w*)(?::(?P<after>.*)|\((?P<inside>.*)\))?")
_CONSTANTS = {"none": None, "true": True, "false": False}
_MAX_LENGTH = 500


def parse_method(text: str) -> Any:
    """`"auto"`, or the method object that `text` spells."""
    compact = re.sub(r"""[\s'"]""", "", plain(text)).lower()
    if compact == "auto":
        return "auto"
    call = _CALL.fullmatch(compact)
    if call is None or call["name"] not in METHODS or len(compact) > _MAX_LENGTH:
        raise InputError(
            f"Unknown method {text[:80]!r}. Use auto or one of {', '.join(METHODS)}, "
            "with any parameters as in kbest:k=50."
        )
    kind: Any = METHODS[call["name"]]
    fields = [field.name for field in dataclasses.fields(kind) if field.init]
    given = {}
    for position, item in enumerate(_split(call["after"] or call["inside"] or "")):
        keyword = re.fullmatch(r"(\w+)=(.*)", item)
        name, value = keyword.groups() if keyword else ("".join(fields[position:][:1]), item)
        if name not in fields or name in given or not value:
            takes = f"{', '.join(fields)}, each once as name=value" if fields else "no parameters"
            raise InputError(f"Cannot use {item!r}: the method {call['name']} takes {takes}.")
        given[name] = _parse_value(value)
    return kind(**given)


def _split(arguments: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    items, depth = [""], 0
    for character in arguments:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return items if arguments else []


def _parse_value(text: str) -> object:
    if text in _CONSTANTS:
        return _CONSTANTS[text]
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    call = _CALL.fullmatch(text)
    return parse_method(text) if call and call["name"] in METHODS else text
