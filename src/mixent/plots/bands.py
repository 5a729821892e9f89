"""A few named curves, each with its interval."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from mixent.base.arrays import Array
from mixent.plots.curve import draw_band, draw_line
from mixent.plots.style import COLOURS, new_axes, verbatim


def draw_bands(
    x: Array, curves: Mapping[str, Array], title: str, x_label: str, y_label: str
) -> Figure:
    """Each curve is three rows: value, lower and upper. The first is drawn on top."""
    figure, axes = new_axes()
    for (name, (value, lower, upper)), colour in reversed(
        list(zip(curves.items(), COLOURS, strict=False))
    ):
        draw_line(axes, x, value, colour, name)
        draw_band(axes, x, lower, upper, colour, "")
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.set_title(verbatim(title), fontsize="medium", wrap=True)
    axes.legend(loc="best", fontsize="small", framealpha=0.9, reverse=True)
    return figure
