"""`mixent mi`: mutual information against SNR."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mixent as mx
from mixent.base.arrays import Array
from mixent.cli.curve import plot_curve
from mixent.cli.description import channel_settings
from mixent.cli.flags.channel import ChannelFlags
from mixent.cli.flags.method import MethodFlag, parse_method
from mixent.cli.flags.output import OutputFlags, PlotFlag
from mixent.cli.flags.receiver import ReceiverFlags
from mixent.cli.flags.sampling import SamplingFlags
from mixent.cli.flags.snr import SnrFlag, parse_snr
from mixent.cli.problem import Problem, build_problem
from mixent.cli.report import Report, estimate_rows
from mixent.cli.scale import warn_about_scale
from mixent.cli.sweep import sweep
from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.rates import Rate, checked_rate
from mixent.files.results import Record
from mixent.metrics.table import METRICS

# Enough entries for a mean over a model to be right to about the width of a plotted line.
_DRAWN_ENTRIES = 50_000


def mi(
    *,
    channel: ChannelFlags,
    snr: SnrFlag,
    metric: Annotated[
        str,
        typer.Option(
            "--metric",
            metavar="NAME",
            help="mi is the mutual information. gmi is the generalised mutual information, the "
            "rate when each bit is decoded on its own (BICM). ngmi is the normalised GMI, "
            "which is at most 1. gaussian is log det, the rate of Gaussian inputs. mmse is the "
            "least mean squared error of the symbols.",
        ),
    ] = "mi",
    receiver: ReceiverFlags,
    method: MethodFlag = "auto",
    sampling: SamplingFlags,
    output: OutputFlags,
    plot: PlotFlag = None,
) -> None:
    """Compute the mutual information of a channel at each SNR.

    The channel is z = sqrt(rho) H d + n. The vector d holds one constellation point per stream, H
    is the channel matrix, rho = 10^(SNR/10), n is Gaussian noise, and z is what is received.

    The result is the highest rate that a code can carry with this constellation, per channel use
    and for all streams together. The columns lower and upper are an interval for the true value.

    Plot the curve of a 2x2 matrix:

    mixent mi '[2 1; 1 1]' -c qam16 --snr -10:5:30 --plot curve.png

    Read H from a MATLAB file, and save the results for MATLAB:

    mixent mi lab.mat --var H -c qpsk --snr 0,10 -o results.mat
    """
    snr_db = parse_snr(snr)
    output.check_plot(plot)
    problem = build_problem(channel)
    problem.limit_results(len(snr_db))
    estimator = parse_method(method)
    keywords = receiver.keywords()
    rate = checked_rate(problem.channel, metric, **keywords, among=list(METRICS))
    if rate.label_bits or not rate.quantity.is_rate:
        problem.refuse_padding(rate.title)
    warn_about_scale(problem, snr_db)
    streams = None if rate.label_bits else _decoded(problem, rate)

    def compute(point: float, options: Any) -> list[Record]:
        options = {"method": estimator, **options}
        if metric == "mi":
            estimate = mx.mutual_information(problem.channel, point, **keywords, **options)
        else:  # as in the library, where the Gaussian bound has no interval
            estimate = estimate_over_snr(rate, point, options)
        return estimate_rows(estimate, snr_db=point, streams=streams)

    settings = {
        "command": "mi",
        "quantity": rate.title[0].upper() + rate.title[1:],
        "unit": rate.unit(sampling.unit),
        **channel_settings(problem),
        **keywords,
        "snr_db": snr_db,
        "method": str(estimator),
    }
    report = sweep(snr_db, compute, settings=settings, sampling=sampling, output=output)
    if plot is not None:
        _plot(report, problem, rate, plot)


def _decoded(problem: Problem, rate: Rate) -> Array:
    """The streams behind each result. Padding comes last in a stack, and does not count."""
    if len(rate.of) == problem.channel.streams:
        return problem.streams
    return np.asarray(np.searchsorted(rate.of, problem.streams).clip(1))


def _plot(report: Report, problem: Problem, rate: Rate, path: Path) -> None:
    unit, bound, entropy = report.settings["unit"], None, None
    if rate.quantity.is_rate and rate.quantity.saturates and not rate.label_bits:
        bound = _gaussian_bound(problem, np.unique(report.settings["snr_db"]), unit)
        entropy = rate.entropy * rate.scale(unit)
    streams = None if problem.is_padded or rate.label_bits else len(rate.of)
    plot_curve(report, path, bound, entropy, streams)


def _gaussian_bound(problem: Problem, snr_db: Array, unit: str) -> Array:
    draws = max(2, _DRAWN_ENTRIES // problem.stack.H.size)
    options: Any = {"samples": draws} if problem.flags.average else {}
    bound = mx.gaussian_bound(problem.channel, snr_db, unit=unit, **options)
    return np.reshape(bound, (-1, len(snr_db))).T
