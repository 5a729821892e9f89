"""Keeping `--output` and its journal up to date while a run goes on."""

import time
from collections.abc import Mapping
from contextlib import suppress

from mixent.cli.output_flags import OutputFlags
from mixent.cli.report import Report
from mixent.cli.terminal import note, show
from mixent.files.atomic import is_stream, write_atomically
from mixent.files.journal import Journal
from mixent.files.results import Record

# Rewriting the whole output may take a tenth of the time. The journal gets every point anyway.
_WORK_PER_WRITE = 10
_FREE_SECONDS = 0.05


class Saver:
    """Collects the finished points of one run."""

    def __init__(
        self,
        flags: OutputFlags,
        settings: Record,
        columns: Mapping[str, str],
        points: list[list[Record]],
    ) -> None:
        self.points = points
        self._flags, self._settings, self._columns = flags, settings, columns
        path = flags.output
        self._journal = None if path is None or is_stream(path) else Journal(path)
        self._safe = len(points)
        self._next_write = 0.0

    def add(self, rows: list[Record]) -> None:
        """Record one more finished point."""
        self.points.append(rows)
        if self._journal is None:
            return
        self._journal.save(self._settings, self.points)
        self._safe = len(self.points)
        if (
            self._safe < self._settings["points"]
            and (start := time.monotonic()) >= self._next_write
        ):
            self._write(self._report(complete=False))
            self._next_write = start + _WORK_PER_WRITE * (time.monotonic() - start - _FREE_SECONDS)

    def finish(self) -> Report:
        """Write and print the results. With `--output`, the terminal gets a table."""
        report = self._report(complete=True)
        self._write(report)
        self.points = []
        if self._journal is not None:
            self._journal.path.unlink(missing_ok=True)
            self._journal = None
            show(report.render("table"))
        elif self._flags.output is None:
            self._print(report)
        return report

    def abandon(self, cause: BaseException) -> None:
        """Lose no finished point to `cause`, and add to it how to go on."""
        if self._journal is not None and self._safe:
            cause.add_note(
                f"{self._safe} of {self._settings['points']} points are saved: "
                "repeat the command with --resume to go on."
            )
        if len(self.points) > self._safe:
            with suppress(OSError):
                self._print(self._report(complete=False))

    def _report(self, *, complete: bool) -> Report:
        rows = [row for point in self.points for row in point]
        return Report(self._settings, rows, self._columns, complete)

    def _write(self, report: Report) -> None:
        if self._flags.output is not None:
            text = report.render(self._flags.chosen_format)
            write_atomically(self._flags.output, text.encode())

    def _print(self, report: Report) -> None:
        if self._flags.chosen_format == "csv":  # comment lines would trip a CSV reader
            for line in report.heading().splitlines():
                note(line)
        show(report.render(self._flags.chosen_format))
