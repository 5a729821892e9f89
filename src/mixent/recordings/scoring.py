"""The way from a recording to its rate: train on each half, and score on the other."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from operator import add
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.job import Job
from mixent.evaluation.options import problem_keys
from mixent.metrics.bit_rate import BIT_RATE
from mixent.metrics.information import INFORMATION
from mixent.metrics.terms import terms_of
from mixent.models.channel import batch_of, stack_of
from mixent.recordings.bits import RecordedBits
from mixent.recordings.demappers.training import Receiver, fitting_cost, train
from mixent.recordings.rows import halves, runs_in
from mixent.recordings.symbols import RecordedSymbols
from mixent.sampling.time_series import SeriesSums
from mixent.search.levels import levels_of

_BIT_ERROR_SIZE = 4.0  # nats that an unseen error of given LLRs may cost, as for a channel's GMI
_RUNS_PER_WORKER = 8  # that wait at once, so that the queue does not grow with the recording


class RecordedRate(NamedTuple):
    """In nats, and not yet cut to what is certain."""

    achieved: float
    best_case: float  # if the search pruned nothing
    lower: float
    upper: float
    stderr: float
    fitting_cost: float
    scale: float
    nodes: float
    method: str
    terms: dict[str, Array]  # of a bit-wise rate: `by_bit`, and `by_stream` where there are streams


class _Scored(NamedTuple):
    """Sums over some rows."""

    series: SeriesSums  # the loss, its best case, the excess surprise and the disturbance
    by_bit: Array | float  # the loss on each bit
    nodes: float


def recorded_rate(
    job: Job, data: RecordedSymbols | RecordedBits, by_bit: bool, *, of_loss: bool = False
) -> RecordedRate:
    """The sent entropy less the receivers' loss. With `of_loss`, the interval is the loss's own."""
    request = job.request
    keys = problem_keys(request.seed, np.arange(4))
    receivers = [
        train(data, half, by_bit, request.method, request.settings, keys[:1]) for half in (0, 1)
    ]
    parts = _score(data, receivers, by_bit, keys[1:2], request.workers)
    total = next(parts)
    for part in parts:
        total = _Scored(*map(add, total, part))
        if job.report:
            job.report(total.series.counts.sum() / len(data))
    sums = total.series
    slope = float(not of_loss) if data.is_measured else _surprise_slope(sums)
    gains = sums.combined(np.array([[-1, 0, slope, 0], [0, -1, slope, 0]]))
    rates = data.entropy + gains.means
    # Unseen errors come in bursts as long as the noise's memory, which shows without any error.
    memory = sums.combined(np.array([[1, 0, 0, 0], [0, 0, 0, 1]])).memory
    margins, stderr = gains.margins(
        memory * _rare_event_size(data, by_bit), request.settings.confidence
    )
    return RecordedRate(
        achieved=rates[0],
        best_case=rates[1],
        lower=rates[0] - margins[0],
        upper=(rates + margins).max(),
        stderr=stderr[0],
        fitting_cost=fitting_cost(receivers, len(data), keys[2:]),
        scale=float(np.sqrt(receivers[0].scale * receivers[1].scale)),
        nodes=total.nodes / len(data),
        method=max((each.demapper for each in receivers), key=lambda each: each.work).name,
        terms=_terms(data, np.divide(total.by_bit, len(data)), rates[0]) if by_bit else {},
    )


def _score(
    data: RecordedSymbols | RecordedBits,
    receivers: list[Receiver],
    by_bit: bool,
    key: Array,
    workers: int,
) -> Iterator[_Scored]:
    """Each run of rows in turn, by the receiver that was trained on the other half."""

    def score(receiver: Receiver, rows: range) -> _Scored:
        losses = receiver.demapper(rows, receiver.scale, key)
        achieved = losses.achieved
        best_case = achieved if losses.best_case is None else losses.best_case
        excess = data.surprise(rows) - data.entropy
        series = np.array([achieved, best_case, excess, data.disturbance(rows)])
        sums = SeriesSums.of(series, rows.start, len(data))
        return _Scored(sums, losses.terms.sum(axis=1) if by_bit else 0.0, losses.nodes)

    with ThreadPoolExecutor(workers, thread_name_prefix="mixent") as pool:
        for receiver, half in zip(receivers[::-1], halves(len(data)), strict=True):
            length = receiver.demapper.run_length
            for some in runs_in(half, length * workers * _RUNS_PER_WORKER):
                runs = list(runs_in(some, length))
                yield from (map if workers == 1 else pool.map)(score, [receiver] * len(runs), runs)


def _surprise_slope(sums: SeriesSums) -> float:
    """How the loss follows the surprise of shaped symbols, whose true mean is known.

    This control needs the law of the input alone, and nothing of the channel's.
    """
    loss, _, surprise, _ = sums.deviations
    spread = surprise @ surprise
    return float(np.clip(loss @ surprise / spread, 0, 1)) if spread > 1e-12 else 0.0


def _terms(data: RecordedSymbols | RecordedBits, losses: Array, rate: float) -> dict[str, Array]:
    """The rate by stream and by bit. The bits share the control's correction equally."""
    losses = losses + (data.entropy - rate - losses.sum()) / len(losses)
    if isinstance(data, RecordedBits):
        return {"by_bit": data.bit_entropies - losses}
    levels = levels_of(data.constellations, data.is_complex, "labelled split")
    widths = np.array([alphabet.labels.shape[1] for alphabet in levels.alphabets])
    by_kind = np.argsort(levels.kind.repeat(widths[levels.kind]), kind="stable")
    terms = terms_of(levels, data.constellations, tuple(range(len(data.constellations))))
    return {name: each[0] for name, each in terms.split(losses[None, by_kind]).items()}


def _rare_event_size(data: RecordedSymbols | RecordedBits, by_bit: bool) -> float:
    """That of the fitted channel. No bound holds for a link of unknown law."""
    if isinstance(data, RecordedBits):
        return _BIT_ERROR_SIZE
    channel, snr_db = data.model
    batch = batch_of(channel, stack_of(channel), np.array([snr_db]))
    return float((BIT_RATE if by_bit else INFORMATION).rare_event_size(batch)[0])
