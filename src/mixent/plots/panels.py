"""Panels of labelled lines, side by side."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixent.plots.sheet import Line, Panel
from mixent.plots.style import COLOURS, GREY, verbatim

_MARKERS = "os^vDP*"
_SHADES = {"truth": "black", "limit": GREY}


def draw_panels(panels: Sequence[Panel], title: str) -> Figure:
    """Lines that share a label share one entry in the legend, which lies below the panels."""
    figure = Figure(figsize=(2.6 + 3.8 * len(panels), 4.8), dpi=100, layout="constrained")
    entries: dict[str, Artist] = {}
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for line in panel.lines:
            _draw_line(axes, line, is_log="y" in panel.log)
        axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
        axes.set(**{f"{axis}scale": "log" for axis in panel.log})
        axes.set_ylim(panel.y_range)
        axes.set_title(verbatim(panel.title), fontsize="medium")
        axes.grid(color="#E6E6E6", linewidth=0.7)
        axes.set_axisbelow(True)
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries[label] = entries.get(label, handle)
    figure.suptitle(verbatim(title), wrap=True)
    columns = max(1, int(13 * figure.get_figwidth()) // (max(map(len, entries)) + 10))
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, fontsize="small"
    )
    return figure


def _draw_line(axes: Axes, line: Line, is_log: bool) -> None:
    x, y = np.broadcast_arrays(line.x, line.y)
    if is_log and not (y > 0).any():
        return
    if isinstance(line.colour, int):
        colour, marker = COLOURS[line.colour % len(COLOURS)], _MARKERS[line.colour % len(_MARKERS)]
    else:
        colour, marker = _SHADES[line.colour], ""
    axes.plot(
        *(x, np.where(y > 0, y, np.nan) if is_log else y),
        linestyle=line.dashes,
        color=colour,
        linewidth=2 if line.colour == "truth" else 1.1,
        marker=marker * line.marked if len(x) > 1 else marker or "o",
        markersize=4.5,
        markerfacecolor="none",
        label=verbatim(line.label),
    )
    if line.band is not None and len(x) > 1:
        axes.fill_between(x, *line.band, color=colour, alpha=0.2, linewidth=0)
