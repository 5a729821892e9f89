"""A recording at a glance: the received cloud over the constellation, or the LLRs' histograms."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixent.base.arrays import Array
from mixent.base.real_form import complex_vectors
from mixent.plots.style import COLOURS, GREY, new_axes, verbatim
from mixent.recordings.bits import RecordedBits
from mixent.recordings.rows import spread_over, take
from mixent.recordings.symbols import RecordedSymbols

_ROWS = 200_000  # more would not change the picture
_MOST_PANELS, _PANELS_ACROSS = 6, 3
_SHOWN = 99.9  # percent of the values, so that an outlier does not set the range
_MOST_DOTS = 10_000  # more are drawn as a density
_BINS = 160  # across a panel


def draw_recording(data: RecordedSymbols | RecordedBits, title: str) -> Figure:
    rows = spread_over(range(len(data)), _ROWS)
    figure = _llrs(data, rows) if isinstance(data, RecordedBits) else _clouds(data, rows)
    figure.suptitle(verbatim(title), fontsize="medium", wrap=True)
    return figure


def _clouds(data: RecordedSymbols, rows: range) -> Figure:
    """One panel for each of the first columns of H, after zero-forcing."""
    fit = data.whole_fit
    equalised = (data.real_received(rows) - fit.offset) @ np.linalg.pinv(fit.matrix).T
    clouds = (complex_vectors(equalised) if data.is_complex else equalised).T
    points = [column for c in data.constellations for column in c.points.reshape(len(c), -1).T]
    count = min(len(points), _MOST_PANELS)
    down = -(-count // _PANELS_ACROSS)
    across = -(-count // down)
    figure = Figure(figsize=(1.0 + 3.6 * across, 1.3 + 3.7 * down), dpi=150, layout="constrained")
    for column in range(count):
        axes = figure.add_subplot(down, across, column + 1)
        (_cloud if data.is_complex else _histogram)(axes, clouds[column], points[column])
        if len(points) > 1:
            axes.set_title(f"Sent column {column + 1} of {len(points)}", fontsize="small")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        title="Blue: received, with the fitted H and offset undone",
        loc="outside lower center",
        fontsize="small",
        title_fontsize="small",
        frameon=False,
    )
    return figure


def _reach(values: Array, points: Array) -> float:
    """How far from 0 the axes go."""
    typical = np.percentile(np.maximum(np.abs(values.real), np.abs(values.imag)), _SHOWN)
    return 1.1 * float(max(typical, np.abs(points.real).max(), np.abs(points.imag).max()))


def _cloud(axes: Axes, values: Array, points: Array) -> None:
    reach = _reach(values, points)
    span = (-reach, reach)
    if len(values) <= _MOST_DOTS:
        axes.plot(values.real, values.imag, ".", color=COLOURS[0], ms=3, mew=0, alpha=0.6)
    else:
        counts = np.histogram2d(values.imag, values.real, _BINS, [span, span])[0]
        shown = np.ma.masked_equal(np.sqrt(counts), 0)
        axes.imshow(shown, origin="lower", extent=(*span, *span), cmap="Blues", vmin=0)
    size = float(np.clip(50 / np.sqrt(len(points)), 1, 7))
    axes.plot(points.real, points.imag, "+", color=COLOURS[1], ms=size, label="Constellation")
    axes.set(xlabel="In-phase", ylabel="Quadrature", xlim=span, ylim=span, aspect="equal")


def _histogram(axes: Axes, values: Array, points: Array) -> None:
    reach = _reach(values, points)
    axes.hist(values, _BINS, range=(-reach, reach), color=COLOURS[0], histtype="stepfilled")
    level = np.zeros(len(points))
    axes.plot(points.real, level, "^", color=COLOURS[1], clip_on=False, label="Constellation")
    axes.set(xlabel="Amplitude", ylabel="Symbols")


def _llrs(data: RecordedBits, rows: range) -> Figure:
    figure, axes = new_axes()
    margins = take(data.margins, rows)[:, : len(COLOURS)]
    low, high = np.percentile(margins, [100 - _SHOWN, _SHOWN])
    for bit, column in enumerate(margins.T):
        span = (min(low, -high / 10), high)
        axes.hist(
            column, _BINS // 2, range=span, histtype="step", color=COLOURS[bit], label=f"Bit {bit}"
        )
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel="LLR in favour of the bit that was sent", ylabel="Symbols")
    axes.legend(fontsize="small")
    return figure
