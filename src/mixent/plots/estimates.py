"""An estimate on axes that the caller may own, and share with other estimates."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.plots.curve import MARKED_POINTS, PERCENTILES, draw_band
from mixent.plots.style import COLOURS, INCHES, new_axes, use_log_axis


class Labels(NamedTuple):
    """`given` is the caller's name for the curve. Without one, `quantity` and `method` make it."""

    given: str | None
    quantity: str
    method: str
    x: str
    y: str
    unit: str


def draw_estimate(
    axes: Axes | None,
    x: Array | None,
    table: Array,
    labels: Labels,
    style: dict[str, Any],
    is_log: bool,
) -> Axes:
    """`table` is value, lower and upper, of shape (3, matrices, points). With no `x`, one point."""
    axes = _checked_axes(axes)
    taken = [line.get_label() for line in axes.lines]
    name = labels.given or labels.quantity
    if labels.given is None and name in taken:
        name = f"{name}, {labels.method}"
    style = normalize_kwargs(style, Line2D)
    for label, rows in _curves(name, table).items():
        if x is None:
            _draw_point(axes, rows[:, 0], label, style)
        else:
            _draw_curve(axes, x, rows, label, style)
    if is_log:
        use_log_axis(axes)
    _label_y(axes, labels)
    if x is not None:
        axes.set_xlabel(axes.get_xlabel() or labels.x)
        if axes.get_legend_handles_labels()[1] != [labels.quantity]:
            axes.legend(loc="best", fontsize="small", framealpha=0.9)
    return axes


def _checked_axes(axes: Axes | None) -> Axes:
    if axes is None:
        from matplotlib import pyplot  # so that a notebook, or pyplot.show, shows the figure

        return new_axes(pyplot.figure(figsize=INCHES, layout="constrained"))[1]
    if not isinstance(axes, Axes):
        raise InputError(
            f"ax must be Matplotlib axes, not {type(axes).__name__}. To write a file, call "
            'plot().figure.savefig("curve.png").'
        )
    return axes


def _curves(name: str, table: Array) -> dict[str, Array]:
    count = table.shape[1]
    if count == 1:
        return {name: table[:, 0]}
    if count <= len(COLOURS):
        return {f"{name}, matrix {index}": table[:, index] for index in range(count)}
    low, middle, high = PERCENTILES
    shares = zip(table, (middle, low, high), strict=True)
    spread = np.array([np.percentile(rows, share, axis=0) for rows, share in shares])
    return {f"{name}: median of {count} matrices, and percentiles {low} to {high}": spread}


def _draw_curve(axes: Axes, x: Array, rows: Array, label: str, style: dict[str, Any]) -> None:
    order = np.argsort(x, kind="stable")
    value, lower, upper = rows[:, order]
    marker = "o" if len(x) <= MARKED_POINTS else ""
    style = {"marker": marker, "markersize": 3.5, "zorder": 3, **style}
    (line,) = axes.plot(x[order], value, label=label, **style)
    draw_band(axes, x[order], lower, upper, line.get_color(), "")


def _draw_point(axes: Axes, point: Array, label: str, style: dict[str, Any]) -> None:
    """The label takes a place of its own on the horizontal axis."""
    value, lower, upper = point
    style = {"marker": "o", **style}
    (line,) = axes.plot([label], [value], label=label, **style)
    axes.plot([label] * 2, [lower, upper], color=line.get_color(), marker="_", markersize=14)
    axes.margins(x=0.25)


def _label_y(axes: Axes, labels: Labels) -> None:
    """Different quantities in one unit share an axis that is named by that unit."""
    shown = axes.get_ylabel()
    if not shown:
        axes.set_ylabel(labels.y)
    elif shown != labels.y and shown.endswith(f"({labels.unit})"):
        axes.set_ylabel(labels.unit.capitalize() if labels.unit.islower() else labels.unit)
