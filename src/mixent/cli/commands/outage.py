"""`mixent outage`: how often a fading channel falls short of a rate, against SNR."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import typer

import mixent as mx
from mixent.base.errors import InputError
from mixent.base.tables import PROBABILITY_COLUMNS
from mixent.cli.curve import plot_curve
from mixent.cli.description import channel_settings
from mixent.cli.flags.channel import ChannelFlags
from mixent.cli.flags.method import MethodFlag, parse_method
from mixent.cli.flags.output import OutputFlags, PlotFlag
from mixent.cli.flags.receiver import ReceiverFlags
from mixent.cli.flags.sampling import SamplingFlags
from mixent.cli.flags.snr import SnrFlag, parse_snr
from mixent.cli.problem import build_problem
from mixent.cli.report import estimate_rows
from mixent.cli.scale import warn_about_scale
from mixent.cli.sweep import sweep
from mixent.files.results import Record
from mixent.thresholds.curves import checked_curve


def outage(
    *,
    channel: ChannelFlags,
    snr: SnrFlag,
    rate: Annotated[
        float,
        typer.Option(
            metavar="R",
            help="The rate that a matrix must carry, per channel use and for all streams together.",
        ),
    ],
    metric: Annotated[
        Literal["mi", "gmi", "ngmi", "gaussian"],
        typer.Option(
            "--metric", metavar="NAME", help="mi, gmi, ngmi or gaussian, as for mixent mi."
        ),
    ] = "mi",
    receiver: ReceiverFlags,
    method: MethodFlag = "auto",
    sampling: SamplingFlags,
    output: OutputFlags,
    plot: PlotFlag = None,
) -> None:
    """Compute how often a fading channel falls short of a rate.

    The channel is that of mixent mi, with H drawn from --model or from the matrices in FILE, so
    --average is implied. The result is a probability, and lower and upper are an interval for it.
    By default its half-width is 0.01 or a fifth of the value, whichever is less.

    Plot the outage of 8 bits over four independent blocks:

    mixent outage --model block:4 -c qam16 --rate 8 --snr 5:5:35 --plot outage.png

    Give that of zero forcing over Rayleigh fading, to 10%:

    mixent outage --model rayleigh:4x2 -c qpsk --rate 3 --snr 10,20 --receiver zf --rtol 0.1
    """
    snr_db = parse_snr(snr)
    output.check_plot(plot)
    if channel.taps is not None or channel.model_seed is not None:
        flag = "--taps" if channel.model_seed is None else "--model-seed"
        raise InputError(
            f"An outage needs a random matrix, and {flag} gives one fixed channel. Leave it out, "
            "and give --model or a FILE of matrices."
        )
    problem, estimator = build_problem(replace(channel, average=True)), parse_method(method)
    keywords = receiver.keywords()
    curve = checked_curve(problem.channel, metric, **keywords, unit=sampling.unit)
    curve.targets(rate)
    if curve.rate.label_bits:
        problem.refuse_padding(curve.rate.title)
    warn_about_scale(problem, snr_db)

    def compute(point: float, options: dict[str, Any]) -> list[Record]:
        found = mx.outage_probability(
            problem.channel, point, rate, metric, method=estimator, **keywords, **options
        )
        return estimate_rows(found, snr_db=point)

    settings = {
        "command": "outage",
        "quantity": f"Outage of {rate:g}{curve.unit} ({metric.upper()}){curve.rate.qualifier}",
        "unit": "probability",
        **channel_settings(problem, is_probability=True),
        **keywords,
        "metric": metric,
        "rate": rate,
        "rate_unit": curve.unit.strip(),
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
