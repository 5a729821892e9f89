"""The flags that name the arrays of a recording."""

from dataclasses import dataclass
from typing import Annotated

import typer

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.cli.flags.constellation import constellation_files, parse_constellations
from mixent.cli.flags.file import FileFlags, location_of, option, parse_source
from mixent.files.recorded import read_recorded, read_recorded_file
from mixent.recordings.recording import Recording

_SYMBOLS, _LLRS = "Recorded symbols", "Recorded LLRs"
_USAGE = "Give --sent, --received and -c for symbols, or --bits and --llrs for a demapper's output."


@dataclass(frozen=True, kw_only=True)
class RecordingFlags:
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE",
            help="The file that holds both arrays, as variables or as columns. Without FILE, each "
            "NAME below is a file of its own.",
        ),
    ] = None
    sent: Annotated[
        str | None,
        option(
            panel=_SYMBOLS,
            metavar="NAME",
            help="The constellation points that were sent, at any scale. Each row is one symbol in "
            "time, and each column is one stream.",
        ),
    ] = None
    received: Annotated[
        str | None,
        option(
            panel=_SYMBOLS,
            metavar="NAME",
            help="The received samples, aligned with the sent points and at one sample per symbol.",
        ),
    ] = None
    constellation: Annotated[
        list[str] | None,
        option(
            "--constellation",
            "-c",
            panel=_SYMBOLS,
            metavar="NAME|FILE",
            help="The constellation that was sent: a name such as qam64, or a file of points. "
            "Repeat the flag to give each stream its own.",
        ),
    ] = None
    bits: Annotated[
        str | None,
        option(
            panel=_LLRS,
            metavar="NAME",
            help="The bits that were sent, with one row for each symbol.",
        ),
    ] = None
    llrs: Annotated[
        str | None,
        option(
            panel=_LLRS,
            metavar="NAME",
            help="The log-likelihood ratios (LLRs) of those bits, at any scale.",
        ),
    ] = None
    positive: Annotated[
        int | None,
        option(
            panel=_LLRS,
            metavar="0|1",
            help="The bit that a positive LLR favours. The default is 0, which suits log(P(0) / "
            "P(1)).",
        ),
    ] = None
    entropy: Annotated[
        float | None,
        option(
            panel=_LLRS,
            metavar="BITS",
            help="The entropy of one shaped symbol, in bits. By default it is measured from the "
            "sent bits.",
        ),
    ] = None
    reading: FileFlags

    def __post_init__(self) -> None:
        symbols = (self.sent, self.received, self.constellation)
        llrs = (self.bits, self.llrs, self.positive, self.entropy)
        needed, unused = (llrs[:2], symbols) if self.has_llrs else (symbols, llrs)
        if any(flag is not None for flag in unused):
            raise InputError(f"The flags for symbols and for LLRs do not go together. {_USAGE}")
        if not all(needed):
            flags = ("--bits", "--llrs") if self.has_llrs else ("--sent", "--received", "-c")
            missing = next(flag for flag, given in zip(flags, needed, strict=True) if not given)
            raise InputError(f"{missing} is missing. {_USAGE}")
        if self.file is None and self.reading != FileFlags():
            raise InputError(
                "Without FILE, reading settings follow each file's name, as in "
                "--sent lab.mat:var=tx."
            )

    @property
    def has_llrs(self) -> bool:
        return self.llrs is not None or self.bits is not None

    @property
    def names(self) -> dict[str, str]:
        """What was typed for each of the two arrays."""
        given = {name: getattr(self, name) for name in ("sent", "received", "bits", "llrs")}
        return {name: text for name, text in given.items() if text is not None}

    @property
    def inputs(self) -> list[str | None]:
        """The files that may be read."""
        own = [self.file] if self.file else self.names.values()
        others = (name for text in self.constellation or [] for name in constellation_files(text))
        return [*map(location_of, own), *others]

    def arrays(self) -> list[Array]:
        if self.file is not None:
            return read_recorded(self.reading.source(self.file), list(self.names.values()))
        sources = (parse_source(text, f"--{name}") for name, text in self.names.items())
        return [read_recorded_file(source) for source in sources]

    def recording(self, first: Array, second: Array) -> Recording:
        """From the two `arrays`."""
        if not self.has_llrs:
            return Recording(first, second, parse_constellations(self.constellation or []))
        return Recording.from_llrs(first, second, positive=self.positive or 0, entropy=self.entropy)
