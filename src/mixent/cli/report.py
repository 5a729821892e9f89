"""A command's results, as rows and as text."""

from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.arrays import Array
from mixent.files.packed import PackedRows
from mixent.files.rendering import csv_lines, printable, table_lines
from mixent.files.result_arrays import ARRAY_FORMATS, packed_results
from mixent.files.results import Record, json_lines, to_plain
from mixent.results.columns import as_rows, columns_of
from mixent.results.estimate import Estimate

EXPLANATIONS: ContextVar[list[str] | None] = ContextVar("explanations", default=None)
"""Under `--explain`, the list that gets one text for each estimate that becomes rows."""


def estimate_rows(
    estimate: Estimate, *, streams: ArrayLike | None = None, **first: Any
) -> list[Record]:
    """One row for each entry of an Estimate at one point, starting with the fields in `first`.

    `streams` counts those behind each entry, since a stack may be padded with empty ones.
    """
    if (explanations := EXPLANATIONS.get()) is not None:
        explanations.append(estimate.explain())
    columns = columns_of(replace(estimate, snr_db=None, rate=None, prior=None), streams)
    return [{**first, **to_plain(row)} for row in as_rows(columns)]


@dataclass(frozen=True)
class Report:
    """`settings` has `quantity`, `input.summary` and `conventions`, which head a table."""

    settings: Record
    rows: PackedRows
    columns: Mapping[str, str]
    is_seeded: bool = False  # whether the seed matters even where no row has samples

    @property
    def complete(self) -> bool:
        return bool(self.rows.points == self.settings["points"])

    @property
    def title(self) -> str:
        """The input in one line, for a plot."""
        return printable(self.settings["input"]["summary"])

    def heading(self) -> list[str]:
        """Lines that say what was computed, and under which conventions."""
        settings = self.settings
        shows_seed = self.is_seeded or any(row.get("samples") for row in self.rows)
        unit = f" in {settings['unit']}" * (settings["unit"] != "probability")
        lines = [
            settings["input"]["summary"],
            *settings["conventions"],
            f"{settings['quantity']}{unit}; [lower, upper] holds it with "
            f"{100 * settings['confidence']:g}% confidence."
            + f" Seed {settings['seed']}."
            * shows_seed,
            *([] if self.complete else ["Unfinished: these are the points so far."]),
        ]
        return [f"# {printable(line)}\n" for line in lines]

    def table(self, rows: Iterable[Record]) -> Iterator[str]:
        return chain(self.heading(), table_lines(rows, self.columns))

    def render(self, form: str) -> Iterator[str]:
        if form == "json":
            return json_lines(self.settings, self.rows, complete=self.complete)
        return csv_lines(self.rows) if form == "csv" else self.table(self.rows)

    def content(self, form: str) -> Iterable[bytes]:
        """The bytes of a file. Text is UTF-8 on every system."""
        if form in ARRAY_FORMATS:
            return [packed_results(self.settings, self.rows, form, complete=self.complete)]
        return map(str.encode, self.render(form))

    def arrays(self, *names: str) -> Array:
        """Numeric fields, with shape (names, points, rows of one point)."""
        numbers = np.fromiter((row[name] for row in self.rows for name in names), dtype=float)
        return np.moveaxis(numbers.reshape(self.rows.points, -1, len(names)), -1, 0)

    def along(self, setting: str, *names: str) -> tuple[Array, Array]:
        """The distinct values of a setting such as "snr_db", rising, and `arrays` at each."""
        given = self.settings[setting]
        values, order = np.unique(given, return_index=True)
        return values, self.arrays(*names).reshape(len(names), len(given), -1)[:, order]
