"""The errors that a recording's fitted receiver makes, counted, with an interval for bursts."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.job import Job
from mixent.recordings.bits import RecordedBits
from mixent.recordings.capture import Capture
from mixent.recordings.demappers.receiver import Receiver
from mixent.recordings.pieces import Recorded, with_one_receiver
from mixent.recordings.scoring import Scorer, burst_sizes


class ErrorCount(NamedTuple):
    """Shares of the bits or of the symbols."""

    value: float
    lower: float
    upper: float
    stderr: float
    errors: float  # how many
    nodes: float
    method: str
    by_stream: Array | None
    by_bit: Array | None


def count_errors(job: Job, capture: Capture, by_bit: bool, demapper: str) -> ErrorCount:
    """Bad stretches count in full, as decided by the receiver of the good rows."""
    from scipy.special import ndtri

    data, confidence = capture.data, job.request.settings.confidence
    pieces = with_one_receiver(data, capture.pieces)
    scorer = Scorer(job, by_bit or isinstance(data, RecordedBits), demapper, len(data))
    trained = [scorer.receivers(piece) for piece in pieces]
    measure = partial(_measure, by_bit=by_bit)
    scored = [scorer.sums(p, own, measure) for p, own in zip(pieces, trained, strict=True)]
    terms = np.sum([own.terms for own in scored], axis=0) / len(data)
    means, margins, stderrs = np.zeros((3, len(pieces)))
    for index, (sums, _, _) in enumerate(scored):
        # An error that was not seen is as large as those that were, and as long as a burst.
        size = (sums.products[0, 0] + 1 / len(terms) ** 2) / (sums.sums[0].sum() + 1 / len(terms))
        margin, stderr = sums.margins(sums.memory * size, confidence)
        means[index], margins[index], stderrs[index] = sums.means[0], margin[0], stderr[0]
    shares = np.array([len(piece.rows) for piece in pieces]) / len(data)
    bursts, quantile = burst_sizes(pieces, means, len(data)), ndtri((1 + confidence) / 2)
    spread, largest = np.linalg.norm(bursts), bursts.max(initial=0)
    value, plain = float(terms.mean()), np.linalg.norm(shares * margins)
    more_bursts = quantile**2 * largest / 2 + np.hypot(quantile**2 * largest / 2, quantile * spread)
    by_stream = None if isinstance(data, RecordedBits) else terms
    if by_bit and not isinstance(data, RecordedBits):
        by_stream = np.bincount(data.stream_of_bit, terms) / np.bincount(data.stream_of_bit)
    return ErrorCount(
        value=value,
        lower=max(value - float(np.hypot(plain, quantile * spread)), 0.0),
        upper=min(value + float(np.hypot(plain, more_bursts)), 1.0),
        stderr=float(np.hypot(np.linalg.norm(shares * stderrs), spread)),
        errors=float(terms.sum() * len(data)),
        nodes=max(own.demapper.work for own in trained[0]),
        method=max(trained[0], key=lambda own: own.demapper.work).demapper.name,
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
