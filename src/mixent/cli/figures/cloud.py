"""A recording at a glance: the received cloud or the LLRs' histograms, and the rate along time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixent.base.arrays import Array
from mixent.base.real_form import complex_vectors
from mixent.plots.style import COLOURS, GREY, verbatim
from mixent.recordings.bits import CERTAIN, RecordedBits
from mixent.recordings.capture import Capture
from mixent.recordings.rows import spread_over, take
from mixent.recordings.symbols import RecordedSymbols

_ROWS = 200_000  # more would not change the picture
_MOST_PANELS, _PANELS_ACROSS = 6, 3
_SHOWN = 99.5  # percent of the values, so that an outlier does not set the range
_MOST_DOTS = 10_000  # more are drawn as a density
_BINS = 160  # across a panel
_CAUSES = {
    "slip": ("Slipped", COLOURS[1]),
    "burst": ("Noisy or no signal", COLOURS[4]),
    "drift": ("Drifting", COLOURS[3]),
}


def draw_recording(capture: Capture, rates: Array, label: str, title: str) -> Figure:
    """`rates` are those of equal stretches of the rows in use."""
    data = capture.data
    count = 1 if isinstance(data, RecordedBits) else min(len(data.stream_of_column), _MOST_PANELS)
    down = -(-count // _PANELS_ACROSS)
    across = -(-count // down)
    figure = Figure(figsize=(5.6 + 3.5 * across, 1.3 + 3.4 * down), dpi=150, layout="constrained")
    grid = figure.add_gridspec(down, across + 1, width_ratios=[*[1] * across, 1.5])
    panels = [figure.add_subplot(grid[divmod(index, across)]) for index in range(count)]
    if isinstance(data, RecordedBits):
        _llrs(panels[0], data)
    else:
        _clouds(panels, capture.good)
    _along_time(figure.add_subplot(grid[:, -1]), capture, rates, label)
    figure.suptitle(verbatim(title), fontsize="medium", wrap=True)
    return figure


def _along_time(axes: Axes, capture: Capture, rates: Array, label: str) -> None:
    times = capture.times
    edges = [times[int(row)] for row in np.linspace(0, len(times) - 1, len(rates) + 1)]
    axes.stairs(rates, edges, baseline=None, color=COLOURS[0], linewidth=1.2)
    for cause, (name, colour) in _CAUSES.items():
        own = [stretch.rows for stretch in capture.findings.stretches if stretch.cause == cause]
        spans = [(times[rows[0]], times[rows[-1]] - times[rows[0]]) for rows in own]
        if spans:
            place = axes.get_xaxis_transform()
            axes.broken_barh(spans, (0, 1), transform=place, color=colour, alpha=0.25, label=name)
    if mended := [times[slip.row] for slip in capture.mended if slip.row]:
        place = axes.get_xaxis_transform()
        axes.vlines(mended, 0, 1, colors=GREY, ls=":", label="Slip, undone", transform=place, lw=1)
    axes.set(xlabel="Row of the recording", ylabel=label, xlim=(edges[0], edges[-1]))
    axes.set_title("Rate along time", fontsize="small")
    axes.grid(color="#E6E6E6", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.locator_params(axis="x", nbins=5)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small")


def _clouds(panels: list[Axes], data: RecordedSymbols) -> None:
    """One panel for each of the first columns of H, after zero-forcing."""
    fit, rows = data.whole_fit, spread_over(range(len(data)), _ROWS)
    equalised = (data.real_received(rows) - fit.offset) @ np.linalg.pinv(fit.matrix).T
    clouds = complex_vectors(equalised) if data.is_complex else equalised
    if data.H is not None:
        clouds = np.einsum("nsr,nr->ns", np.linalg.pinv(take(data.H, rows)), clouds)
    points = [column for c in data.constellations for column in c.points.reshape(len(c), -1).T]
    for column, axes in enumerate(panels):
        (_cloud if data.is_complex else _histogram)(axes, clouds[:, column], points[column])
        which = f"Stream {data.stream_of_column[column]}" if len(points) > 1 else "Good rows"
        axes.set_title(f"{which}, with the channel undone", fontsize="small")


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
    axes.plot(points.real, points.imag, "+", color=COLOURS[1], ms=size)
    axes.set(xlabel="In-phase", ylabel="Quadrature", xlim=span, ylim=span, aspect="equal")


def _histogram(axes: Axes, values: Array, points: Array) -> None:
    reach = _reach(values, points)
    axes.hist(values, _BINS, range=(-reach, reach), color=COLOURS[0], histtype="stepfilled")
    level = np.zeros(len(points))
    axes.plot(points.real, level, "^", color=COLOURS[1], clip_on=False)
    axes.set(xlabel="Amplitude", ylabel="Symbols")


def _llrs(axes: Axes, data: RecordedBits) -> None:
    margins = take(data.margins, spread_over(range(len(data)), _ROWS))[:, : len(COLOURS)]
    finite = margins[np.abs(margins) < CERTAIN]
    low, high = np.percentile(finite if finite.any() else [-1, 1], [100 - _SHOWN, _SHOWN])
    for bit, column in enumerate(margins.T):
        span = (min(low, -high / 10), max(high, -low / 10))
        axes.hist(
            column.clip(*span),
            _BINS // 2,
            range=span,
            histtype="step",
            color=COLOURS[bit],
            label=f"Bit {bit}",
        )
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel="LLR in favour of the bit that was sent", ylabel="Symbols")
    axes.legend(fontsize="small")
