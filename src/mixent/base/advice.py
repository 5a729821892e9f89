"""Text that reads one way in Python and another in the shell, such as the name of an option.

>>> message = "The noise is real. Use " + option("noise_cov", 2) + "."
>>> print(message)
The noise is real. Use noise_cov=2.
>>> print(in_shell(message))
The noise is real. Use --noise-cov 2.

Pass it to `InputError`, `warnings.warn` or the logger as any other string. Join its pieces with
`+` or `joined`: an f-string keeps only the wording for Python.
"""

import re
import shlex
from collections.abc import Iterable
from typing import Self


class Advice(str):
    """A string in the words of Python, which also holds its wording for the shell."""

    in_shell: str

    def __new__(cls, in_python: str, in_shell: str) -> Self:
        advice = super().__new__(cls, in_python)
        advice.in_shell = in_shell
        return advice

    def __add__(self, other: str) -> "Advice":
        return joined("", [self, other])

    def __radd__(self, other: str) -> "Advice":
        return joined("", [other, self])

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (str(self), self.in_shell)


def option(name: str, value: object = None, *, flag: str | None = None) -> Advice:
    """A keyword argument, with its value if one is given. `flag` is for one with another name."""
    flag = flag or "--" + name.replace("_", "-")
    match value:
        case None:
            return Advice(name, flag)
        case bool():
            return Advice(f"{name}={value}", flag if value else f"no {flag}")
        case str():
            quoted = repr(value) if '"' in value or "\\" in value else f'"{value}"'
            return Advice(f"{name}={quoted}", f"{flag} {shlex.quote(value)}")
        case list() | tuple():
            items = [str(item) for item in value]
            return Advice(f"{name}=[{', '.join(items)}]", f"{flag} {','.join(items)}")
        case _:
            number = f"{value:g}" if isinstance(value, float) else value
            return Advice(f"{name}={number}", f"{flag} {number}")


def either(*names: str) -> Advice:
    """The names of some options, with "or" between them."""
    return joined(" or ", map(option, names))


def parameter(name: str) -> Advice:
    """A parameter of a method, such as the k of `KBest(k=50)` and `--method kbest:k=50`."""
    return Advice(name, f"{name} in --method")


def joined(separator: str, pieces: Iterable[str]) -> Advice:
    """`separator.join(pieces)`, in both wordings."""
    pieces = list(pieces)
    return Advice(separator.join(pieces), separator.join(map(in_shell, pieces)))


def renamed(message: str, name: str, new_name: str) -> Advice:
    """Advice that names one option in place of another."""
    return Advice(*(re.sub(rf"\b{name}\b", new_name, t) for t in (message, in_shell(message))))


def message_of(error: object) -> str:
    """`str(error)` in both wordings, for an error or a warning that is to be passed on."""
    match error:
        case (Advice() as advice) | BaseException(args=[Advice() as advice]):
            return advice
    return str(error)


def in_shell(message: str) -> str:
    """The wording for the shell. Plain text, such as a user's names, is never changed."""
    return message.in_shell if isinstance(message, Advice) else message


AUTO = option("method", "auto")
USE_AUTO = "Use " + AUTO + "."
RAISE_TOL = "Raise " + option("tol") + "."
RAISE_WORK_OR_TOL = "Raise " + either("max_nodes", "tol") + "."
RAISE_K = "Raise " + parameter("k") + "."
AN_ISI_CHANNEL = Advice("an ISIChannel", "a filter")
WRITE_AS_MATRIX = "Write a block of the convolution as a matrix, and " + Advice(
    "use Channel.", "give it as FILE."
)
GIVE_LABELS = Advice(
    "Pass labels=, with shape (M, bits), to Constellation, or use a named one.",
    "If the points are in the order of their labels (0, 1, 2 and so on), pass -c "
    "FILE:labels=order. Otherwise name a file of labels, as in -c FILE:labels=LABELS, or use a "
    "named constellation such as qam16.",
)
