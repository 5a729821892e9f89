"""Where an input comes from, and the settings that say how to read it."""

import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from mixent.base.advice import in_shell, message_of, option
from mixent.base.arrays import one_of
from mixent.base.errors import InputError
from mixent.files.settings import READER_SETTINGS, join_settings, split_settings

Location: TypeAlias = str | os.PathLike[str]

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "pipe": "|"}


@dataclass(frozen=True)
class Source:
    """A file or a literal. A setting left at None is worked out if the file is unambiguous.

    A loader sets `infinite` if its numbers may be infinite, as LLRs may, `gaps` if they may be NaN,
    as unused rows may, and `bits` if it expects bits, which may then be strings of digits.
    `unpacked` is the temporary file that stands in for a compressed one.

    The last three fields decide only how messages spell a setting. `flag` is the command-line
    option that names this input, or "" for the main argument. `typed` has the settings that
    followed its name there, and is None in a call from Python. `named_by` is the input, and the
    setting of it, whose value this input is.
    """

    location: Location
    var: str | None = None
    header: bool | None = None
    row_names: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    pick: str | None = None
    datatype: str | None = None
    angle: str | None = None
    infinite: bool = False
    gaps: bool = False
    bits: bool = False
    unpacked: Path | None = None
    flag: str = ""
    typed: Mapping[str, Any] | None = None
    named_by: "tuple[Source, str] | None" = None

    @classmethod
    def parse(cls, text: str, flag: str, *more: str) -> "Source":
        """The input `FILE:key=value,...` of a flag. The settings in `more` are left in `typed`."""
        location, typed = split_settings(text, flag or "FILE", *more)
        own = {key: value for key, value in typed.items() if key in READER_SETTINGS}
        return cls(location, flag=flag, typed=typed, **own)

    def __post_init__(self) -> None:
        if not isinstance(self.location, str | os.PathLike) or not str(self.location).strip():
            raise InputError(
                f"Expected a file name or a literal such as '[2 1; 1 1]', not {self.location!r}."
            )
        if self.var is not None and not isinstance(self.var, str):
            raise InputError(f"var must be the name of a variable, not {self.var!r}.")
        if self.pick is not None and not (isinstance(self.pick, str) and self.pick.strip()):
            raise InputError(f"pick must be an index such as '2,:' or a name, not {self.pick!r}.")
        for name, value in (("header", self.header), ("row_names", self.row_names)):
            if value is not None and not isinstance(value, bool):
                raise InputError(f"{name} must be True, False or None, not {value!r}.")
        if self.delimiter is not None and self.delimiter not in DELIMITERS.values():
            one_of(self.delimiter, "delimiter", tuple(DELIMITERS))
        if self.decimal not in (None, ".", ","):
            one_of(self.decimal, "decimal", ("point", "comma"))
        if self.angle is not None:
            one_of(self.angle, "angle", ("degrees", "radians"))
        if self.datatype is not None and not isinstance(self.datatype, str):
            raise InputError(f"datatype must be a name such as 'cf32', not {self.datatype!r}.")

    @property
    def path(self) -> Path:
        return self.unpacked or Path(os.path.expanduser(self.location))

    @property
    def name(self) -> str:
        """The input as messages show it."""
        text = os.fspath(self.location)
        return text if len(text) <= 200 else text[:60] + "..."

    def wants(self, name: str) -> bool:
        """Whether the top-level variable `name` is needed, so that readers can skip the rest."""
        if self.var is None:
            return True
        return f"{self.var.lstrip('/')}.".startswith((f"{name}.", f"{name}/", name + "{"))

    def hint(self, setting: str, value: str | bool, **more: str) -> str:
        """Spell settings as this input's were given, so that the advice can be pasted."""
        settings = {setting: value, **more}
        if self.typed is None:
            return ", ".join(option(*item) for item in settings.items())
        with_file = join_settings(os.fspath(self.location), {**self.typed, **settings})
        if self.named_by is not None:
            return self.named_by[0].hint(self.named_by[1], f"({with_file})")
        if self.flag:
            return f"{self.flag} {shlex.quote(with_file)}"
        return " ".join(
            in_shell(option(f"no_{key}", True) if given is False else option(key, given))
            for key, given in settings.items()
        )

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Start the message of any InputError with this input's name."""
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self.name}: " + message_of(error)) from None
