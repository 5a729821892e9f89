"""How an estimate is titled, tabulated and drawn."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mixent.base.errors import InputError
from mixent.base.tables import ESTIMATE_COLUMNS, PROBABILITY_COLUMNS, Row
from mixent.results.columns import as_rows, columns_of, stack_shape

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mixent.results.estimate import Estimate

_MOST_ROWS = 40  # about a screen


class Table(NamedTuple):
    title: str
    rows: list[Row]
    columns: Mapping[str, str]


def table_of(estimate: Estimate) -> Table:
    """The first rows, under a title that says what they are and how to repeat them."""
    title = f"{heading_of(estimate)}: {estimate.method}"
    if np.any(estimate.samples):
        title += f", seed {estimate.seed}"
    if (size := np.size(estimate.value)) > _MOST_ROWS:
        title += f". The first {_MOST_ROWS} of {size:,} rows"
    forms = PROBABILITY_COLUMNS if estimate.unit == "probability" else ESTIMATE_COLUMNS
    columns = {key: form for key, form in forms.items() if key != "method"}
    return Table(title, [*as_rows(columns_of(estimate, estimate.streams, _MOST_ROWS))], columns)


def heading_of(estimate: Estimate) -> str:
    """Such as "Mutual information (bits), 95% interval"."""
    return f"{_with_unit(estimate, estimate.unit)}, {100 * estimate.confidence:g}% interval"


def draw(
    estimate: Estimate, ax: Axes | None, label: str | None, per_stream: bool, style: dict[str, Any]
) -> Axes:
    """What `Estimate.plot` does."""
    from mixent.plots.estimates import Labels, draw_estimate
    from mixent.plots.exit_chart import draw_exit_curves

    if per_stream and not estimate.streams:
        raise InputError(
            f"The {estimate.quantity} is not a sum over streams. Leave out per_stream."
        )
    unit = f"{estimate.unit} per stream" if per_stream else estimate.unit
    table = np.reshape(
        [estimate.value, estimate.lower, estimate.upper], (3, math.prod(stack_shape(estimate)), -1)
    )
    if estimate.prior is not None and estimate.snr_db is not None and np.size(estimate.prior) > 1:
        snr_db, prior = np.ravel(estimate.snr_db), np.ravel(estimate.prior)
        curves = table.reshape(3, -1, len(snr_db), len(prior))
        return draw_exit_curves(ax, snr_db, prior, curves, label, style)
    x, x_label = estimate.snr_db, "SNR (dB)"
    if x is None and estimate.rate is not None:
        x, x_label = estimate.rate, "Rate per channel use"
        if target := estimate.quantity.partition(" for the ")[2].partition(" (")[0]:
            x_label = target[0].upper() + target[1:]
    labels = Labels(
        label, _name(estimate), estimate.method, x_label, _with_unit(estimate, unit), unit
    )
    axes = draw_estimate(
        ax,
        None if x is None else np.ravel(x),
        table / estimate.streams if per_stream and estimate.streams else table,
        labels,
        style,
        is_log=estimate.unit == "probability",
    )
    if x_label.endswith("error rate"):
        axes.set_xscale("log")
    return axes


def _name(estimate: Estimate) -> str:
    return estimate.quantity[:1].upper() + estimate.quantity[1:]


def _with_unit(estimate: Estimate, unit: str) -> str:
    is_implied = unit == "probability" or unit.lower() in estimate.quantity.lower()
    return _name(estimate) if is_implied else f"{_name(estimate)} ({unit})"
