"""The flags that say where results go, and the checks on those paths before the work starts."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from mixent.base.errors import InputError
from mixent.cli.flags.file import option
from mixent.files.atomic import check_writable, is_stream, write_atomically
from mixent.files.journal import Journal
from mixent.files.opening import note_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANEL = "Output"
_FORMATS = {
    ".json": "json",
    ".csv": "csv",
    ".mat": "mat",
    ".npz": "npz",
    ".txt": "table",
    "": "table",
}

PlotFlag = Annotated[
    Path | None,
    option(
        "--plot",
        panel=_PANEL,
        metavar="FILE",
        help="Draw the results to this .png, .pdf or .svg file.",
    ),
]


@dataclass(frozen=True)
class OutputFlags:
    format: Annotated[
        Literal["table", "csv", "json"] | None,
        option(
            panel=_PANEL,
            metavar="NAME",
            help="Write the results as a table, csv or json. By default the suffix of --output "
            "decides, and without --output a table is printed.",
        ),
    ] = None
    output: Annotated[
        Path | None,
        option(
            "--output",
            "-o",
            panel=_PANEL,
            metavar="FILE",
            help="Save the results to this .json, .csv, .mat, .npz or .txt file. Each one is saved "
            "as soon as it is finished.",
        ),
    ] = None
    resume: Annotated[
        bool,
        option(
            "--resume",
            panel=_PANEL,
            help="Continue an interrupted run from the file that --output names.",
        ),
    ] = False
    progress: Annotated[
        bool | None,
        option(
            "--progress/--no-progress",
            panel=_PANEL,
            help="Show a progress bar. By default it is shown in a terminal.",
        ),
    ] = None
    explain: Annotated[
        bool,
        option(
            "--explain",
            panel=_PANEL,
            help="Say for each point which way of computing it was used, and why the others "
            "were not.",
        ),
    ] = False

    def __post_init__(self) -> None:
        if self.resume and (self.output is None or is_stream(self.output)):
            raise InputError("--resume needs the -o FILE of the run that is to be continued.")
        if self.output is not None:
            check_writable(self.output)
            note_output(Journal(self.output).path)
            if self.format is None and self.output.suffix.lower() not in _FORMATS:
                raise InputError(
                    f"Results are not written as {self.output.suffix}. End the name in .json, "
                    ".csv, .mat, .npz or .txt, or pass --format."
                )

    @property
    def chosen_format(self) -> str:
        return self.format or _FORMATS[self.output.suffix.lower() if self.output else ""]

    def check_plot(self, plot: Path | None) -> None:
        self.check_extra("--plot", plot, (".png", ".pdf", ".svg"))

    def check_extra(self, flag: str, path: Path | None, suffixes: tuple[str, ...]) -> None:
        """Check a file that `flag` writes beside the results."""
        if path is None:
            return
        if path.suffix.lower() not in suffixes:
            endings = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
            raise InputError(f"{flag} must end in {endings}, not {path.name!r}.")
        check_writable(path)
        if self.output is not None and path.resolve() == self.output.resolve():
            raise InputError(f"{flag} and --output name the same file. Give each its own.")


def save_figure(figure: "Figure", path: Path) -> None:
    from mixent.plots.style import render

    write_atomically(path, [render(figure, path.suffix.lower()[1:])])
