"""A quantity against SNR, with its interval, and for a rate the two trivial bounds."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from mixent.base.arrays import Array
from mixent.plots.style import COLOURS, GREY, new_axes, use_log_axis, verbatim

MARKED_POINTS = 60  # more markers than this run together
PERCENTILES = (5, 50, 95)
_ABOVE_THE_BOUND = 1.3  # a source entropy further up than this would flatten the curve
_HEADROOM = 1.08  # keeps the top line clear of the frame


@dataclass(frozen=True)
class Curve:
    """Arrays of shape (SNRs, matrices), in `unit` per channel use."""

    snr_db: Array
    value: Array
    lower: Array
    upper: Array
    gaussian_bound: Array | None
    source_entropy: float | None
    name: str
    unit: str
    confidence: float
    streams: int | None = None


def draw_curve(curve: Curve, title: str) -> Figure:
    """One line for each matrix, or for a large stack its median and spread."""
    figure, axes = new_axes()
    if curve.value.shape[1] <= len(COLOURS):
        _draw_each(axes, curve)
    else:
        _draw_spread(axes, curve)
    top, per_use = 0.0, " per channel use" * (curve.unit in ("bits", "nats"))
    if curve.source_entropy is not None and curve.gaussian_bound is not None:
        axes.axhline(curve.source_entropy, color=GREY, linestyle=":", label="Source entropy")
        top = min(curve.source_entropy, _ABOVE_THE_BOUND * float(curve.gaussian_bound.max()))
    axes.set_ylim(0, _HEADROOM * max(top, float(curve.upper.max())) or 1)
    gap = "\n" if "(" in curve.name else " "  # with a receiver's name, one line outgrows the axis
    axes.set(xlabel="SNR (dB)", ylabel=f"{curve.name}{gap}({curve.unit}{per_use})")
    if curve.unit == "probability":
        axes.set_ylabel(curve.name)
        use_log_axis(axes)
    axes.set_title(verbatim(title), fontsize="medium", wrap=True)
    axes.legend(loc="best", fontsize="small", framealpha=0.9)
    if (streams := curve.streams) and streams > 1:
        scale = (lambda total: np.divide(total, streams), lambda each: np.multiply(each, streams))
        axes.secondary_yaxis("right", functions=scale).set_ylabel(f"{curve.unit} per stream")
    return figure


def _draw_each(axes: Axes, curve: Curve) -> None:
    count = curve.value.shape[1]
    for index, colour in enumerate(COLOURS[:count]):
        label = curve.name if count == 1 else f"Matrix {index}"
        draw_line(axes, curve.snr_db, curve.value[:, index], colour, label)
        label = "" if index < count - 1 else f"{100 * curve.confidence:g}% interval"
        draw_band(axes, curve.snr_db, curve.lower[:, index], curve.upper[:, index], colour, label)
        if curve.gaussian_bound is not None:
            label = "" if index < count - 1 else "Gaussian bound"
            shade = GREY if count == 1 else colour
            _bound(axes, curve.snr_db, curve.gaussian_bound[:, index], shade, label)


def _draw_spread(axes: Axes, curve: Curve) -> None:
    low, middle, high = PERCENTILES
    median = np.percentile(curve.value, middle, axis=1)
    draw_line(axes, curve.snr_db, median, COLOURS[0], f"Median of {curve.value.shape[1]} matrices")
    lower = np.percentile(curve.lower, low, axis=1)
    upper = np.percentile(curve.upper, high, axis=1)
    label = f"Percentiles {low} to {high}, with their intervals"
    draw_band(axes, curve.snr_db, lower, upper, COLOURS[0], label)
    if curve.gaussian_bound is not None:
        bound = np.percentile(curve.gaussian_bound, middle, axis=1)
        _bound(axes, curve.snr_db, bound, GREY, "Gaussian bound, median")


def draw_line(axes: Axes, snr_db: Array, values: Array, colour: str, label: str) -> None:
    marker = "o" if len(snr_db) <= MARKED_POINTS else ""
    axes.plot(snr_db, values, color=colour, marker=marker, markersize=3.5, label=label, zorder=3)


def draw_band(
    axes: Axes, snr_db: Array, lower: Array, upper: Array, colour: ColorType, label: str
) -> None:
    if len(snr_db) == 1:
        axes.vlines(snr_db, lower, upper, color=colour, alpha=0.3, linewidth=8, label=label)
    else:
        axes.fill_between(snr_db, lower, upper, color=colour, alpha=0.25, linewidth=0, label=label)


def _bound(axes: Axes, snr_db: Array, values: Array, colour: str, label: str) -> None:
    marker = "_" if len(snr_db) == 1 else ""
    axes.plot(snr_db, values, "--", color=colour, linewidth=1, marker=marker, label=label)
