"""`mixent rate`: the achievable rate or the error rate of a recording."""

import os
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

import numpy as np
import typer

import mixent as mx
from mixent.base.digits import exponent_texts, rounded_text
from mixent.base.tables import ESTIMATE_COLUMNS, PROBABILITY_COLUMNS
from mixent.cli.flags.file import option
from mixent.cli.flags.method import parse_method
from mixent.cli.flags.output import OutputFlags, PlotFlag, save_figure
from mixent.cli.flags.recording import RecordingFlags
from mixent.cli.flags.sampling import SamplingFlags
from mixent.cli.report import estimate_rows
from mixent.cli.sweep import sweep
from mixent.evaluation.job import open_job
from mixent.evaluation.options import DEFAULT_TOL, Options, read_options
from mixent.files.rendering import printable
from mixent.files.results import Record, fingerprint
from mixent.recordings.demappers.training import DemapperName
from mixent.recordings.rates import rate_along_time
from mixent.recordings.recording import capture_of
from mixent.recordings.symbols import RecordedSymbols

_PANEL = "Accuracy and work"
_TITLES = {
    "mi": "Achievable rate{}",
    "gmi": "GMI{}",
    "ngmi": "NGMI{}, per label bit,",
    "ber": "Bit error rate{}",
    "ser": "Symbol error rate{}",
}
_COLUMNS = {**ESTIMATE_COLUMNS, "snr_db": ".2f", "fitting_cost": ".1e"}
_ERROR_COLUMNS = {**PROBABILITY_COLUMNS, "snr_db": ".2f", "errors": ".0f"}


@dataclass(frozen=True)
class _Accuracy(SamplingFlags):
    """Without the flags that draw samples, since a recording's are given."""

    tol: Annotated[
        float | None,
        option(
            panel=_PANEL,
            metavar="X",
            help="Warn if half the width of the interval is larger than this.",
        ),
    ] = None
    samples: None = field(default=None, init=False)
    noises_per_input: None = field(default=None, init=False)
    scheduler: None = field(default=None, init=False)


def rate(
    *,
    recording: RecordingFlags,
    metric: Annotated[
        Literal["mi", "gmi", "ngmi", "ber", "ser"] | None,
        typer.Option(
            help="mi is the rate when whole symbols are decoded, and gmi when each bit is decoded "
            "on its own. ngmi is the normalised GMI, which is at most 1. ber and ser count bit "
            "and symbol errors. The default is mi for symbols and gmi for LLRs."
        ),
    ] = None,
    demapper: Annotated[
        DemapperName,
        typer.Option(
            help="linear fits one channel matrix and one noise. per_point fits a mean and a "
            "covariance to each sent point, for uneven levels or a compressing amplifier."
        ),
    ] = "linear",
    method: Annotated[
        str,
        option(
            panel=_PANEL,
            metavar="NAME",
            help="exact sums over all possible inputs, and sandwich searches for the likely ones "
            "(sandwich:k=64 keeps 64). auto sums where that is quick.",
        ),
    ] = "auto",
    sampling: _Accuracy,
    output: OutputFlags,
    plot: PlotFlag = None,
) -> None:
    """Measure the achievable rate (MI, GMI or NGMI) or the error rate of a recorded link.

    Give the sent and received symbols, or the sent bits and their log-likelihood ratios (LLRs). A
    receiver is fitted to one half of the recording and scored on the other, so a rate is a lower
    bound on what the link can carry. The columns lower and upper are an interval for the result.

    Use the variables tx and rx of a MATLAB file, find their delay, and plot the received points and
    the rate along time:

    mixent rate lab.mat --sent tx --received rx -c qam64 --align --plot cloud.png

    Find the NGMI of a demapper's output:

    mixent rate --bits bits.csv --llrs llrs.csv --metric ngmi
    """
    output.check_plot(plot)
    chosen, estimator = metric or ("gmi" if recording.has_llrs else "mi"), parse_method(method)
    arrays = recording.arrays()
    run = recording.recording(arrays)
    capture, (summary, *notes) = capture_of(run), map(str.strip, repr(run).split("\n"))
    data, fitted, laws = capture.data, {}, []
    if isinstance(data, RecordedSymbols):
        fitted = {"snr_db": run.snr_db}
        laws = [x for c in data.constellations for x in (c.points, c.probabilities, c.labels)]

    count = {"ber": mx.bit_error_rate, "ser": mx.symbol_error_rate}.get(chosen)

    def compute(_: None, options: dict[str, Any]) -> list[Record]:
        options = {"demapper": demapper, "method": estimator, **options}
        estimate = count(run, **options) if count else mx.achievable_rate(run, chosen, **options)
        extra = "errors" if count else "fitting_cost"
        return [{**row, extra: estimate.raw[extra]} for row in estimate_rows(estimate, **fitted)]

    name = os.path.basename(recording.file or list(recording.names.values())[1])[:60]
    entropy = float(data.entropy / np.log(2))
    settings = {
        "command": "rate",
        "quantity": _TITLES[chosen].format(capture.titled("")),
        "input": {"summary": f"{name}: {summary}", "file": recording.file, **recording.names},
        **({"unit": "probability"} if count else {}),
        **recording.settings,
        **({} if demapper == "linear" else {"demapper": demapper}),
        "fingerprint": fingerprint([*arrays.values(), *laws]),
        "entropy": entropy,
        "metric": chosen,
        "conventions": [
            *notes,
            f"The sent entropy is {entropy:.5g} bit{'s' * (entropy != 1)}"
            f"{', as measured' * data.is_measured}.",
            "The receiver is fitted on one half of the data and scored on the other"
            + ("." if count else ", so the rate is a lower bound."),
        ],
        "method": str(estimator),
    }
    report = sweep(
        [None],
        compute,
        settings=settings,
        sampling=replace(sampling, unit="bits") if chosen == "ngmi" else sampling,
        output=output,
        columns=_ERROR_COLUMNS if count else _COLUMNS,
        label=lambda _: "Rate",
    )
    if plot is not None:
        from mixent.cli.figures.cloud import draw_recording

        value, lower, upper = report.arrays("value", "lower", "upper").ravel()
        texts = rounded_text(value, 3), rounded_text(lower, 3, -1), rounded_text(upper, 3, 1)
        shown, low, high = exponent_texts(value, lower, upper) if count else texts
        unit = "" if count or chosen == "ngmi" else f" {sampling.unit}"
        title = capture.titled(f"{name}: {chosen.upper()} {shown}{unit}, in [{low}, {high}],")
        if count:  # errors are too few to draw along time, so the rate stands in for them
            chosen = "gmi" if data.label_bits else "mi"
        options = Options(method=estimator, rng=report.settings["seed"], workers=sampling.workers)
        with open_job(read_options(options, DEFAULT_TOL * data.streams)) as job:
            rates = rate_along_time(job, capture, chosen != "mi", demapper)
        label = f"{chosen.upper()} ({sampling.unit})"
        if chosen == "ngmi":
            rates, label = 1 - (data.entropy - rates) / (data.label_bits * np.log(2)), "NGMI"
        elif sampling.unit == "bits":
            rates = rates / np.log(2)
        save_figure(draw_recording(capture, rates, label, printable(title.rstrip(","))), plot)
