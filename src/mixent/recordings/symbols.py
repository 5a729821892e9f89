"""Sent and received symbols that belong together row by row, and their sums for the fit."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.constellation import Constellation
from mixent.recordings.fit import NOISE_FLOOR, LinearFit, Moments, fit_linear
from mixent.recordings.rows import FEWEST_ROWS, Rows, halves, runs_in, take
from mixent.search.alphabets import real_points

_ROWS_PER_COLUMN = 10  # of sent and received together, so that each half's covariance is usable


def fewest_rows(columns: int) -> int:
    """That it takes to fit a receiver, for this many columns of sent and received together."""
    return max(FEWEST_ROWS, _ROWS_PER_COLUMN * columns)


@dataclass(frozen=True, eq=False)
class RecordedSymbols:
    """`received` is real only where the constellations are too.

    The *signal* is what the fit takes as its input: the sent columns, or where H is known, what
    each receiver would get without noise.
    """

    numbers: Array  # (n, streams): the point that each stream sent
    received: Array  # (n, receivers)
    constellations: tuple[Constellation, ...]
    is_measured: bool  # whether any probabilities are the recording's own frequencies
    H: Array | None = None  # (n, receivers, sent columns), up to one scale
    wild: Array | None = None  # (n,): true for the rows that fits leave out
    repeats: float = 1.0  # how often each symbol of a pattern was sent

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.received)

    @property
    def streams(self) -> int:
        return len(self.constellations)

    @property
    def entropy(self) -> float:
        """Of one sent vector, in nats."""
        return float(self.stream_entropies.sum())

    @cached_property
    def stream_entropies(self) -> Array:
        return np.array([np.log(2) * c.entropy for c in self.constellations])

    @property
    def stream_of_column(self) -> Array:
        return np.repeat(np.arange(self.streams), [c.dimensions for c in self.constellations])

    @property
    def stream_of_bit(self) -> Array:
        """For each label bit of a sent vector."""
        widths = [0 if c.labels is None else c.labels.shape[1] for c in self.constellations]
        return np.repeat(np.arange(self.streams), widths)

    @property
    def label_bits(self) -> int:
        """Of one sent vector, or 0 if a constellation has no labels."""
        return len(self.stream_of_bit) * all(c.labels is not None for c in self.constellations)

    @property
    def bit_entropies(self) -> Array:
        """Of each label bit alone, in nats."""
        from scipy.special import entr

        each = [c.probabilities @ c.labels for c in self.constellations if c.labels is not None]
        ones = np.concatenate(each).clip(0, 1)
        return np.asarray(entr(ones) + entr(1 - ones))

    @property
    def fewest_rows(self) -> int:
        return fewest_rows(len(self.stream_of_column) + self.received.shape[1])

    @property
    def inputs(self) -> int:
        """Real dimensions of a row of the signal."""
        columns = len(self.stream_of_column) if self.H is None else self.received.shape[1]
        return columns * (1 + self.is_complex)

    def signal(self, rows: Rows) -> Array:
        streams = zip(self._points, take(self.numbers, rows).T, strict=True)
        each = [points.take(own, axis=0) for points, own in streams]
        sent = (np.hstack(each) if len(each) > 1 else each[0]).view(self.received.dtype)
        if self.H is None:
            return sent
        return np.asarray(np.einsum("nrs,ns->nr", take(self.H, rows), sent, order="C"))

    def real_received(self, rows: Rows) -> Array:
        return take(self.received.view(float), rows)

    def surprise(self, rows: range) -> Array:
        """Minus the log of each sent vector's probability."""
        streams = zip(self._surprises, take(self.numbers, rows).T, strict=True)
        return np.asarray(reduce(add, (surprises.take(own) for surprises, own in streams)))

    def disturbance(self, rows: range) -> Array:
        """The energy of each row's noise, whose slow changes show how long a burst may last."""
        fit = self.whole_fit
        noise = np.subtract(self.real_received(rows).T, fit.offset[:, None], order="C")
        noise -= fit.matrix @ self.signal(rows).view(float).T
        return np.asarray(1 / fit.noise.diagonal() @ noise**2)

    def part(self, rows: Rows, streams: Array) -> "RecordedSymbols | None":
        """Some rows, with the other streams left as noise. None if nothing is left to decode."""
        received = take(self.received, rows)
        varies = (received != received[0]).any(axis=0)
        if not varies.any() or not len(streams):
            return None
        columns = np.isin(self.stream_of_column, streams)
        return replace(
            self,
            numbers=take(self.numbers, rows)[:, streams],
            received=received if varies.all() else np.ascontiguousarray(received[:, varies]),
            constellations=tuple(self.constellations[stream] for stream in streams),
            H=None if self.H is None else take(self.H, rows)[:, varies][:, :, columns],
            wild=None if self.wild is None else take(self.wild, rows),
        )

    def moments(self, rows: range) -> Moments:
        """Of the signal and the received rows, without the wild ones unless most are."""
        if rows not in self._moments:
            is_trimmed = self.wild is not None and take(self.wild, rows).mean() < 0.5
            with np.errstate(over="ignore", invalid="ignore"):
                kept = (self._tame(run) if is_trimmed else run for run in runs_in(rows))
                each = (
                    Moments.of(self.signal(run).view(float), self.real_received(run))
                    for run in kept
                    if len(run)
                )
                self._moments[rows] = reduce(add, each)
        return self._moments[rows]

    @cached_property
    def whole(self) -> Moments:
        first, second = map(self.moments, halves(len(self)))
        with np.errstate(over="ignore", invalid="ignore"):
            return first + second

    @cached_property
    def power(self) -> Array:
        """The variance at each receiver."""
        variances = self.whole.covariance.diagonal()[self.inputs :]
        return np.asarray(variances.reshape(self.received.shape[1], -1).sum(axis=1))

    def fit(self, moments: Moments) -> LinearFit:
        floor = NOISE_FLOOR * np.repeat(np.maximum(self.power, 1e-200), 1 + self.is_complex)
        return fit_linear(moments, self.is_complex, floor, only_scales=self.H is not None)

    @cached_property
    def whole_fit(self) -> LinearFit:
        return self.fit(self.whole)

    def _tame(self, rows: range) -> Rows:
        wild = np.zeros(len(rows), bool) if self.wild is None else take(self.wild, rows)
        return rows.start + np.flatnonzero(~wild) if wild.any() else rows

    @cached_property
    def _moments(self) -> dict[range, Moments]:
        return {}

    @cached_property
    def _points(self) -> list[Array]:
        return [np.ascontiguousarray(real_points(c, self.is_complex)) for c in self.constellations]

    @cached_property
    def _surprises(self) -> list[Array]:
        return [-np.log(np.maximum(c.probabilities, 1e-300)) for c in self.constellations]
