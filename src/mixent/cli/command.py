"""Turning a function into a command, with its groups of flags and the shared error handling."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any

import typer

from mixent.cli.terminal import reporting


def register(app: typer.Typer, function: Callable[..., None]) -> None:
    """Add `function` under its own name. A dataclass parameter is a group: each field a flag."""

    def command(**flags: Any) -> None:
        with reporting():
            _call(function, flags)

    vars(command)["__signature__"] = inspect.Signature(parameters := _parameters(function))
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = function.__doc__
    app.command(function.__name__.replace("_", "-"))(command)


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    flat = []
    for parameter in inspect.signature(function).parameters.values():
        if _is_group(parameter):
            flat.extend(_parameters(parameter.annotation))
        else:
            flat.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
    return flat


def _call(function: Callable[..., Any], flags: dict[str, Any]) -> Any:
    return function(
        **{
            name: _call(parameter.annotation, flags) if _is_group(parameter) else flags[name]
            for name, parameter in inspect.signature(function).parameters.items()
        }
    )


def _is_group(parameter: inspect.Parameter) -> bool:
    return dataclasses.is_dataclass(parameter.annotation)
