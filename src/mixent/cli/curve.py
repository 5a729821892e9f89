"""Drawing a command's results against SNR."""

from pathlib import Path

import numpy as np

from mixent.base.arrays import Array
from mixent.cli.flags.output import save_figure
from mixent.cli.report import Report
from mixent.files.rendering import printable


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
    snr_db, order = np.unique(settings["snr_db"], return_index=True)
    value, lower, upper = report.arrays("value", "lower", "upper")[:, order]
    labels = settings["quantity"], settings["unit"], settings["confidence"]
    curve = Curve(snr_db, value, lower, upper, gaussian_bound, source_entropy, *labels, streams)
    save_figure(draw_curve(curve, printable(settings["input"]["summary"])), path)
