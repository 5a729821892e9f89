"""The look that all figures share. Nothing here touches pyplot or Matplotlib's global settings."""

import io
import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "#555555"
_MOST_DECADES = 16
INCHES = (7, 4.4)


def new_axes(figure: Figure | None = None) -> tuple[Figure, Axes]:
    """Axes in the shared look, by default on a figure that pyplot knows nothing of."""
    figure = figure or Figure(figsize=INCHES, dpi=150, layout="constrained")
    axes = figure.add_subplot()
    axes.set_prop_cycle(color=COLOURS)
    axes.grid(color="#E6E6E6", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.spines["top"].set_visible(False)
    return figure, axes


def verbatim(text: str) -> str:
    """Keep a name from a user's file from being read as mathematics."""
    return text.replace("$", r"\$")


def render(figure: Figure, image_format: str) -> bytes:
    """The figure as the bytes of a "png", "pdf" or "svg" file."""
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(content, format=image_format)
    return content.getvalue()


def use_log_axis(axes: Axes) -> None:
    """For the probabilities drawn so far, unless all are 0. A Gaussian tail falls through hundreds
    of decades, so the axis leaves out what lies far below the largest."""
    values = np.concatenate([np.ravel(line.get_ydata()) for line in axes.lines]).astype(float)
    if (values := values[values > 0]).size:
        top = values.max()
        axes.set_yscale("log")
        axes.set_ylim(max(values.min(), top / 10.0**_MOST_DECADES) / 2, min(2 * top, 1.05))
