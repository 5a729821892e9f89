"""`mixent error-rate`: the uncoded bit or symbol error rate against SNR."""

from typing import Annotated, Any, Literal

import typer

from mixent.base.tables import PROBABILITY_COLUMNS
from mixent.cli.curve import plot_curve
from mixent.cli.description import channel_settings
from mixent.cli.flags.channel import ChannelFlags
from mixent.cli.flags.method import MethodFlag, parse_method
from mixent.cli.flags.output import OutputFlags, PlotFlag
from mixent.cli.flags.sampling import SamplingFlags
from mixent.cli.flags.snr import SnrFlag, parse_snr
from mixent.cli.problem import build_problem
from mixent.cli.report import estimate_rows
from mixent.cli.scale import warn_about_scale
from mixent.cli.sweep import sweep
from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.error_rates import DetectorName, checked_error_rate
from mixent.files.results import Record


def error_rate(
    *,
    channel: ChannelFlags,
    snr: SnrFlag,
    metric: Annotated[
        Literal["ber", "ser"],
        typer.Option(
            "--metric",
            metavar="NAME",
            help="ber is the bit error rate, and ser is the symbol error rate.",
        ),
    ] = "ber",
    receiver: Annotated[
        DetectorName,
        typer.Option(
            "--receiver",
            metavar="NAME",
            help="joint is the best detector, which decides each bit or symbol from its posterior. "
            "ml takes the likeliest whole vector. lmmse and zf decide behind the linear MMSE and "
            "zero-forcing filters. sic is lmmse that cancels its own decisions, wrong ones too.",
        ),
    ] = "joint",
    method: MethodFlag = "auto",
    sampling: SamplingFlags,
    output: OutputFlags,
    plot: PlotFlag = None,
) -> None:
    """Compute the uncoded bit or symbol error rate at each SNR.

    The channel is that of mixent mi. The result is a mean over all label bits or all streams, and
    lower and upper are an interval for it. By default the interval's half-width is 10% of the
    value, which --rtol changes. Rare errors are drawn on purpose, and weighted back.

    Plot the bit error rate of the best detector over Rayleigh fading:

    mixent error-rate --model rayleigh:4x4 --average -c qpsk --snr 0:5:30 --plot ber.png

    Give the symbol error rate of zero forcing on one matrix:

    mixent error-rate '[2 1; 1 1]' -c qam16 --snr 20,30 --metric ser --receiver zf
    """
    snr_db = parse_snr(snr)
    output.check_plot(plot)
    problem = build_problem(channel)
    problem.limit_results(len(snr_db))
    estimator, rate = parse_method(method), checked_error_rate(problem.channel, metric, receiver)
    problem.refuse_padding(rate.title)
    warn_about_scale(problem, snr_db)

    def compute(point: float, options: Any) -> list[Record]:
        options = {"method": estimator, **options}
        return estimate_rows(estimate_over_snr(rate, point, options), snr_db=point)

    settings = {
        "command": "error-rate",
        "quantity": rate.title[0].upper() + rate.title[1:],
        "unit": rate.unit(""),
        **channel_settings(problem, is_probability=True),
        "receiver": receiver,
        "snr_db": snr_db,
        "method": str(estimator),
    }
    report = sweep(
        snr_db,
        compute,
        settings=settings,
        sampling=sampling,
        output=output,
        columns=PROBABILITY_COLUMNS,
    )
    if plot is not None:
        plot_curve(report, plot)
