"""What every demapper of a recording does: give each sent symbol a probability."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.bits import RecordedBits
from mixent.recordings.rows import RUN, runs_in, spread_over

_TRIAL_WORK = 2**17  # of one trial of a scale, where that gives more than the fewest rows
_FEWEST_TRIAL_ROWS = 1024
_TRIAL_SHARE = 64  # a long recording has a narrow interval, so one row in this many is tried


class Losses(NamedTuple):
    """Minus the log of the probability that the receiver gave to what was sent, in nats."""

    terms: Array  # (terms, rows): of parts that are decided apart, or of the label bits in order
    best_case: Array | None = None  # the same, as a search might reach if it pruned nothing
    nodes: float = 0.0  # of all rows

    @property
    def achieved(self) -> Array:
        return np.asarray(self.terms.sum(axis=0))


class Demapper(ABC):
    """A receiver with all but the scale and floor of its metric fixed. Threads may share it."""

    name: str
    work: float
    """For one row, in nodes."""

    log_sizes: Array
    """The log of how many values each term decides among."""

    run_length: int = RUN
    """The most rows for one call."""

    is_random: bool = False

    scales: tuple[float, float] = (1 / 16, 16)
    """Between which the best one is sought."""

    optimism: float = 1.0
    """By how much the scale that suits the training rows is too large for other rows."""

    @abstractmethod
    def __call__(self, rows: range, scale: float, key: Array) -> Losses:
        """Score some rows with the metric to the power `scale`. `key` seeds any pruning."""

    def bit_errors(self, rows: range, scale: float, key: Array) -> Array:
        """Whether each label bit is decided wrongly: (bits, rows). A tie is half an error."""
        return np.asarray((1 + np.sign(self(rows, scale, key).terms - np.log(2))) / 2)

    @abstractmethod
    def symbol_errors(self, rows: range, scale: float, key: Array) -> Array:
        """Whether each stream's symbol is decided wrongly: (streams, rows)."""

    def trial_rows(self, rows: range) -> range:
        """The few of `rows` that choices are made on."""
        count = max(_FEWEST_TRIAL_ROWS, int(_TRIAL_WORK / self.work), len(rows) // _TRIAL_SHARE)
        return spread_over(rows, count)

    def trial(self, rows: range, scale: float, key: Array) -> Losses:
        """Score any number of rows, and keep every loss."""
        parts = [self(run, scale, key) for run in runs_in(rows, self.run_length)]
        best_case = [part.best_case for part in parts if part.best_case is not None]
        terms = np.hstack([part.terms for part in parts])
        return Losses(terms, np.hstack(best_case) if best_case else None)


class GivenLLRs(Demapper):
    """The user's own demapper. Only the scale and the floor of its LLRs are left to choose."""

    name = "Exact()"

    def __init__(self, data: RecordedBits, training: range) -> None:
        self.data, self.work = data, data.label_bits
        self.log_sizes = np.full(data.label_bits, np.log(2))
        typical = data.typical_size(training)
        self.scales = (1e-4 / typical, 1e3 / typical)

    def __call__(self, rows: range, scale: float, key: Array) -> Losses:
        return Losses(self.data.losses(rows, scale))

    def bit_errors(self, rows: range, scale: float, key: Array) -> Array:
        return np.asarray((1 - np.sign(self.data.margins[rows.start : rows.stop].T)) / 2)

    def symbol_errors(self, rows: range, scale: float, key: Array) -> Array:
        """A row is one symbol, and is right if all its bits are."""
        return np.asarray(1 - (1 - self.bit_errors(rows, scale, key)).prod(axis=0, keepdims=True))
