"""Sent and received symbols, checked and summed for the fit."""

import warnings
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.arrays import Array, frozen
from mixent.base.errors import InputError
from mixent.inputs.constellation import Constellation
from mixent.models.channel import Channel, Constellations, as_constellations
from mixent.recordings.alignment import chance_share, find_alignment
from mixent.recordings.fit import (
    NOISE_FLOOR,
    LinearFit,
    Moments,
    as_channel,
    explained_shares,
    fit_linear,
)
from mixent.recordings.frequencies import as_sent, check_independent
from mixent.recordings.matching import Matcher
from mixent.recordings.rows import FEWEST_ROWS, as_rows, check_lengths, halves, runs_in, take
from mixent.search.alphabets import real_points

_ROWS_PER_COLUMN = 10  # of sent and received together, so that each half's covariance is usable
_LITTLE = 0.2  # a stream of which a smaller share is explained may be misaligned
_MOST_SEARCHED = 4  # of the least explained columns


@dataclass(frozen=True, eq=False)
class RecordedSymbols:
    """`received` is real only where the constellations are too."""

    numbers: Array  # (n, streams): the point that each stream sent
    received: Array  # (n, receivers)
    constellations: tuple[Constellation, ...]
    is_measured: bool  # whether any probabilities are the recording's own frequencies

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.received)

    @property
    def entropy(self) -> float:
        """Of one sent vector, in nats."""
        return float(np.log(2) * sum(c.entropy for c in self.constellations))

    @property
    def label_bits(self) -> int:
        """Of one sent vector, or 0 if a constellation has no labels."""
        each = [0 if c.labels is None else int(c.labels.shape[1]) for c in self.constellations]
        return sum(each) * all(each)

    @property
    def inputs(self) -> int:
        """Real dimensions of a sent vector."""
        return sum(c.dimensions for c in self.constellations) * (1 + self.is_complex)

    def real_sent(self, rows: range) -> Array:
        streams = zip(self.constellations, take(self.numbers, rows).T, strict=True)
        return np.hstack([real_points(c, self.is_complex).take(own, axis=0) for c, own in streams])

    def real_received(self, rows: range) -> Array:
        return take(self.received.view(float), rows)

    def surprise(self, rows: range) -> Array:
        """Minus the log of each sent vector's probability."""
        streams = zip(self.constellations, take(self.numbers, rows).T, strict=True)
        return np.asarray(sum(-np.log(c.probabilities.take(own)) for c, own in streams))

    def disturbance(self, rows: range) -> Array:
        """The energy of each row's noise, whose slow changes show how long a burst may last."""
        fit = self.whole_fit
        noise = np.subtract(self.real_received(rows).T, fit.offset[:, None], order="C")
        noise -= fit.matrix @ self.real_sent(rows).T
        return np.asarray(1 / fit.noise.diagonal() @ noise**2)

    @cached_property
    def moments(self) -> list[Moments]:
        """Of each half."""

        def of(rows: range) -> Moments:
            return Moments.of(self.real_sent(rows), self.real_received(rows))

        with np.errstate(over="ignore", invalid="ignore"):
            return [reduce(add, map(of, runs_in(half))) for half in halves(len(self))]

    @cached_property
    def whole(self) -> Moments:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.moments[0] + self.moments[1]

    @cached_property
    def power(self) -> Array:
        """The variance at each receiver."""
        variances = self.whole.covariance.diagonal()[self.inputs :]
        return np.asarray(variances.reshape(self.received.shape[1], -1).sum(axis=1))

    def fit(self, moments: Moments) -> LinearFit:
        floor = NOISE_FLOOR * np.repeat(self.power, 1 + self.is_complex)
        return fit_linear(moments, self.inputs, self.is_complex, floor)

    @cached_property
    def whole_fit(self) -> LinearFit:
        return self.fit(self.whole)

    @cached_property
    def model(self) -> tuple[Channel, float]:
        """The channel and the SNR in dB that fit all rows."""
        return as_channel(self.whole_fit, self.whole, self.constellations)


