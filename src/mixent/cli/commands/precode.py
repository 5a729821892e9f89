"""`mixent precode`: the best linear precoder found at each SNR, beside two baselines."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mixent as mx
from mixent.base.errors import InputError
from mixent.cli.description import channel_settings
from mixent.cli.flags.channel import ChannelFlags
from mixent.cli.flags.method import MethodFlag, parse_method
from mixent.cli.flags.output import OutputFlags, PlotFlag, save_figure
from mixent.cli.flags.raised_metric import METRIC_TITLES, RaisedMetricFlag
from mixent.cli.flags.sampling import SamplingFlags
from mixent.cli.flags.snr import SnrFlag, parse_snr
from mixent.cli.problem import build_problem
from mixent.cli.report import Report, estimate_rows
from mixent.cli.scale import warn_about_scale
from mixent.cli.sweep import sweep
from mixent.cli.terminal import note
from mixent.evaluation.rates import differentiable_rate
from mixent.files.atomic import write_atomically
from mixent.files.result_arrays import packed_variables
from mixent.files.results import Record
from mixent.optimize.precoders import MOST_STREAMS
from mixent.quantities.optimize_precoder import Precoding

_KINDS = {"optimized": "Optimised", "none": "No precoding", "water-filling": "Water-filling"}
_COLUMNS = {
    "snr_db": ".10g",
    "precoding": "",
    **dict.fromkeys(("value", "lower", "upper", "per_stream"), "g"),
    "converged": "",
    "matrix": "",
}
_SHOWN_ENTRIES = 9  # a 3x3 matrix still fits on a line


def precode(
    *,
    channel: ChannelFlags,
    snr: SnrFlag,
    metric: RaisedMetricFlag = "mi",
    diagonal: Annotated[
        bool,
        typer.Option(
            "--diagonal",
            help="Keep P diagonal, so that it only divides the power among the streams.",
        ),
    ] = False,
    tones: Annotated[
        bool,
        typer.Option(
            "--tones",
            help="FILE is one row or column with the gain of each parallel tone, as in OFDM. "
            "Divide the power among them, and give the sum of their rates.",
        ),
    ] = False,
    starts: Annotated[
        int, typer.Option(metavar="N", help="How many precoders the search starts from.")
    ] = 8,
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Save the precoders to this .npz or .mat file, as the array P. Its first index is "
            "the SNR. The array powers has each stream's power. Past 512 tones, P is left out.",
        ),
    ] = None,
    method: MethodFlag = "auto",
    sampling: SamplingFlags,
    output: OutputFlags,
    plot: PlotFlag = None,
) -> None:
    """Find a linear precoder that raises the rate.

    The channel is z = sqrt(rho) H P d + n. The vector d holds one constellation point per stream,
    P is the precoder, H is the channel matrix, rho = 10^(SNR/10), n is Gaussian noise, and z is
    what is received. P is square, and spends the same power as the identity. With --average, one
    P serves all the matrices.

    The table shows the rate with the best P found, with no precoding, and with water-filling.

    Plot the gain against SNR:

    mixent precode '[2 1; 1 1]' -c bpsk --snr -10:5:10 --plot gain.png

    Divide the power among four tones:

    mixent precode '[2 1 0.7 0.25]' --tones -c qpsk --snr 10
    """
    snr_db = parse_snr(snr)
    output.check_plot(plot)
    output.check_extra("--save", save, (".npz", ".mat"))
    layout = channel.axes, channel.rx_ports, channel.tx_ports
    if tones and (channel.file is None or channel.average or any(layout)):
        raise InputError(
            "--tones reads the gains from one row or column of FILE, so it takes no --model, "
            "--taps, --average, --axes or ports. For a stack with one stream in each matrix, use "
            "--diagonal."
        )
    problem, estimator = build_problem(channel, tones), parse_method(method)
    diagonal, is_stack = diagonal or tones, problem.streams.size > 1
    if problem.channel.streams > 1:
        problem.refuse_stack("A precoder")
    elif not diagonal:
        problem.refuse_stack("A precoder", " If they are tones, add --diagonal.")
    if diagonal and not (tones or is_stack) and min(problem.stack.H.shape[-2:]) == 1:
        note("FILE is read as a matrix. If it lists the gains of parallel tones, add --tones.")
    asked = differentiable_rate(problem.channel, metric)
    problem.refuse_padding("precoder")
    warn_about_scale(problem, snr_db)

    def compute(point: float, options: dict[str, Any]) -> list[Record]:
        options = {"diagonal": diagonal, "starts": starts, "method": estimator, **options}
        found = mx.optimize_precoder(problem.channel, point, metric, **options)
        rates = found.rate, found.no_precoding, found.water_filling
        rows = [
            estimate_rows(rate, snr_db=point, precoding=kind, streams=rate.streams)[0]
            for kind, rate in zip(_KINDS, rates, strict=True)
        ]
        rows[0] |= _precoder_fields(found, diagonal)
        return rows

    settings = {
        "command": "precode",
        "quantity": f"{METRIC_TITLES[metric]} after precoding, at the power of P = I,",
        "unit": asked.unit(sampling.unit),
        **channel_settings(problem),
        "snr_db": snr_db,
        "metric": metric,
        "diagonal": diagonal,
        "starts": starts,
        "method": str(estimator),
    }
    report = sweep(
        snr_db,
        compute,
        settings=settings,
        sampling=sampling,
        output=output,
        columns=_COLUMNS,
        is_seeded=True,
    )
    if save is not None:
        _save(report, save)
    if plot is not None:
        _plot(report, plot)


def _precoder_fields(found: Precoding, diagonal: bool) -> Record:
    """Every entry, row by row; and for the table, a small matrix as MATLAB writes it."""
    precoder, powers = found.precoder, found.powers
    fields: Record = {"powers": powers.tolist()}
    if len(powers) <= MOST_STREAMS:
        precoder = precoder if precoder.ndim == 2 else np.diag(precoder.ravel())
        fields["precoder_real"] = precoder.real.ravel().tolist()
        fields["precoder_imag"] = precoder.imag.ravel().tolist()
    shown = np.real_if_close(np.sqrt(powers)[None] if diagonal else precoder)
    if shown.size <= _SHOWN_ENTRIES:
        text = "; ".join(" ".join(f"{entry:.3f}" for entry in row) for row in shown)
        fields["matrix"] = f"diag([{text}])" if diagonal else f"[{text}]"
    return fields


def _save(report: Report, path: Path) -> None:
    rows, is_mat = [row for row in report.rows if "powers" in row], path.suffix.lower() == ".mat"
    variables: dict[str, Any] = {
        "powers": np.array([row["powers"] for row in rows]),
        "snr_db": np.array(report.settings["snr_db"], ndmin=2 if is_mat else 1),  # a row
    }
    if "precoder_real" in rows[0]:
        real, imag = (np.array([r[f"precoder_{part}"] for r in rows]) for part in ("real", "imag"))
        variables["P"] = (real + 1j * imag).reshape(*variables["powers"].shape, -1)
    write_atomically(path, [packed_variables(variables, "mat" if is_mat else "npz")])


def _plot(report: Report, path: Path) -> None:
    from mixent.plots.bands import draw_bands

    settings = report.settings
    snr_db, table = report.along("snr_db", "value", "lower", "upper")
    curves = {name: table[:, :, index] for index, name in enumerate(_KINDS.values())}
    use = "" if settings["metric"] == "ngmi" else " per channel use"
    y_label = f"{METRIC_TITLES[settings['metric']]} ({settings['unit']}{use})"
    save_figure(draw_bands(snr_db, curves, report.title, "SNR (dB)", y_label), path)
