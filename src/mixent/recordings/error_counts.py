"""The errors that a recording's fitted receiver makes, counted, with an interval for bursts."""

import warnings
from functools import partial

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Array, one_of
from mixent.base.errors import ConvergenceWarning
from mixent.evaluation.job import open_job
from mixent.evaluation.options import DEFAULT_TOL, Options, read_options
from mixent.recordings.bits import RecordedBits
from mixent.recordings.capture import Capture
from mixent.recordings.demappers.receiver import Receiver
from mixent.recordings.demappers.training import DEMAPPERS
from mixent.recordings.pieces import Piece, Recorded, with_one_receiver
from mixent.recordings.questions import check_question
from mixent.recordings.scoring import Scored, Scorer, burst_margins
from mixent.results.estimate import Estimate
from mixent.sampling.settings import Settings

_DEFAULT_RTOL = 0.1


def counted_error_rate(capture: Capture, by_bit: bool, demapper: str, options: Options) -> Estimate:
    """Bad stretches count in full, as decided by the receiver of the good rows."""
    data, title = capture.data, f"{'bit' if by_bit else 'symbol'} error rate"
    check_question(capture, title, by_bit, options)
    request = read_options(options, DEFAULT_TOL * data.streams, "probability", _DEFAULT_RTOL)
    pieces, of_llrs = with_one_receiver(data, capture.pieces), isinstance(data, RecordedBits)
    with open_job(request) as job:
        scorer = Scorer(job, by_bit or of_llrs, one_of(demapper, "demapper", DEMAPPERS), len(data))
        trained = [scorer.receivers(piece) for piece in pieces]
        measure = partial(_measure, by_bit=by_bit)
        scored = [scorer.sums(p, own, measure) for p, own in zip(pieces, trained, strict=True)]
    counts = np.sum([own.terms for own in scored], axis=0)
    terms = counts / len(data)
    value = float(terms.mean())
    below, above, stderr = _margins(pieces, scored, request.settings.confidence)
    lower, upper = max(value - below, 0.0), min(value + above, 1.0)
    by_stream = None if of_llrs else terms
    if by_bit and not isinstance(data, RecordedBits):
        by_stream = np.bincount(data.stream_of_bit, terms) / np.bincount(data.stream_of_bit)
    hardest = max((own.demapper for own in trained[0]), key=lambda own: own.work)
    return Estimate(
        value=value,
        lower=lower,
        upper=upper,
        stderr=stderr,
        raw={"errors": float(counts.sum())},
        converged=_judge(value, lower, upper, float(counts.sum()), request.settings),
        samples=len(data),
        nodes=hardest.work,
        method=hardest.name,
        unit=request.unit,
        seed=request.seed,
        confidence=request.settings.confidence,
        quantity=capture.titled(title),
        by_stream=by_stream,
        by_bit=terms if by_bit else None,
    )


def _measure(
    data: Recorded, receiver: Receiver, rows: range, key: Array, *, by_bit: bool
) -> tuple[Array, Array, float]:
    """The series are each row's share of errors, and its disturbance."""
    decide = receiver.demapper.bit_errors if by_bit else receiver.demapper.symbol_errors
    errors = decide(rows, receiver.scale, key)
    return np.array([errors.mean(axis=0), data.disturbance(rows)]), errors.sum(axis=1), 0.0


def _margins(
    pieces: list[Piece], scored: list[Scored], confidence: float
) -> tuple[float, float, float]:
    """How far the true rate may lie below and above the count, and the standard error."""
    means, margins, stderrs = np.zeros((3, len(pieces)))
    for index, (sums, terms, _) in enumerate(scored):
        # An error that was not seen is as large as those that were, and as long as a burst.
        size = (sums.products[0, 0] + 1 / len(terms) ** 2) / (sums.sums[0].sum() + 1 / len(terms))
        margin, stderr = sums.margins(sums.memory * size, confidence)
        means[index], margins[index], stderrs[index] = sums.means[0], margin[0], stderr[0]
    sizes = np.array([len(piece.rows) for piece in pieces])
    plain, stderr = np.linalg.norm([margins, stderrs] * sizes / sizes.sum(), axis=1)
    below, above, stderr = np.hypot(
        [plain, plain, stderr], burst_margins(pieces, means, confidence)
    )
    return float(below), float(above), float(stderr)


def _judge(value: float, lower: float, upper: float, errors: float, settings: Settings) -> bool:
    """Whether the result has converged. If not, warn with the remedy."""
    if (upper - lower) / 2 <= settings.accepted(value):
        return True
    asked = option("tol", settings.tol) if settings.has_tol else option("rtol", settings.rtol)
    warnings.warn(
        "The result did not converge to " + asked + f": the recording holds {errors:,.0f} "
        f"error{'s' * (errors != 1)}, which put the rate between {lower:.2g} and {upper:.2g}. "
        "Only a longer recording narrows that.",
        ConvergenceWarning,
        stacklevel=5,
    )
    return False
