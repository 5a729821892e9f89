"""The flags that choose a receiver and the streams that it decodes."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from mixent.base.errors import InputError
from mixent.base.limits import MAX_STREAMS
from mixent.cli.flags.file import option

_PANEL = "Receiver"
_STREAMS = re.compile(r"(\d{1,9})(?::(\d{1,9}))?")


@dataclass(frozen=True)
class ReceiverFlags:
    """The library's keywords of the same names."""

    receiver: Annotated[
        str,
        option(
            panel=_PANEL,
            metavar="NAME",
            help="joint decodes all streams together. separate detects ideally, but decodes each "
            "stream alone. lmmse and zf are the linear MMSE and zero-forcing receivers. sic is "
            "lmmse with each decoded stream cancelled.",
        ),
    ] = "joint"
    of: Annotated[
        str | None,
        option(
            panel=_PANEL,
            metavar="STREAMS",
            help="Decode only these streams, while the others interfere. Streams count from 0, so "
            "0,1 is the first two and 0:3 the first four.",
        ),
    ] = None
    given: Annotated[
        str | None,
        option(
            panel=_PANEL,
            metavar="STREAMS",
            help="The streams that the receiver already knows, also counted from 0.",
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Those that are not at their defaults. They also go into a result's settings."""
        keywords = {
            "receiver": None if self.receiver == "joint" else self.receiver,
            "of": _parse_streams(self.of, "--of"),
            "given": _parse_streams(self.given, "--given"),
        }
        return {name: value for name, value in keywords.items() if value is not None}


def _parse_streams(text: str | None, flag: str) -> list[int] | None:
    if text is None:
        return None
    streams: list[int] = []
    for item in re.split(r"[\s,]+", text.strip("[] ")):
        found = _STREAMS.fullmatch(item)
        if not found or not 0 <= int(found[2] or found[1]) - int(found[1]) < MAX_STREAMS:
            raise InputError(
                f"{flag} cannot read {text[:40]!r}. Streams count from 0. Give one as 2, a list as "
                "0,2, or first:last, such as 0:3."
            )
        streams += range(int(found[1]), int(found[2] or found[1]) + 1)
    return sorted(streams)
