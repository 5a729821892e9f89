"""The loop that every computing command runs: seed, progress, saving, resuming and printing."""

import secrets
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, TypeVar

from mixent import __version__
from mixent.base.advice import RAISE_WORK_OR_TOL, message_of
from mixent.base.errors import ConvergenceWarning
from mixent.base.tables import ESTIMATE_COLUMNS
from mixent.cli.flags.output import OutputFlags
from mixent.cli.flags.sampling import SamplingFlags
from mixent.cli.report import EXPLANATIONS, Report
from mixent.cli.resuming import earlier_run
from mixent.cli.saving import Saver
from mixent.cli.terminal import note, progress_bar, warn
from mixent.files.results import Record, to_plain

Point = TypeVar("Point")


def sweep(
    points: Sequence[Point],
    compute: Callable[[Point, dict[str, Any]], list[Record]],
    *,
    settings: Record,
    sampling: SamplingFlags,
    output: OutputFlags,
    columns: Mapping[str, str] = ESTIMATE_COLUMNS,
    label: Callable[[Point], str] = "{:g} dB".format,
    is_seeded: bool = False,
) -> Report:
    """Call `compute(point, options)` for each point, and print and save the rows that it returns.

    `options` are keywords for a quantity. `settings` must hold all else that decides the digits,
    since `--resume` compares it, and the keys that `Report` names. A table shows the seed
    only if a row has samples, or if `is_seeded` says that something else was drawn.
    """
    recorded = {"version": __version__, **settings, **sampling.settings()}
    recorded["unit"] = settings.get("unit", sampling.unit)  # a quantity may have its own
    recorded = to_plain({**recorded, "seed": sampling.seed, "points": len(points)})
    seed, finished = earlier_run(output, recorded)
    recorded["seed"] = secrets.randbits(32) if seed is None else seed
    report = Report(recorded, finished, columns, is_seeded)
    saver = Saver(output, report)
    try:
        with (
            warnings.catch_warnings(record=True) as caught,
            sampling.options(recorded["seed"]) as options,
            progress_bar(output.progress) as update,
        ):
            warnings.simplefilter("always", ConvergenceWarning)

            def advance(index: int, fraction: float) -> None:
                update(label(points[index]), (index + fraction) / len(points))

            for index in range(finished.points, len(points)):
                advance(index, 0)
                keywords = {**options, "progress": partial(advance, index)}
                with _explaining(label(points[index])) if output.explain else nullcontext():
                    saver.add(compute(points[index], keywords))
        saver.finish()
    except BaseException as error:
        saver.abandon(error)
        raise
    _summarize_warnings(caught, report)
    return report


@contextmanager
def _explaining(label: str) -> Iterator[None]:
    """Say afterwards how the estimates of one point were computed."""
    texts: list[str] = []
    token = EXPLANATIONS.set(texts)
    try:
        yield
    finally:
        EXPLANATIONS.reset(token)
    for text in dict.fromkeys(texts):
        note(f"{label}:")
        for line in text.splitlines():
            note(f"  {line}")


def _summarize_warnings(caught: list[warnings.WarningMessage], report: Report) -> None:
    missed = [message_of(w.message) for w in caught if issubclass(w.category, ConvergenceWarning)]
    messages = (message_of(w.message) for w in caught)
    for message in dict.fromkeys(message for message in messages if message not in missed):
        warn(message)
    outcomes = Counter(row.get("converged") for row in report.rows)
    count = outcomes[False]
    if missed or (count and report.settings["samples"] is None):
        advice = missed[0] if missed else RAISE_WORK_OR_TOL
        if missed and report.settings["points"] == 1:
            warn(advice)
        else:
            lead = "At the first such point: " if missed else ""
            warn(f"{count} of {outcomes.total()} results did not converge. {lead}" + advice)
