"""The `--method` flag: `auto`, a name, `kbest:k=50`, or `KBest(k=50)`."""

from typing import Annotated, Any

import typer

from mixent.base.method_names import find_method
from mixent.files.tables.numbers import plain
from mixent.methods.auto import Auto

MethodFlag = Annotated[
    str,
    typer.Option(
        "--method",
        metavar="METHOD",
        rich_help_panel="Accuracy and work",
        help="How to compute the result. auto chooses a method that suits the problem. You can "
        "also give a name, such as exact or sandwich, and add parameters as in kbest:k=50.",
    ),
]


def parse_method(text: str) -> Any:
    """`"auto"`, or the method object that `text` spells."""
    method = find_method(plain(text))
    return "auto" if method == Auto() else method
