"""The record of a run's finished points, from which `--resume` goes on."""

import json
from pathlib import Path

from mixent.files.atomic import write_atomically, write_durably
from mixent.files.results import FORMAT_VERSION, Record
from mixent.models.errors import InputError


class Journal:
    """A line of settings, then a line for each finished point, in a file beside the output."""

    def __init__(self, output: Path) -> None:
        self.path = output.with_name(f"{output.name}.resume")
        self._started = False

    def read(self) -> tuple[Record, list[list[Record]]]:
        """The settings and the points. A last line cut short by a kill or full disk is dropped."""
        try:
            head, *points = map(json.loads, self.path.read_bytes().split(b"\n")[:-1])
            rows = (row for point in points for row in point)
            if head["format_version"] == FORMAT_VERSION and all(type(r) is dict for r in rows):
                return dict(head["settings"]), points
        except (ValueError, KeyError, TypeError):
            pass
        raise InputError(f"{self.path} is damaged. Run without --resume to start again.")

    def save(self, settings: Record, points: list[list[Record]]) -> None:
        """Record the last of `points`. The first call writes them all, over any older journal."""
        if self._started:
            write_durably(self.path, _line(points[-1]), "ab")
        else:
            head = {"format_version": FORMAT_VERSION, "settings": settings}
            write_atomically(self.path, b"".join(map(_line, [head, *points])))
            self._started = True


def _line(value: object) -> bytes:
    return json.dumps(value).encode() + b"\n"
