"""The flags that name the arrays of a recording, and say how to prepare them."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import typer

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.cli.flags.constellation import parse_constellations
from mixent.cli.flags.file import FileFlags, option
from mixent.files.recorded import (
    read_recorded,
    read_recorded_file,
    rows_from_zero,
    time_first,
    with_streams_along,
)
from mixent.files.selecting.picking import pick_from_array
from mixent.files.source import Source
from mixent.recordings.recording import Recording

_SYMBOLS, _LLRS, _PREPARING = "Recorded symbols", "Recorded LLRs", "Preparing the recording"
_RANGES = re.compile(r"(end|[\d\s:,+\[\]-])+")
_USAGE = "Give --sent, --received and -c for symbols, or --bits and --llrs for a demapper's output."


@dataclass(frozen=True, kw_only=True)
class RecordingFlags:
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE",
            help="The file that holds the arrays, as variables or as columns. Without FILE, each "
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
    indices: Annotated[
        str | None,
        option(
            panel=_SYMBOLS,
            metavar="NAME",
            help="The numbers of the points that were sent, from 0 or from 1, in place of --sent.",
        ),
    ] = None
    first: Annotated[
        int | None,
        option(
            panel=_SYMBOLS,
            metavar="0|1",
            help="The number of the first point, if --indices leaves that in doubt.",
        ),
    ] = None
    received: Annotated[
        str | None,
        option(
            panel=_SYMBOLS,
            metavar="NAME",
            help="The received samples, at one sample per symbol.",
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
    gains: Annotated[
        str | None,
        option(
            "--H",
            panel=_SYMBOLS,
            metavar="NAME",
            help="The gain or the channel matrix of each received row, if the receiver knows it.",
        ),
    ] = None
    align: Annotated[
        bool,
        option(
            "--align",
            panel=_PREPARING,
            help="Find each stream's delay and conjugation, and the order of the streams. The sent "
            "symbols may then be a pattern that repeats.",
        ),
    ] = False
    undo_slips: Annotated[
        bool,
        option(
            "--undo-slips",
            panel=_PREPARING,
            help="Find and undo cycle slips, for the rate of a link whose slips are mended.",
        ),
    ] = False
    rows: Annotated[
        str | None,
        option(
            panel=_PREPARING,
            metavar="NAME|RANGE",
            help="The rows to use, so as to leave out pilots or a bad start. Give the name of a "
            "mask, or a MATLAB index, counted from 1, such as 5001:end.",
        ),
    ] = None
    stream_axis: Annotated[
        str | None,
        option(
            panel=_PREPARING,
            metavar="N|none",
            help="The axis of a grid that counts its streams, from 1, or none for one stream. By "
            "default it is the shorter axis of a matrix, and none for more axes.",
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
    bits_per_symbol: Annotated[
        int | None,
        option(
            panel=_LLRS,
            metavar="N",
            help="How many bits in a row make one symbol, if the bits and LLRs are flat lists.",
        ),
    ] = None
    reading: FileFlags

    def __post_init__(self) -> None:
        symbols: tuple[object, ...] = (
            self.sent or self.indices,
            self.received,
            self.constellation,
            self.gains,
        )
        symbols += (self.first, self.stream_axis, self.align or self.undo_slips or None)
        llrs = (self.bits, self.llrs, self.positive, self.entropy, self.bits_per_symbol)
        needed, unused = (llrs[:2], symbols) if self.has_llrs else (symbols[:3], llrs)
        if any(flag is not None for flag in unused):
            raise InputError(f"The flags for symbols and for LLRs do not go together. {_USAGE}")
        if not all(needed):
            flags = ("--bits", "--llrs") if self.has_llrs else ("--sent", "--received", "-c")
            missing = next(flag for flag, given in zip(flags, needed, strict=True) if not given)
            raise InputError(f"{missing} is missing. {_USAGE}")
        if self.sent is not None and (self.indices is not None or self.first is not None):
            raise InputError("Give either --sent for points, or --indices and perhaps --first.")
        if self.stream_axis is not None and not re.fullmatch(r"[0-9]{1,2}|none", self.stream_axis):
            raise InputError(f"--stream-axis must be a number or none, not {self.stream_axis!r}.")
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
        """What was typed for each array. The sent one comes first, and then the received one."""
        given = {
            name: getattr(self, name) for name in ("sent", "indices", "received", "bits", "llrs")
        }
        given |= {"H": self.gains, "rows": None if self._has_ranges else self.rows}
        return {name: text for name, text in given.items() if text is not None}

    @property
    def _has_ranges(self) -> bool:
        return self.rows is not None and bool(_RANGES.fullmatch(self.rows))

    @property
    def settings(self) -> dict[str, Any]:
        """Those that were given of the flags that change a result but name no array."""
        names = ("align", "undo_slips", "rows", "first", "bits_per_symbol", "positive")
        return {name: value for name in names if (value := getattr(self, name))}

    def arrays(self) -> dict[str, Array]:
        """By the keywords of `Recording`, each with time along its first axis."""
        if self.file is not None:
            sources = dict.fromkeys(self.names, self.reading.source(self.file))
            arrays = read_recorded(self.reading.source(self.file), self.names)
        else:
            sources = {role: Source.parse(text, f"--{role}") for role, text in self.names.items()}
            arrays = {role: read_recorded_file(source, role) for role, source in sources.items()}
        is_grid = self.stream_axis is None and arrays[list(arrays)[1]].squeeze().ndim > 2
        for role, array in arrays.items():
            if role == "rows":
                arrays[role] = rows_from_zero(array, sources[role])
            elif self.stream_axis is not None:
                axis = None if self.stream_axis == "none" else int(self.stream_axis)
                arrays[role] = with_streams_along(array, axis, f"--{role}")
            elif not is_grid:
                arrays[role] = time_first(array.squeeze())
        if self._has_ranges:
            count = max(own.size if is_grid else len(own) for own in list(arrays.values())[:2])
            if self.bits_per_symbol and self.bits_per_symbol > 0:
                count = arrays["bits"].size // self.bits_per_symbol
            picking = Source("--rows", pick=self.rows)
            with picking.named_in_errors():
                arrays["rows"] = pick_from_array(np.arange(count), picking).ravel()
        return arrays

    def recording(self, arrays: dict[str, Array]) -> Recording:
        """From the result of `arrays`."""
        given: dict[str, Any] = dict(arrays)
        if self.has_llrs:
            given |= {"entropy": self.entropy, "bits_per_symbol": self.bits_per_symbol}
            return Recording.from_llrs(**given, positive=self.positive or 0)
        given |= {"align": self.align, "undo_slips": self.undo_slips}
        given["constellation"] = parse_constellations(self.constellation or [])
        return (
            Recording.from_indices(**given, first=self.first)
            if self.indices
            else Recording(**given)
        )
