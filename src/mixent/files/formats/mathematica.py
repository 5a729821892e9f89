"""Nested lists as Mathematica writes them: `{{1. + 0.5*I, 2.*^-3}, {0, -I}}`."""

import json
import re

from mixent.base.errors import InputError
from mixent.files.formats import json_text
from mixent.files.source import Source
from mixent.files.values import Content

_COMMENT = re.compile(r"\(\*.*?\*\)", re.DOTALL)
_START = re.compile(
    r"\s*(?:\(\*.*?\*\)\s*)*+(?:[A-Za-z]\w*\s*=\s*)?(?=\{[\s{]*[-+\d.(I])", re.DOTALL
)


def is_list(text: str) -> bool:
    return _START.match(text) is not None


def parse(text: str, source: Source) -> Content:
    """Each entry is quoted, which makes the list JSON. Nothing is evaluated."""
    body = _COMMENT.sub("", text).replace("\\\n", "")
    body = body[body.index("{") :].strip().removesuffix(";")
    body = re.sub(r"[^{},\s][^{},]*", _quoted, body).replace("{", "[").replace("}", "]")
    try:
        return json_text.from_values(json.loads(body), source)
    except json.JSONDecodeError:
        raise InputError(
            "its braces and commas do not make one list. Write it as in {{2, 1}, {1, 1 + 0.5*I}}."
        ) from None


def _quoted(entry: re.Match[str]) -> str:
    return json.dumps(re.sub(r"(?<=[\d.`]) I$", "*I", " ".join(entry[0].split())))
