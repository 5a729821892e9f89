"""`mixent precode`: the best linear precoder found at each SNR, beside two baselines."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mixent as mx
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.cli.description import channel_settings
from mixent.cli.flags.channel import ChannelFlags
from mixent.cli.flags.method import MethodFlag, parse_method
from mixent.cli.flags.output import OutputFlags, PlotFlag, save_figure
from mixent.cli.flags.sampling import SamplingFlags
from mixent.cli.flags.snr import SnrFlag, parse_snr
from mixent.cli.problem import build_problem, how_to_pick_one
from mixent.cli.report import Report, estimate_rows
from mixent.cli.scale import warn_about_scale
from mixent.cli.sweep import sweep
from mixent.files.atomic import write_atomically
from mixent.files.rendering import printable
from mixent.files.result_arrays import packed_variables
from mixent.files.results import Record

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
    diagonal: Annotated[
        bool,
        typer.Option(
            "--diagonal",
            help="Keep P diagonal, so that it only divides the power among the streams.",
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
            "the SNR.",
        ),
    ] = None,
    method: MethodFlag = "auto",
    sampling: SamplingFlags,
    output: OutputFlags,
    plot: PlotFlag = None,
) -> None:
    """Find a linear precoder that raises the mutual information.

    The channel is z = sqrt(rho) H P d + n. The vector d holds one constellation point per stream,
    P is the precoder, H is the channel matrix, rho = 10^(SNR/10), n is Gaussian noise, and z is
    what is received. P is square, and spends the same power as the identity.

    The table shows the rate with the best P found, with no precoding, and with water-filling.

    Plot the gain against SNR:

    mixent precode '[2 1; 1 1]' -c bpsk --snr -10:5:10 --plot gain.png
    """
    snr_db = parse_snr(snr)
    output.check_plot(plot)
    output.check_extra("--save", save, (".npz", ".mat"))
    problem, estimator = build_problem(channel), parse_method(method)
    if channel.average or channel.taps is not None:
        raise InputError(
            "A precoder is for one matrix that the transmitter knows. Give one H, with no "
            "--average or --taps."
        )
    if problem.streams.size > 1:
        raise InputError(
            f"A precoder is for one matrix, but this is a stack of {problem.streams.size}. Pick "
            f"one, as in {how_to_pick_one(problem)}."
        )
    warn_about_scale(problem, snr_db)

    def compute(point: float, options: dict[str, Any]) -> list[Record]:
        found = mx.optimize_precoder(
            problem.channel, point, diagonal=diagonal, starts=starts, method=estimator, **options
        )
        rates = found.rate, found.no_precoding, found.water_filling
        rows = [
            estimate_rows(rate, snr_db=point, precoding=kind, streams=rate.streams)[0]
            for kind, rate in zip(_KINDS, rates, strict=True)
        ]
        rows[0] |= _precoder_fields(found.precoder, diagonal)
        return rows

    settings = {
        "command": "precode",
        "quantity": "Mutual information after precoding, at the power of P = I,",
        **channel_settings(problem),
        "snr_db": snr_db,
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


def _precoder_fields(precoder: Array, diagonal: bool) -> Record:
    """Every entry, row by row; and for the table, a small matrix as MATLAB writes it."""
    fields: Record = {
        "precoder_real": precoder.real.ravel().tolist(),
        "precoder_imag": precoder.imag.ravel().tolist(),
    }
    shown = np.real_if_close(precoder.diagonal()[None] if diagonal else precoder)
    if shown.size <= _SHOWN_ENTRIES:
        text = "; ".join(" ".join(f"{entry:.3f}" for entry in row) for row in shown)
        fields["matrix"] = f"diag([{text}])" if diagonal else f"[{text}]"
    return fields


def _save(report: Report, path: Path) -> None:
    size, is_mat = report.settings["shape"][-1], path.suffix.lower() == ".mat"
    rows = (row for row in report.rows if "precoder_real" in row)
    entries = [np.add(row["precoder_real"], 1j * np.array(row["precoder_imag"])) for row in rows]
    variables: dict[str, Any] = {
        "P": np.reshape(entries, (-1, size, size)),
        "snr_db": np.array(report.settings["snr_db"], ndmin=2 if is_mat else 1),  # a row
    }
    write_atomically(path, [packed_variables(variables, "mat" if is_mat else "npz")])


def _plot(report: Report, path: Path) -> None:
    from mixent.plots.bands import draw_bands

    settings = report.settings
    snr_db, order = np.unique(settings["snr_db"], return_index=True)
    table = report.arrays("value", "lower", "upper")[:, order]
    curves = {name: table[:, :, index] for index, name in enumerate(_KINDS.values())}
    y_label = f"Mutual information ({settings['unit']} per channel use)"
    title = printable(settings["input"]["summary"])
    save_figure(draw_bands(snr_db, curves, title, "SNR (dB)", y_label), path)
