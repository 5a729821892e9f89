"""`mixent exit`: the detector's EXIT curve."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mixent as mx
from mixent.cli.description import channel_settings
from mixent.cli.flags.channel import ChannelFlags
from mixent.cli.flags.method import MethodFlag, parse_method
from mixent.cli.flags.output import OutputFlags, PlotFlag, save_figure
from mixent.cli.flags.sampling import SamplingFlags
from mixent.cli.flags.snr import SnrFlag, parse_snr, parse_values
from mixent.cli.problem import build_problem
from mixent.cli.report import Report, estimate_rows
from mixent.cli.scale import warn_about_scale
from mixent.cli.sweep import sweep
from mixent.evaluation.exit import checked_priors, exit_rate
from mixent.files.results import Record


def exit(
    *,
    channel: ChannelFlags,
    snr: SnrFlag,
    prior: Annotated[
        str,
        typer.Option(
            metavar="VALUES",
            help="The a priori information per bit, from 0 to 1. Give one value (0.5), a list "
            "(0,0.5,1), or start:step:stop.",
        ),
    ] = "0:0.1:1",
    method: MethodFlag = "auto",
    sampling: SamplingFlags,
    output: OutputFlags,
    plot: PlotFlag = None,
) -> None:
    """Compute the EXIT curve of the best detector at each SNR.

    An extrinsic information transfer (EXIT) curve shows what a detector gains from a decoder's
    feedback. Each label bit gets a consistent Gaussian LLR, which carries the information that
    --prior gives.

    The result is the extrinsic information per label bit, from 0 to 1. The columns lower and upper
    are an interval for it. For this command --tol is per label bit, and its default is 0.003.

    Plot the curves of a 2x2 matrix at two SNRs:

    mixent exit '[2 1; 1 1]' -c qam16 --snr 5,10 --plot exit.png
    """
    snr_db, priors = parse_snr(snr), parse_values(prior, "--prior", "0:0.1:1")
    checked_priors(priors)
    output.check_plot(plot)
    problem, estimator = build_problem(channel), parse_method(method)
    problem.limit_results(len(snr_db) * len(priors))
    rate = exit_rate(problem.channel)
    problem.refuse_padding(rate.title)
    warn_about_scale(problem, snr_db)

    def compute(point: tuple[float, float], options: dict[str, Any]) -> list[Record]:
        estimate = mx.exit_curve(problem.channel, *point, method=estimator, **options)
        return estimate_rows(estimate, snr_db=point[0], prior=point[1])

    settings = {
        "command": "exit",
        "quantity": rate.title.capitalize(),
        "unit": rate.unit(""),
        **channel_settings(problem),
        "snr_db": snr_db,
        "prior": priors,
        "method": str(estimator),
    }
    report = sweep(
        [(point, value) for point in snr_db for value in priors],
        compute,
        settings=settings,
        sampling=sampling,
        output=output,
        label=lambda point: "{:g} dB, prior {:g}".format(*point),
    )
    if plot is not None:
        _plot(report, plot)


def _plot(report: Report, path: Path) -> None:
    from mixent.plots.exit_chart import draw_exit_curves
    from mixent.plots.style import new_axes, verbatim

    settings, (figure, axes) = report.settings, new_axes()
    snr_db, priors = np.array(settings["snr_db"]), np.array(settings["prior"])
    table = report.arrays("value", "lower", "upper").reshape(3, len(snr_db), len(priors), -1)
    draw_exit_curves(axes, snr_db, priors, np.moveaxis(table, 3, 1), None, {})
    axes.set_title(verbatim(report.title), fontsize="medium", wrap=True)
    save_figure(figure, path)
