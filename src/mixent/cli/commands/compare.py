"""`mixent compare`: several methods on one channel and the same draws."""

import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mixent as mx
from mixent.cli.description import channel_settings
from mixent.cli.flags.channel import ChannelFlags
from mixent.cli.flags.method import parse_method
from mixent.cli.flags.output import OutputFlags, PlotFlag, save_figure
from mixent.cli.flags.sampling import SamplingFlags
from mixent.cli.flags.snr import SnrFlag, parse_snr
from mixent.cli.problem import Problem, build_problem
from mixent.cli.report import Report, estimate_rows
from mixent.cli.scale import warn_about_scale
from mixent.cli.sweep import sweep
from mixent.evaluation.options import Options
from mixent.files.results import Record
from mixent.plots.sheet import Line, Panel

_FOR_MATRICES = ["auto", "dfs", "kbest", "sdea", "sa", "hd1"]
_FOR_FILTERS = ["auto", "bcjr:states=16"]
_SAMPLES = 2000  # on the same draws, this many tell the methods apart
_TRIAL: Options = {"samples": 64, "max_nodes": 10**7, "workers": 1}  # runs every kernel
_HEADROOM = 1.2  # a poor search may give any number, which would flatten the plot
_COLUMNS = {
    "snr_db": ".10g",
    "method": "",
    **dict.fromkeys(("value", "lower", "upper", "uncut", "per_stream"), "#.6g"),
    "stderr": ".1e",
    "samples": ".0f",
    "nodes": ".6g",
    "seconds": ".3f",
}


def compare(
    *,
    channel: ChannelFlags,
    snr: SnrFlag,
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            "-m",
            metavar="METHOD",
            rich_help_panel="Accuracy and work",
            help="A method to run, such as exact or kbest:k=50. Repeat the flag for each one. The "
            "default is auto, dfs, kbest, sdea, sa and hd1, or with --taps, auto and "
            "bcjr:states=16.",
        ),
    ] = None,
    sampling: SamplingFlags,
    output: OutputFlags,
    plot: PlotFlag = None,
) -> None:
    """Compare the results, work and time of several methods on one channel.

    The channel is z = sqrt(rho) H d + n. The vector d holds one constellation point per stream, H
    is the channel matrix, rho = 10^(SNR/10), n is Gaussian noise, and z is what is received.

    Each method estimates the mutual information from the same random samples, 2,000 by default
    for a matrix. The column nodes is the work per sample. The column uncut is the method's own
    result, before it is clipped to the simple bounds that always hold.

    Compare two searches with the exact sum:

    mixent compare --model fir -c bpsk --snr 0 -m exact -m dfs -m kbest:k=50
    """
    snr_db = parse_snr(snr)
    output.check_plot(plot)
    problem = build_problem(channel)
    problem.refuse_stack("A comparison")
    names = method or (_FOR_MATRICES if channel.taps is None else _FOR_FILTERS)
    methods = list(dict.fromkeys(map(parse_method, names)))
    group = sampling.noises_per_input or 1
    if not (sampling.tol or sampling.rtol or sampling.samples) and channel.taps is None:
        sampling = replace(sampling, samples=-(-_SAMPLES // group) * group)
    warn_about_scale(problem, snr_db)
    _try_each(problem, snr_db[0], methods)

    def compute(point: tuple[float, Any], options: dict[str, Any]) -> list[Record]:
        start = time.perf_counter()
        estimate = mx.mutual_information(problem.channel, point[0], method=point[1], **options)
        seconds = time.perf_counter() - start
        (row,) = estimate_rows(estimate, snr_db=point[0], streams=problem.streams)
        uncut = row["raw"].get("approximation", row["raw"].get("upper"))
        return [{**row, "uncut": uncut, "seconds": seconds}]

    settings = {
        "command": "compare",
        "quantity": "Mutual information",
        **channel_settings(problem),
        "snr_db": snr_db,
        "methods": list(map(str, methods)),
    }
    report = sweep(
        [(point, each) for point in snr_db for each in methods],
        compute,
        settings=settings,
        sampling=sampling,
        output=output,
        columns=_COLUMNS,
        label=lambda point: f"{point[0]:g} dB, {point[1]}",
    )
    if plot is not None:
        _plot(report, plot)


def _try_each(problem: Problem, snr_db: float, methods: list[Any]) -> None:
    """A short run brings any refusal forward, and keeps compiling out of the times."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mx.ConvergenceWarning)
        for method in methods:
            mx.mutual_information(problem.channel, snr_db, **_TRIAL | {"method": method})


def _plot(report: Report, path: Path) -> None:
    from mixent.plots.panels import draw_panels

    settings = report.settings
    snr_db, fields = report.along("snr_db", "uncut", "upper", "nodes", "seconds")
    uncut, upper, nodes, seconds = fields.mT
    rates = np.where(np.isnan(uncut), upper, uncut)

    def panel(title: str, label: str, rows: Any, log: str = "") -> Panel:
        lines = [Line(name, snr_db, rows[i], i) for i, name in enumerate(settings["methods"])]
        return Panel(title, "SNR (dB)", label, lines, log=log)

    panels = [
        replace(
            panel("Each method's own result", f"{settings['unit']} per channel use", rates),
            y_range=(0, _HEADROOM * upper.max() or 1),
        ),
        panel("Complexity", "Visited nodes per sample", nodes, "y" * bool(nodes.any())),
        panel("Time", "Seconds", seconds, "y"),
    ]
    save_figure(draw_panels(panels, report.title), path)
