"""One call of a quantity: its workers and its progress."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.options import Request, problem_keys
from mixent.methods.method import Prepared
from mixent.sampling.contradictions import weigh_bounds, weigh_limits
from mixent.sampling.executors import Runner, open_runner
from mixent.sampling.loop import average
from mixent.sampling.sampler import Averages, Outcome
from mixent.sampling.threads import one_blas_thread


@dataclass
class Job:
    """Runs prepared methods for one request."""

    request: Request
    runner: Runner
    report: Callable[[float], None] | None

    def asking(self, **changes: Any) -> "Job":
        """The same job with these fields of its request changed."""
        return replace(self, request=replace(self.request, **changes))

    def run(self, prepared: Prepared, numbers: Array, limits: tuple[Array, Array]) -> Averages:
        """Problems with the same number share draws.

        A result is cut to the limits only once it has been checked against them.
        """
        settings = self.request.settings
        if isinstance(prepared, Averages):
            found, evidence = prepared, weigh_bounds(prepared, *limits, settings)
        else:
            keys = problem_keys(self.request.seed, numbers)
            found = average(prepared, keys, *limits, settings, self.runner, self.report)
            evidence = weigh_limits(*limits)
        found.outcome = np.where(evidence.is_certain, Outcome.CONTRADICTION, found.outcome)
        if disagreement := evidence.example or found.disagreement:
            self.request.log.disagreements.add(disagreement)
        found.clip(*settings.reported(*limits), settings)
        if self.report and math.isinf(settings.most_forecast):  # or else another run may follow
            self.report(1)
        return found


def job_within(job: Job, start: float, end: float) -> Job:
    """The job whose progress is this part of another's."""
    if (report := job.report) is None:
        return job
    return replace(job, report=lambda fraction: report(start + fraction * (end - start)))


@contextmanager
def open_job(request: Request, uses_scipy: bool = True) -> Iterator[Job]:
    """Start the workers and the progress bar."""
    if uses_scipy:
        import scipy.linalg  # noqa: F401  Its BLAS can be held to one thread only once it is loaded.
    with ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        runner = stack.enter_context(open_runner(request.workers, request.executor))
        show = request.progress
        if show and not callable(show):
            show = stack.enter_context(_progress_bar())
        yield Job(request, runner, _never_backwards(show) if callable(show) else None)


def _never_backwards(show: Callable[[float], None]) -> Callable[[float], None]:
    furthest = 0.0

    def report(fraction: float) -> None:
        nonlocal furthest
        furthest = min(max(furthest, fraction), 1.0)
        show(furthest)

    return report


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("mixent", total=1)
        yield lambda fraction: bar.update(task, completed=fraction)
