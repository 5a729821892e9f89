"""`mixent required-snr`: the SNR that each rate needs."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import typer

import mixent as mx
from mixent.cli.description import channel_settings
from mixent.cli.flags.channel import ChannelFlags
from mixent.cli.flags.method import MethodFlag, parse_method
from mixent.cli.flags.output import OutputFlags, PlotFlag, save_figure
from mixent.cli.flags.receiver import ReceiverFlags
from mixent.cli.flags.sampling import SamplingFlags
from mixent.cli.flags.snr import parse_values
from mixent.cli.problem import build_problem
from mixent.cli.report import Report, estimate_rows
from mixent.cli.sweep import sweep
from mixent.files.results import Record
from mixent.thresholds.curves import Curve, checked_curve

_COLUMNS = {
    "rate": ".10g",
    "index": "",
    **dict.fromkeys(("value", "lower", "upper"), ".3f"),
    "converged": "",
    "samples": ".0f",
    "method": "",
}


def required_snr(
    *,
    channel: ChannelFlags,
    rate: Annotated[
        str,
        typer.Option(
            metavar="RATES",
            help="The rate to reach, per channel use and for all streams together. Give one value "
            "(3.2), a list (1,2,3), or start:step:stop (1:0.5:3). For ber and ser it is the "
            "error rate (1e-5), and for mmse the error of all streams together.",
        ),
    ],
    metric: Annotated[
        Literal["mi", "gmi", "ngmi", "gaussian", "ber", "ser", "mmse"],
        typer.Option(
            "--metric",
            metavar="NAME",
            help="mi, gmi, ngmi, gaussian and mmse are as in mixent mi. ber and ser are the error "
            "rates of mixent error-rate, which also take --receiver ml.",
        ),
    ] = "mi",
    receiver: ReceiverFlags,
    method: MethodFlag = "auto",
    sampling: SamplingFlags,
    output: OutputFlags,
    plot: PlotFlag = None,
) -> None:
    """Find the SNR at which a channel reaches each rate.

    The channel is z = sqrt(rho) H d + n. The vector d holds one constellation point per stream, H
    is the channel matrix, rho = 10^(SNR/10), n is Gaussian noise, and z is what is received.

    The result is the SNR in dB, and the columns lower and upper are an interval for it. For this
    command --tol is in dB too, and its default is 0.05.

    Find the SNRs that a bit-wise receiver needs for 2 to 7 bits:

    mixent required-snr '[2 1; 1 1]' -c qam16 --rate 2:1:7 --metric gmi

    Find the SNR for one bit error in 100,000 over Rayleigh fading:

    mixent required-snr --model rayleigh:2x2 --average -c qpsk --rate 1e-5 --metric ber
    """
    rates = parse_values(rate, "--rate", "1:0.5:3")
    output.check_plot(plot)
    problem, estimator = build_problem(channel), parse_method(method)
    keywords = receiver.keywords()
    curve = checked_curve(problem.channel, metric, **keywords, unit=sampling.unit)
    curve.targets(rates)
    qualifier = curve.rate.qualifier
    if curve.rate.label_bits or not curve.rate.quantity.is_rate:
        problem.refuse_padding(curve.rate.title)

    def compute(point: float, options: dict[str, Any]) -> list[Record]:
        estimate = mx.required_snr(
            problem.channel, point, metric, method=estimator, **keywords, **options
        )
        return estimate_rows(estimate, rate=point)

    settings = {
        "command": "required-snr",
        "quantity": f"The SNR in dB for each rate ({metric.upper()}){qualifier}",
        "unit": curve.rate.unit(sampling.unit),
        **channel_settings(problem, curve.rate.quantity.is_probability),
        **keywords,
        "metric": metric,
        "rate": rates,
        "method": str(estimator),
    }
    report = sweep(
        rates,
        compute,
        settings=settings,
        sampling=sampling,
        output=output,
        columns=_COLUMNS,
        label="Rate {:g}".format,
    )
    if plot is not None:
        _plot(report, curve, plot)


def _plot(report: Report, curve: Curve, path: Path) -> None:
    from mixent.plots.bands import draw_bands
    from mixent.plots.style import COLOURS

    settings = report.settings
    rates, table = report.along("rate", "value", "lower", "upper")
    count = table.shape[2]
    if count == 1:
        curves = {f"With its {100 * settings['confidence']:g}% interval": table[:, :, 0]}
    elif count <= len(COLOURS):
        curves = {f"Matrix {index}": table[:, :, index] for index in range(count)}
    else:
        curves = {
            f"Percentile {share} of {count} matrices": np.percentile(table, share, axis=2)
            for share in (95, 50, 5)
        }
    qualifier, is_log = curve.rate.qualifier, not curve.rate.quantity.rises_with_snr
    name = curve.rate.title.removesuffix(qualifier)
    has_unit = not (is_log or curve.rate.label_bits)
    x_label = name[0].upper() + name[1:] + f" ({settings['unit']} per channel use)" * has_unit
    title = report.title + (qualifier and f": rate{qualifier}")
    figure = draw_bands(rates, curves, title, x_label, "Required SNR (dB)")
    figure.axes[0].set_xscale("log" if is_log else "linear")
    save_figure(figure, path)
