"""Training the receivers of a piece, and summing over its rows what they make of each."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from operator import add
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.job import Job
from mixent.evaluation.options import problem_keys
from mixent.recordings.demappers.receiver import Receiver
from mixent.recordings.demappers.training import Design, train
from mixent.recordings.pieces import Piece, Recorded
from mixent.recordings.rows import runs_in
from mixent.recordings.time_series import SeriesSums

_RUNS_PER_WORKER = 8  # that wait at once, so that the queue does not grow with the recording

Result = TypeVar("Result")
Measure: TypeAlias = Callable[[Recorded, Receiver, range, Array], Result]
"""What is wanted of some rows of a piece's data. The last argument seeds any pruning."""


class Scored(NamedTuple):
    """Sums over some rows."""

    series: SeriesSums
    terms: Array  # of each bit or stream
    nodes: float


class Scorer:
    """Runs receivers of one design over the pieces of a recording, and reports the progress."""

    def __init__(self, job: Job, by_bit: bool, demapper: str, count: int) -> None:
        self.job, self.count, self.done = job, count, 0
        self.design = Design(by_bit, demapper, job.request.method, job.request.settings)
        self.keys = problem_keys(job.request.seed, np.arange(4))

    def receivers(self, piece: Piece) -> list[Receiver]:
        """One for each fold."""
        assert piece.data is not None
        return [
            train(piece.data, fold.training, self.design, self.keys[:1]) for fold in piece.folds
        ]

    def runs(
        self, piece: Piece, receivers: list[Receiver], measure: Measure[Result]
    ) -> Iterator[Result]:
        """Each run of rows in turn, by the receiver that was not trained on them."""
        data, workers = piece.data, self.job.request.workers
        assert data is not None

        def one(receiver: Receiver, rows: range) -> Result:
            return measure(data, receiver, rows, self.keys[1:2])

        with ThreadPoolExecutor(workers, thread_name_prefix="mixent") as pool:
            for receiver, fold in zip(receivers, piece.folds, strict=True):
                length = receiver.demapper.run_length
                for some in runs_in(fold.scored, length * workers * _RUNS_PER_WORKER):
                    runs = list(runs_in(some, length))
                    yield from (map if workers == 1 else pool.map)(
                        one, [receiver] * len(runs), runs
                    )
                    self.done += len(some)
                    if self.job.report:
                        self.job.report(self.done / self.count)

    def sums(
        self, piece: Piece, receivers: list[Receiver], measure: Measure[tuple[Array, Array, float]]
    ) -> Scored:
        """`measure` gives some series, (series, rows), the sums of its terms, and its nodes."""

        def summed(data: Recorded, receiver: Receiver, rows: range, key: Array) -> Scored:
            series, terms, nodes = measure(data, receiver, rows, key)
            sums = SeriesSums.of(series, rows.start - piece.first, len(piece.rows))
            return Scored(sums, terms, nodes)

        parts = self.runs(piece, receivers, summed)
        total = next(parts)
        for part in parts:
            total = Scored(*map(add, total, part))
        return total


def burst_margins(pieces: list[Piece], means: Array, confidence: float) -> Array:
    """How far fewer bursts could move the mean of all rows, how far more could, and the stderr.

    `means` are those of each piece. Another recording would hold another number of bursts, so
    each adds its square to the variance. A few may be too few by luck, hence Wilson's margin.
    """
    from scipy.special import ndtri

    steps = np.abs(means - means[0]) / sum(len(piece.rows) for piece in pieces)
    sizes = np.concatenate([np.multiply(p.bursts, s) for p, s in zip(pieces, steps, strict=True)])
    quantile, stderr = ndtri((1 + confidence) / 2), np.linalg.norm(sizes)
    shift = quantile**2 * sizes.max(initial=0) / 2
    return np.array([quantile * stderr, shift + np.hypot(shift, quantile * stderr), stderr])
