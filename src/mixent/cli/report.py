"""A command's results, as rows and as text."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mixent.files.rendering import printable, render_csv, render_table
from mixent.files.results import Record, results_json, to_plain

# The fields that a table shows, and their formats. CSV and JSON carry every field.
ESTIMATE_COLUMNS = {
    "snr_db": ".10g",
    "index": "",
    "value": "#.7g",
    "lower": "#.7g",
    "upper": "#.7g",
    "per_stream": "#.7g",
    "stderr": ".1e",
    "converged": "",
    "samples": ".0f",
    "method": "",
}

_FIELDS = ("value", "lower", "upper", "stderr", "converged", "samples", "nodes")


def estimate_rows(estimate: Any, *, streams: ArrayLike | None = None, **first: Any) -> list[Record]:
    """One row for each entry of an Estimate, starting with the fields in `first`."""
    shape = np.shape(estimate.value)

    def flat(values: ArrayLike) -> list[Any]:
        return list(to_plain(np.broadcast_to(values, shape).ravel()))

    columns = {name: flat(getattr(estimate, name)) for name in _FIELDS}
    if streams is not None:
        columns["per_stream"] = flat(np.divide(estimate.value, streams))
    raw = {name: flat(values) for name, values in estimate.raw.items()}
    return [
        {
            **first,
            **({"index": list(index)} if shape else {}),
            **{name: values[position] for name, values in columns.items()},
            "method": estimate.method,
            "raw": {name: values[position] for name, values in raw.items()},
        }
        for position, index in enumerate(np.ndindex(shape))
    ]


@dataclass(frozen=True)
class Report:
    """`settings` has `quantity`, `input.summary` and `conventions`, which head a table."""

    settings: Record
    rows: list[Record]
    columns: Mapping[str, str]
    complete: bool = True

    def heading(self) -> str:
        """What was computed, and under which conventions."""
        settings = self.settings
        lines = [
            settings["input"]["summary"],
            *settings["conventions"],
            f"{settings['quantity']} in {settings['unit']}; [lower, upper] holds it with "
            f"{100 * settings['confidence']:g}% confidence. Seed {settings['seed']}.",
            *([] if self.complete else ["Unfinished: these are the points so far."]),
        ]
        return "".join(f"# {printable(line)}\n" for line in lines)

    def render(self, form: str) -> str:
        if form == "json":
            return results_json(self.settings, self.rows, complete=self.complete)
        if form == "csv":
            return render_csv(self.rows)
        return self.heading() + render_table(self.rows, self.columns)

    def column(self, name: str) -> Any:
        return np.array([row[name] for row in self.rows])
