"""One call of a quantity: its workers and progress, and the way from averages to an `Estimate`."""

import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import ConvergenceWarning
from mixent.evaluation.options import Request, problem_keys
from mixent.methods.method import Prepared
from mixent.results.estimate import Estimate
from mixent.sampling.executors import Runner, open_runner
from mixent.sampling.loop import average
from mixent.sampling.sampler import Averages, Outcome
from mixent.sampling.threads import one_blas_thread

Span: TypeAlias = tuple[float, float]
"""Where a run starts and ends on the progress bar."""

_REMEDIES = {
    Outcome.OUT_OF_WORK: "The work limit was reached first.{caveat} Raise max_nodes or tol.",
    Outcome.GAP: "The method's lower and upper bounds are too far apart. {advice}",
    Outcome.NO_GUARANTEE: (
        "An approximation has no guarantee, so its interval comes from simple bounds that always "
        'hold. For a narrow one, use method="auto".'
    ),
    Outcome.FIXED_SAMPLES: "The number of samples is fixed. Raise samples, or leave it out.",
    Outcome.ROUNDING: (
        "At this gain, rounding cannot tell nearly dependent columns of H apart, so the value was "
        "computed at a lower SNR. Lower the SNR, or raise tol."
    ),
}


@dataclass
class Job:
    """Runs prepared methods for one request."""

    request: Request
    runner: Runner
    report: Callable[[float], None] | None

    def run(
        self,
        prepared: Prepared,
        numbers: Array,
        limits: tuple[Array, Array],
        span: Span = (0, 1),
    ) -> Averages:
        """Problems with the same number share draws."""
        settings = self.request.settings

        def report(fraction: float) -> None:
            if self.report:
                self.report(span[0] + fraction * (span[1] - span[0]))

        if not isinstance(prepared, Averages):
            keys = problem_keys(self.request.seed, numbers)
            prepared = average(
                prepared, keys, *limits, settings, self.runner, self.report and report
            )
        prepared.clip(*limits, settings.tol)
        if math.isinf(settings.patience):  # or else another run may follow
            report(1)
        return prepared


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


def to_estimate(
    parts: list[Averages],
    shape: tuple[int, ...],
    method: object,
    request: Request,
    quantity: str,
    **extra: Any,
) -> Estimate:
    """Join the rows, convert the unit, and warn once if any row missed `tol`."""

    def joined(arrays: list[Any], scale: float | None = None) -> Any:
        array = np.concatenate(arrays)
        array = (array if scale is None else array * scale).reshape(shape + array.shape[1:])
        return array if array.ndim else array.item()

    scale, parts = request.scale, [part.with_matching_terms() for part in parts]
    outcome = np.concatenate([part.outcome for part in parts])
    for name in parts[0].extras:
        extra[name] = joined([part.extras[name] for part in parts], scale)
    estimate = Estimate(
        value=joined([part.value for part in parts], scale),
        lower=joined([part.lower for part in parts], scale),
        upper=joined([part.upper for part in parts], scale),
        stderr=joined([part.stderr for part in parts], scale),
        raw={name: joined([part.raw[name] for part in parts], scale) for name in parts[0].raw},
        converged=joined([outcome == Outcome.MET]),
        samples=joined([part.samples for part in parts]),
        nodes=joined([part.nodes for part in parts]),
        method=str(method),
        unit=request.unit,
        seed=request.seed,
        confidence=request.settings.confidence,
        quantity=quantity,
        **extra,
    )
    _warn(estimate, outcome, parts, request)
    return estimate


def _warn(estimate: Estimate, outcome: Array, parts: list[Averages], request: Request) -> None:
    missed = outcome[outcome != Outcome.MET]
    if not request.wants_tol:  # `samples` stood in for `tol`, so only falling short of it counts
        missed = missed[missed == Outcome.OUT_OF_WORK]
    if not missed.size:
        return
    widest = float(np.max(estimate.upper - estimate.lower)) / 2
    which = "The result" if outcome.size == 1 else f"{missed.size} of {outcome.size} results"
    remedies = " ".join(_REMEDIES[Outcome(reason)] for reason in np.unique(missed))
    warnings.warn(
        f"{which} did not converge to tol={request.settings.tol * request.scale:.3g}: the "
        f"interval's half-width is up to {widest:.3g} {request.unit}, and the interval still "
        "holds. "
        + remedies.format(
            advice=max((part.advice for part in parts), key=bool),
            caveat=max(part.caveat for part in parts),
        ),
        ConvergenceWarning,
        stacklevel=_depth_in_package(),
    )


def _depth_in_package() -> int:
    """The stack level of the user's own call."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mixent."):
        frame, depth = frame.f_back, depth + 1
    return depth
