"""The way from averages to an `Estimate`, with its warnings."""

import sys
import warnings
from typing import Any

import numpy as np

from mixent.base.advice import RAISE_WORK_OR_TOL, joined, option, renamed
from mixent.base.arrays import Array
from mixent.base.errors import ContradictionWarning, ConvergenceWarning
from mixent.evaluation.options import Request
from mixent.evaluation.paths import PATHS
from mixent.results.estimate import Estimate
from mixent.sampling.sampler import Averages, Outcome


def to_estimate(
    parts: list[Averages],
    shape: tuple[int, ...],
    request: Request,
    quantity: str,
    **extra: Any,
) -> Estimate:
    """Join the rows, convert the unit, and warn once if any row missed `tol`."""

    def gathered(arrays: list[Any], scale: float | None = None) -> Any:
        array = np.concatenate(arrays)
        array = (array if scale is None else array * scale).reshape(shape + array.shape[1:])
        return array if array.ndim else array.item()

    scale = request.scale
    outcome = np.concatenate([part.outcome for part in parts])
    for name in (name for name in parts[0].extras if all(name in part.extras for part in parts)):
        extra[name] = gathered([part.extras[name] for part in parts], scale)
    estimate = Estimate(
        value=gathered([part.value for part in parts], scale),
        lower=gathered([part.lower for part in parts], scale),
        upper=gathered([part.upper for part in parts], scale),
        stderr=gathered([part.stderr for part in parts], scale),
        raw={name: gathered([part.raw[name] for part in parts], scale) for name in parts[0].raw},
        converged=gathered([outcome == Outcome.MET]),
        samples=gathered([part.samples for part in parts]),
        nodes=gathered([part.nodes for part in parts]),
        method=request.log.label(request.method),
        paths=request.log.notes(PATHS),
        unit=request.unit,
        seed=request.seed,
        confidence=request.settings.confidence,
        quantity=quantity,
        **extra,
    )
    _warn_of_contradiction(request)
    _warn_of_width(estimate, outcome, parts, request)
    return estimate


def _warn_of_contradiction(request: Request) -> None:
    if request.log.disagreements:
        what, found, expected = min(request.log.disagreements)
        request.log.disagreements.clear()
        warnings.warn(
            f"mixent contradicted itself: {what}, with {found * request.scale:.4g} against "
            f"{expected * request.scale:.4g}. The result was therefore computed again with no "
            "short cuts. This is a fault in mixent, so please report the call.",
            ContradictionWarning,
            stacklevel=_depth_in_package(),
        )


def _warn_of_width(
    estimate: Estimate, outcome: Array, parts: list[Averages], request: Request
) -> None:
    missed = outcome[outcome != Outcome.MET]
    if not request.wants_tol:  # `samples` stood in for `tol`, so only falling short of it counts
        missed = missed[missed == Outcome.OUT_OF_WORK]
    if not missed.size:
        return
    settings, half_width = request.settings, np.ravel(estimate.upper - estimate.lower) / 2
    asked = [option("tol", float(f"{settings.tol * request.scale:.3g}"))] * settings.has_tol
    asked += [option("rtol", settings.rtol)] * bool(settings.rtol)
    widest = f"up to {half_width.max():.3g} {request.unit}".removesuffix(" probability")
    if not settings.has_tol:
        is_missed, size = outcome != Outcome.MET, np.abs(np.ravel(estimate.value))
        share = half_width[is_missed] / np.maximum(size, half_width + 1e-320)[is_missed]
        most = share.max()
        widest = f"up to {most:.2g} times the value" if most < 1 else "the value or more"
    which = "The result" if outcome.size == 1 else f"{missed.size} of {outcome.size} results"
    advice = max((part.advice for part in parts), key=bool)
    remedies = _remedies(advice, max(part.caveat for part in parts))
    if not settings.has_tol:
        named = (reason for reason in remedies if reason != Outcome.UNDERFLOW)
        remedies |= {reason: renamed(remedies[reason], "tol", "rtol") for reason in named}
    remedy = joined(" ", (remedies[Outcome(reason)] for reason in np.unique(missed)))
    warnings.warn(
        f"{which} did not converge to "
        + joined(" or ", asked)
        + f": the interval's half-width is {widest}, and the interval still holds. "
        + remedy,
        ConvergenceWarning,
        stacklevel=_depth_in_package(),
    )


def _remedies(advice: str, caveat: str) -> dict[Outcome, str]:
    return {
        Outcome.OUT_OF_WORK: "The work limit was reached first." + caveat + " " + RAISE_WORK_OR_TOL,
        Outcome.GAP: "The method's lower and upper bounds are too far apart. " + advice,
        Outcome.NO_GUARANTEE: (
            "An approximation has no guarantee, so its interval comes from simple bounds that "
            "always hold. For a narrow one, use " + option("method", "auto") + "."
        ),
        Outcome.FIXED_SAMPLES: (
            "The number of samples is fixed. Raise " + option("samples") + ", or leave it out."
        ),
        Outcome.ROUNDING: (
            "At this gain, rounding cannot tell nearly dependent columns of H apart, so the value "
            "was computed at a lower SNR. Lower the SNR, or raise " + option("tol") + "."
        ),
        Outcome.UNDERFLOW: (
            "The value is too small for floating point, so only the upper bound says anything. "
            "Lower the SNR, or give " + option("tol") + " as well."
        ),
        Outcome.CONTRADICTION: (
            "Even with no short cuts the bounds contradicted each other, so they were not used."
        ),
    }


def _depth_in_package() -> int:
    """The stack level of the user's own call."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mixent."):
        frame, depth = frame.f_back, depth + 1
    return depth
