"""What the results that hold several estimates of one quantity share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mixent.base.tables import aligned_lines, html_table
from mixent.results.display import Table, heading_of, table_of
from mixent.results.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(ABC):
    """Gives a table, `to_dict` and `plot` to a dataclass that is declared with `repr=False`."""

    @abstractmethod
    def _estimates(self) -> dict[str, Estimate]:
        """Each estimate under the name to show, the best first."""

    def to_dict(self) -> dict[str, list[Any]]:
        """The columns that the estimates share, after a column `name` that tells them apart."""
        tables = [
            {"name": [name] * np.size(estimate.value), **estimate.to_dict()}
            for name, estimate in self._estimates().items()
        ]
        shared = [key for key in tables[0] if all(key in table for table in tables)]
        return {key: [entry for table in tables for entry in table[key]] for key in shared}

    def plot(self, ax: Axes | None = None, *, per_stream: bool = False, **style: Any) -> Axes:
        """Draw the rates with their intervals: side by side at one SNR, and else as curves.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure.
        per_stream, **style
            As in `Estimate.plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        for name, estimate in self._estimates().items():
            is_one = np.ndim(estimate.value) == 0
            shown = replace(estimate, snr_db=None, rate=None) if is_one else estimate
            ax = shown.plot(ax, label=name, per_stream=per_stream, **style)
            if is_one and estimate.snr_db is not None:
                ax.set_title(f"SNR {estimate.snr_db:g} dB", fontsize="medium")
        assert ax is not None
        return ax

    def _table(self) -> Table:
        estimates = self._estimates()
        tables = {name: table_of(estimate) for name, estimate in estimates.items()}
        rows = [{"name": name, **row} for name, table in tables.items() for row in table.rows]
        first = next(iter(estimates))
        title = f"{heading_of(estimates[first])}, seed {estimates[first].seed}"
        return Table(title, [*rows], {"name": "", **tables[first].columns, "method": ""})

    def __repr__(self) -> str:
        title, rows, columns = self._table()
        return "\n".join([title, *aligned_lines(rows, columns)])

    def _repr_html_(self) -> str:
        return html_table(*self._table())
