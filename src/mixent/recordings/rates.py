"""The rate of a recording: the sent entropy, less what its receivers lose."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.job import Job
from mixent.metrics.bit_rate import BIT_RATE
from mixent.metrics.information import INFORMATION
from mixent.models.channel import Channel, batch_of, stack_of
from mixent.recordings.bits import RecordedBits
from mixent.recordings.capture import Capture
from mixent.recordings.demappers.receiver import Receiver, fitting_cost
from mixent.recordings.pieces import Piece, Recorded
from mixent.recordings.rows import listed
from mixent.recordings.scoring import Scorer, burst_margins
from mixent.recordings.time_series import SeriesSums

_BIT_ERROR_SIZE = 4.0  # nats that an unseen error of given LLRs may cost, as for a channel's GMI
_MOST_BINS, _ROWS_PER_BIN = 200, 25
_MATRICES = 64  # of a known H, from which the size of a rare event is taken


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


class _PieceRate(NamedTuple):
    """Per row of one piece."""

    rates: Array  # achieved, and at best
    margins: Array
    stderr: float
    fitting_cost: float
    nodes: float
    losses: Array  # on each label bit of the recording, for a bit-wise rate
    receivers: list[Receiver]


def recorded_rate(
    job: Job, capture: Capture, by_bit: bool, demapper: str, *, of_loss: bool = False
) -> RecordedRate:
    """With `of_loss`, the interval leaves out the error of a measured entropy."""
    data, pieces = capture.data, capture.pieces
    scorer = Scorer(job, by_bit, demapper, len(data))
    size = _rare_event_size(capture, by_bit)
    each = [_piece_rate(scorer, piece, data, size, of_loss) for piece in pieces]
    each[1:] = [own if own.rates[0] > 0 else _erased(data, by_bit) for own in each[1:]]
    shares = np.array([len(piece.rows) for piece in pieces]) / len(data)
    rates, margins, stderr, costs, nodes, losses = map(np.array, list(zip(*each, strict=True))[:-1])
    fewer, more, bursts = burst_margins(pieces, rates[:, 0], job.request.settings.confidence)
    margin = np.linalg.norm(shares[:, None] * margins, axis=0)
    achieved, best_case = shares @ rates - capture.side_information
    receivers = [receiver for own in each for receiver in own.receivers]
    return RecordedRate(
        achieved=achieved,
        best_case=best_case,
        lower=achieved - np.hypot(margin[0], more),
        upper=(shares @ rates + np.hypot(margin, fewer)).max(),
        stderr=float(np.hypot(np.linalg.norm(shares * stderr), bursts)),
        fitting_cost=shares @ costs + capture.side_information,
        scale=float(np.sqrt(np.prod([own.scale for own in each[0].receivers]))),
        nodes=shares @ nodes,
        method=max(receivers, key=lambda own: own.demapper.work).demapper.name,
        terms=_terms(data, shares @ losses, achieved) if by_bit else {},
    )


def rate_along_time(job: Job, capture: Capture, by_bit: bool, demapper: str) -> Array:
    """The mean rate in nats over each of some equal stretches of the rows in use."""
    count = len(capture.data)
    bins = min(_MOST_BINS, count // _ROWS_PER_BIN)
    sums = np.zeros(bins)
    scorer = Scorer(job, by_bit, demapper, count)

    def gains(data: Recorded, receiver: Receiver, rows: range, key: Array) -> Array:
        return np.asarray(data.surprise(rows) - receiver(rows, key).achieved)

    for piece in capture.pieces:
        if piece.data is not None:
            own = np.concatenate(list(scorer.runs(piece, scorer.receivers(piece), gains)))
            if own.sum() > 0 or piece is capture.pieces[0]:
                sums += np.bincount(listed(piece.rows) * bins // count, own, bins)
    return np.asarray(sums / np.bincount(np.arange(count) * bins // count))


def _piece_rate(
    scorer: Scorer, piece: Piece, whole: Recorded, rare_event_size: float, of_loss: bool
) -> _PieceRate:
    data, by_bit = piece.data, scorer.design.by_bit
    if data is None:
        scorer.done += len(piece.rows)
        return _erased(whole, by_bit)
    receivers = scorer.receivers(piece)
    sums, terms, nodes = scorer.sums(piece, receivers, partial(_measure, by_bit=by_bit))
    slope = float(not of_loss) if data.is_measured else _surprise_slope(sums)
    gains = sums.combined(np.array([[-1, 0, slope, 0], [0, -1, slope, 0]]))
    # Unseen errors come in bursts as long as the noise's memory, which shows without any error.
    memory = sums.combined(np.array([[1, 0, 0, 0], [0, 0, 0, 1]])).memory
    margins, stderr = gains.margins(memory * rare_event_size, scorer.design.settings.confidence)
    cost = fitting_cost(receivers, len(data), scorer.keys[2:]) if len(receivers) > 1 else 0.0
    losses = _erased(whole, by_bit).losses
    if by_bit:
        is_own = (
            slice(None)
            if isinstance(whole, RecordedBits)
            else np.isin(whole.stream_of_bit, piece.streams)
        )
        losses[is_own] = terms / len(piece.rows)
    rates = data.entropy + gains.means
    return _PieceRate(rates, margins, stderr[0], cost, nodes / len(piece.rows), losses, receivers)


def _measure(
    data: Recorded, receiver: Receiver, rows: range, key: Array, *, by_bit: bool
) -> tuple[Array, Array, float]:
    """The series are the loss, its best case, the excess surprise and the disturbance."""
    losses = receiver(rows, key)
    achieved = losses.achieved
    best_case = achieved if losses.best_case is None else losses.best_case.sum(axis=0)
    excess = data.surprise(rows) - data.entropy
    series = np.array([achieved, best_case, excess, data.disturbance(rows)])
    return series, losses.terms.sum(axis=1) if by_bit else np.zeros(0), losses.nodes


def _erased(data: Recorded, by_bit: bool) -> _PieceRate:
    """Rows that are not decoded. Each stream loses its entropy, which its bits share."""
    losses = data.bit_entropies if by_bit else np.zeros(0)
    if by_bit and isinstance(data, RecordedBits):
        losses = losses * data.entropy / (losses.sum() or 1)
    elif by_bit and not isinstance(data, RecordedBits):
        shares = data.stream_entropies / np.bincount(data.stream_of_bit, losses)
        losses = losses * shares[data.stream_of_bit]
    return _PieceRate(np.zeros(2), np.zeros(2), 0.0, 0.0, 0.0, losses, [])


def _surprise_slope(sums: SeriesSums) -> float:
    """How the loss follows the surprise of shaped symbols, whose true mean is known.

    This control needs the law of the input alone, and nothing of the channel's.
    """
    loss, _, surprise, _ = sums.deviations
    spread = surprise @ surprise
    return float(np.clip(loss @ surprise / spread, 0, 1)) if spread > 1e-12 else 0.0


def _terms(data: Recorded, losses: Array, rate: float) -> dict[str, Array]:
    """The rate by stream and by bit. The bits share the corrections to the whole equally."""
    losses = losses + (data.entropy - rate - losses.sum()) / len(losses)
    terms = {"by_bit": data.bit_entropies - losses}
    if not isinstance(data, RecordedBits):
        terms["by_stream"] = data.stream_entropies - np.bincount(data.stream_of_bit, losses)
    return terms


def _rare_event_size(capture: Capture, by_bit: bool) -> float:
    """That of the fitted channel. No bound holds for a link of unknown law."""
    if isinstance(capture.data, RecordedBits):
        return _BIT_ERROR_SIZE
    H, noise, snr_db = capture.fitted(_MATRICES)
    channel = Channel(H, capture.good.constellations, **noise)
    stack = stack_of(channel)
    batch = batch_of(channel, stack, np.full(len(stack), snr_db))
    return float((BIT_RATE if by_bit else INFORMATION).rare_event_size(batch).max())