def read_symbols(
    sent: ArrayLike, received: ArrayLike, constellation: Constellations
) -> RecordedSymbols:
    """Check the arguments of a `Recording`."""
    sent, received = as_rows(sent, "sent", copy=False), as_rows(received, "received", copy=True)
    fewest = max(FEWEST_ROWS, _ROWS_PER_COLUMN * (sent.shape[1] + received.shape[1]))
    check_lengths("sent and received", len(sent), len(received), fewest)
    given = _one_per_stream(constellation, sent.shape[1])
    matchers = {c: Matcher(c) for c in given}
    numbers = np.empty((len(sent), len(given)), np.min_scalar_type(max(map(len, given)) - 1))
    constellations, column = [], 0
    for stream, own in enumerate(given):
        name = _stream_name(stream, len(given))
        matchers[own].match(sent[:, column : column + own.dimensions], name, numbers[:, stream])
        constellations.append(as_sent(own, numbers[:, stream], name))
        column += own.dimensions
    check_independent(numbers)
    if not received.imag.any():
        if any(np.abs(c.points.imag).max() > 1e-14 * np.abs(c.points).max() for c in given):
            raise InputError(
                "received is real, but the constellation is complex. If its columns hold I and Q, "
                "join each pair into complex numbers."
            )
        received = frozen(np.ascontiguousarray(received.real))
    is_measured = tuple(constellations) != given
    data = RecordedSymbols(frozen(numbers), received, tuple(constellations), is_measured)
    _check_power(data)
    _check_aligned(data)
    return data


def _stream_name(stream: int, streams: int) -> str:
    return "sent" if streams == 1 else f"sent stream {stream}"


def _one_per_stream(constellation: Constellations, columns: int) -> tuple[Constellation, ...]:
    given = as_constellations(constellation)
    taken = sum(c.dimensions for c in given)
    if taken != columns and (len(given) > 1 or columns % taken):
        raise InputError(
            f"sent has {columns} column{'s' * (columns > 1)}, but the constellations span {taken} "
            "complex dimensions. Give one constellation for all streams, or one per stream."
        )
    return given * (columns // taken)


def _check_power(data: RecordedSymbols) -> None:
    level = np.abs(data.received[0])
    for column, power in enumerate(data.power):
        name = "received" if len(data.power) == 1 else f"Column {column} of received"
        if not power < 1e200:
            raise InputError(f"{name} is too large to square and sum. Scale it down.")
        if np.sqrt(power) <= max(1e-13 * level[column], 1e-100):
            raise InputError(f"{name} hardly varies. Leave it out, or scale it up if it is tiny.")


def _check_aligned(data: RecordedSymbols) -> None:
    """Stop if a delay or a conjugation hides a stream. Warn if one is not there at all."""
    shares = explained_shares(data.whole, data.inputs, data.is_complex)
    columns = [
        (_stream_name(stream, len(data.constellations)), points, data.numbers[:, stream])
        for stream, c in enumerate(data.constellations)
        for points in c.points.reshape(len(c), -1).T
    ]
    weakest = [column for column in np.argsort(shares) if shares[column] < _LITTLE]
    for column in weakest[:_MOST_SEARCHED]:
        name, points, numbers = columns[column]
        if found := find_alignment(points, numbers, data.received, shares[column]):
            others = " Check whether the other streams need the same." * (len(columns) > 1)
            raise InputError(found.describe(name, "received") + others)
    if weakest and shares[weakest[0]] < chance_share(data.received.shape[1], len(data)):
        warnings.warn(
            f"received explains almost nothing of {columns[weakest[0]][0]}, and no delay or "
            "conjugation does better. Check that both are from one run, at one sample per symbol, "
            "and that the carrier's frequency and phase were recovered.",
            stacklevel=4,
        )
