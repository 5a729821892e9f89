"""Drawing a command's results against SNR."""

from pathlib import Path

from mixent.base.arrays import Array
from mixent.cli.flags.output import save_figure
from mixent.cli.report import Report


def plot_curve(
    report: Report,
    path: Path,
    gaussian_bound: Array | None = None,
    source_entropy: float | None = None,
    streams: int | None = None,
) -> None:
    """The bound is for the distinct SNRs, in rising order. A probability gets a log axis."""
    from mixent.plots.curve import Curve, draw_curve

    settings = report.settings
    snr_db, (value, lower, upper) = report.along("snr_db", "value", "lower", "upper")
    labels = settings["quantity"], settings["unit"], settings["confidence"]
    curve = Curve(snr_db, value, lower, upper, gaussian_bound, source_entropy, *labels, streams)
    save_figure(draw_curve(curve, report.title), path)
