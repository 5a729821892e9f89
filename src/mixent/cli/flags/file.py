"""How the command line names a file and says how to read it."""

from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any

import typer

from mixent.files.source import Source

READING = "Reading the file"


def option(*names: str, panel: str, help: str, metavar: str | None = None) -> Any:
    """A flag that `--help` lists under `panel`."""
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


@dataclass(frozen=True)
class FileFlags:
    """The flags that apply to a command's FILE argument."""

    var: Annotated[
        str | None,
        option(
            panel=READING,
            metavar="NAME",
            help="The variable or sheet to read, if FILE has several. run.H is the field H of the "
            "struct run.",
        ),
    ] = None
    pick: Annotated[
        str | None,
        option(
            panel=READING,
            metavar="INDEX",
            help="Read only this part of the variable. Give a MATLAB index, counted from 1, such "
            "as '2,:' or ':,:,1:10', or the name of a column.",
        ),
    ] = None
    header: Annotated[
        bool | None,
        option(
            "--header/--no-header",
            panel=READING,
            help="Whether the first row of a table holds the names of the columns.",
        ),
    ] = None
    row_names: Annotated[
        bool | None,
        option(
            "--row-names/--no-row-names",
            panel=READING,
            help="Whether the first column of a table holds the names of the rows.",
        ),
    ] = None
    delimiter: Annotated[
        str | None,
        option(
            panel=READING,
            metavar="MARK",
            help="What separates the numbers in a text file: comma, semicolon, tab, space or pipe.",
        ),
    ] = None
    decimal: Annotated[
        str | None,
        option(
            panel=READING, metavar="MARK", help="The decimal mark in a text file: point or comma."
        ),
    ] = None
    datatype: Annotated[
        str | None,
        option(
            panel=READING,
            metavar="TYPE",
            help="The type of raw samples, if the suffix of FILE does not give it: cf32 for GNU "
            "Radio's complex floats, or another of SigMF's types, such as ci16 or rf32_be.",
        ),
    ] = None
    angle: Annotated[
        str | None,
        option(
            panel=READING,
            metavar="UNIT",
            help="The unit of the phases in a table, if its header does not give it: degrees or "
            "radians.",
        ),
    ] = None

    def source(self, text: str) -> Source:
        """FILE may also carry its settings after a colon, as the files of other flags do."""
        given = {setting: value for setting, value in asdict(self).items() if value is not None}
        return replace(Source.parse(text, ""), **given)
