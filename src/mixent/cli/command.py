"""Turning a function into a command, with its groups of flags and the shared error handling."""

import dataclasses
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import typer

from mixent.base.errors import InputError
from mixent.cli.terminal import reporting
from mixent.files.opening import protecting_inputs


def register(app: typer.Typer, function: Callable[..., None]) -> None:
    """Add `function` under its own name. A dataclass parameter is a group: each field a flag."""

    def command(context: typer.Context, **flags: Any) -> None:
        with reporting(), protecting_inputs():
            _refuse_stray_words(context.args)
            _call(function, {name: _expanded(value) for name, value in flags.items()})

    parameters = [inspect.signature(command).parameters["context"], *_parameters(function)]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = unwrapped(function.__doc__)
    name = function.__name__.replace("_", "-")
    app.command(name, context_settings={"allow_extra_args": True})(command)


def _refuse_stray_words(words: list[str]) -> None:
    """They are usually the rest of a list or a matrix that the shell split at its spaces."""
    if words:
        raise InputError(
            f"{' '.join(words)[:60]!r} belongs to no flag. Put quotes round anything that holds "
            "spaces, such as a matrix or a file name, and write a list with commas, as in 0,5,10."
        )


def _expanded(value: Any) -> Any:
    """A shell leaves the ~ in `--output=~/run.json`, and Windows leaves it everywhere."""
    return Path(os.path.expanduser(value)) if isinstance(value, Path) else value


def unwrapped(docstring: str | None) -> str:
    """Each paragraph on one line, so that `--help` can wrap it to the terminal's width."""
    return "\n\n".join(" ".join(part.split()) for part in (docstring or "").split("\n\n"))


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    flat = []
    for parameter in inspect.signature(function).parameters.values():
        if _is_group(parameter):
            flat.extend(_parameters(parameter.annotation))
        else:
            _hide_type_of_switch(parameter)
            flat.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
    return flat


def _hide_type_of_switch(parameter: inspect.Parameter) -> None:
    """Typer lists a switch as `--normalize <bool>`, which reads as if it took a value."""
    kind, option = get_args(parameter.annotation)
    if kind in (bool, bool | None):
        option.metavar = ""


def _call(function: Callable[..., Any], flags: dict[str, Any]) -> Any:
    return function(
        **{
            name: _call(parameter.annotation, flags) if _is_group(parameter) else flags[name]
            for name, parameter in inspect.signature(function).parameters.items()
        }
    )


def _is_group(parameter: inspect.Parameter) -> bool:
    return dataclasses.is_dataclass(parameter.annotation)
