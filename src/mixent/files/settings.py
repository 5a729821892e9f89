"""Settings that follow a file's name, as in `taps.csv:pick=a,header=yes`."""

import os
import re
from collections.abc import Mapping
from typing import Any

from mixent.base.arrays import one_of
from mixent.base.brackets import split_outside_brackets
from mixent.base.errors import InputError

READER_SETTINGS = (
    "var",
    "pick",
    "header",
    "row_names",
    "delimiter",
    "decimal",
    "datatype",
    "angle",
)
_WITH_SETTINGS = re.compile(r"(.+?):[\w-]+=.*", re.DOTALL)
_SWITCHES = ("header", "row_names", "normalize")


def location_of(text: str) -> str:
    """`FILE:key=value` without its settings."""
    match = _WITH_SETTINGS.fullmatch(text)
    return text if match is None or os.path.exists(text) else match[1]


def split_settings(text: str, owner: str, *more: str) -> tuple[str, dict[str, Any]]:
    """Split `FILE:key=value,key=value`. The keys are the reader's, and any `more`."""
    location = location_of(text)
    if location == text:
        return text, {}
    known = (*more, *READER_SETTINGS)
    settings: dict[str, Any] = {}
    for item in split_outside_brackets(text[len(location) + 1 :], r"[,:](?=[\w-]+=)"):
        key, _, value = item.partition("=")
        key = key.replace("-", "_")
        if key == "row" and key not in known:
            key, value = "pick", f"{value},:"
        if key not in known or key in settings:
            raise InputError(
                f"{owner} cannot use {item!r}. It takes {', '.join(known)}, each once."
            )
        settings[key] = value
        if key in _SWITCHES:
            word = one_of(value.lower(), f"{key} in {owner}", ("yes", "no", "true", "false"))
            settings[key] = word in ("yes", "true")
    return location, settings


def join_settings(location: str, settings: Mapping[str, str | bool]) -> str:
    """The text that `split_settings` takes apart."""
    words = {True: "yes", False: "no"}
    items = (f"{key}={words[v] if isinstance(v, bool) else v}" for key, v in settings.items())
    return f"{location}:{','.join(items)}"
