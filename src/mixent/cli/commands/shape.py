"""`mixent shape`: the best constellation found for a channel, beside the one it started from."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import typer

import mixent as mx
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.cli.description import channel_settings
from mixent.cli.flags.channel import ChannelFlags
from mixent.cli.flags.method import MethodFlag, parse_method
from mixent.cli.flags.output import OutputFlags, PlotFlag, save_figure
from mixent.cli.flags.raised_metric import METRIC_TITLES, RaisedMetricFlag
from mixent.cli.flags.sampling import SamplingFlags
from mixent.cli.flags.snr import SnrFlag, parse_snr
from mixent.cli.problem import Problem, build_problem
from mixent.cli.report import Report, estimate_rows
from mixent.cli.scale import warn_about_scale
from mixent.cli.sweep import sweep
from mixent.cli.terminal import note
from mixent.evaluation.rates import differentiable_rate
from mixent.files.results import Record
from mixent.files.saved_constellation import SUFFIXES, save_constellation
from mixent.inputs.constellation import mean_energy

_COLUMNS = {
    "snr_db": ".10g",
    "constellation": "",
    **dict.fromkeys(("value", "lower", "upper", "per_stream"), "g"),
    "entropy_bits": ".4f",
    "converged": "",
}


def shape(
    *,
    channel: ChannelFlags,
    snr: SnrFlag,
    metric: RaisedMetricFlag = "mi",
    vary: Annotated[
        Literal["probabilities", "points", "both"],
        typer.Option(
            metavar="WHAT", help="What may change: the probabilities, the points, or both."
        ),
    ] = "probabilities",
    peak: Annotated[
        bool,
        typer.Option(
            "--peak",
            help="Keep the energy of the largest point the same, instead of the mean energy.",
        ),
    ] = False,
    entropy: Annotated[
        float | None,
        typer.Option(
            metavar="BITS",
            help="Hold the entropy at this many bits per stream. The table then also shows "
            "Maxwell-Boltzmann probabilities of that entropy.",
        ),
    ] = None,
    symmetric: Annotated[
        bool,
        typer.Option(
            "--symmetric",
            help="Keep the points and probabilities symmetric about 0 on each axis, as "
            "probabilistic amplitude shaping needs.",
        ),
    ] = False,
    nonnegative: Annotated[
        bool | None,
        typer.Option(
            "--nonnegative/--no-nonnegative",
            help="Whether the points are intensities, which stay real and at least 0. By default "
            "they are if they start so.",
        ),
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Save the shaped constellation to this .csv, .mat or .npz file, which -c can "
            "read.",
        ),
    ] = None,
    method: MethodFlag = "auto",
    sampling: SamplingFlags,
    output: OutputFlags,
    plot: PlotFlag = None,
) -> None:
    """Shape a constellation so that it carries more at the same power.

    The channel is z = sqrt(rho) H d + n. The vector d holds one constellation point per stream, H
    is the channel matrix, rho = 10^(SNR/10), n is Gaussian noise, and z is what is received.

    The search starts from the constellation that -c names, and changes its probabilities, its
    points or both. The table shows the rate of the result and the rate of the start.

    Find probabilities for 64-QAM on the plain Gaussian channel, H = 1:

    mixent shape 1 -c qam64 --snr 14 --save shaped.csv --plot shaped.png

    Move the points of 16-QAM for a bit-wise receiver:

    mixent shape 1 -c qam16 --snr 8 --vary points --metric gmi
    """
    snr_db = parse_snr(snr)
    output.check_plot(plot)
    if (save or plot) and len(snr_db) > 1:
        raise InputError(
            "--save and --plot take one constellation, so give one --snr. For several, "
            "-o FILE.json keeps the points and probabilities of each."
        )
    output.check_extra("--save", save, SUFFIXES)
    problem, estimator = build_problem(channel), parse_method(method)
    problem.refuse_stack("Shaping")
    warn_about_scale(problem, snr_db)
    start, power = problem.constellations[0], "peak" if peak else "mean"
    asked = differentiable_rate(problem.channel, metric)
    if asked.label_bits:
        problem.refuse_padding(asked.title)
    streams = None if asked.label_bits else problem.streams.item()  # of a stack of one matrix too
    held: Record = {"entropy": entropy, "symmetric": symmetric, "nonnegative": nonnegative}

    def compute(point: float, options: dict[str, Any]) -> list[Record]:
        found = mx.optimize_constellation(
            problem.channel, point, metric, vary, power=power, method=estimator, **held, **options
        )
        named = {"shaped": (found.rate, found.constellation), "start": (found.start, start)}
        if entropy is not None and found.maxwell_boltzmann is not None:
            named["maxwell-boltzmann"] = found.maxwell_boltzmann, _usual(start, entropy, peak)
        return [
            estimate_rows(rate, snr_db=point, constellation=name, streams=streams)[0]
            | _fields(constellation)
            for name, (rate, constellation) in named.items()
        ]

    settings: Record = {
        "command": "shape",
        "quantity": f"{METRIC_TITLES[metric]} at the {power} power of the start,",
        "unit": asked.unit(sampling.unit),
        **channel_settings(problem),
        "snr_db": snr_db,
        "metric": metric,
        "vary": vary,
        "peak": peak,
        **held,
        "method": str(estimator),
    }
    if peak:
        note_on_peak = "The shaped input keeps the largest energy of the start, and not its mean."
        settings["conventions"] = [*settings["conventions"], note_on_peak]
    report = sweep(
        snr_db,
        compute,
        settings=settings,
        sampling=sampling,
        output=output,
        columns=_COLUMNS,
        is_seeded=vary != "probabilities",
    )
    if save is not None:
        save_constellation(save, *_shaped(report, problem), start.labels)
        setting = "" if start.normalize and not peak else ":normalize=false"
        note(f"To use the constellation, pass -c {save}{setting}")
    if plot is not None:
        _plot(report, problem, plot)


def _usual(start: mx.Constellation, entropy: float, holds_peak: bool) -> mx.Constellation:
    """With Maxwell-Boltzmann probabilities, at the power of the start."""
    shaped = mx.Constellation.maxwell_boltzmann(start, entropy)
    factor = (mean_energy(start) / mean_energy(shaped)) ** 0.5
    points = start.points if holds_peak else shaped.points * factor
    return mx.Constellation(points, probabilities=shaped.probabilities, normalize=False)


def _fields(constellation: mx.Constellation) -> Record:
    """Point m keeps the start's label m."""
    return {
        "entropy_bits": constellation.entropy,
        "points_real": constellation.points.real.ravel().tolist(),
        "points_imag": constellation.points.imag.ravel().tolist(),
        "probabilities": constellation.probabilities.tolist(),
    }


def _shaped(report: Report, problem: Problem) -> tuple[Array, Array]:
    """From the rows, so that a resumed run has them too."""
    row, like = next(iter(report.rows)), problem.constellations[0].points
    points = np.add(row["points_real"], 1j * np.array(row["points_imag"])).reshape(like.shape)
    return points if np.iscomplexobj(like) else points.real, np.array(row["probabilities"])


def _plot(report: Report, problem: Problem, path: Path) -> None:
    from mixent.plots.points import constellation_figure

    settings, (shaped, start, *_) = report.settings, report.rows
    title = (
        f"{report.title}\n"
        f"{METRIC_TITLES[settings['metric']]} at {shaped['snr_db']:g} dB: "
        f"from {start['value']:.3f} to {shaped['value']:.3f} {settings['unit']}"
    )
    save_figure(constellation_figure(*_shaped(report, problem), title), path)
