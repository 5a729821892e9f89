"""What every receiver of a recording does: give each sent symbol a probability."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.bits import RecordedBits
from mixent.recordings.rows import RUN, runs_in, spread_over, take

_TRIAL_WORK = 2**17  # of one trial of a scale, where that gives more than the fewest rows
_FEWEST_TRIAL_ROWS = 1024
_TRIAL_SHARE = 64  # a long recording has a narrow interval, so one row in this many is tried


class Losses(NamedTuple):
    """Minus the log of the probability that the receiver gave to what was sent, in nats."""

    terms: Array  # (terms, rows): of parts that are decided apart, such as bits
    best_case: Array | None = None  # (rows,): what a search might reach if it pruned nothing
    nodes: float = 0.0  # of all rows

    @property
    def achieved(self) -> Array:
        return np.asarray(self.terms.sum(axis=0))


class Demapper(ABC):
    """A receiver with all but the scale of its metric fixed. It is safe on many threads."""

    name: str
    work: float
    """For one row, in nodes."""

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

    def trial_rows(self, rows: range) -> range:
        """The few of `rows` that choices are made on."""
        count = max(_FEWEST_TRIAL_ROWS, int(_TRIAL_WORK / self.work), len(rows) // _TRIAL_SHARE)
        return spread_over(rows, count)

    def trial(self, rows: range, scale: float, key: Array) -> Losses:
        """Score any number of rows, and keep every loss."""
        parts = [self(run, scale, key) for run in runs_in(rows, self.run_length)]
        best_case = [part.best_case for part in parts if part.best_case is not None]
        terms = np.hstack([part.terms for part in parts])
        return Losses(terms, np.concatenate(best_case) if best_case else None)

    def best_scale(self, training: range, key: Array) -> float:
        """The scale with the least loss on some of the training rows.

        With no error among them, the loss would fall for ever as the scale grew. A penalty of
        one nat for each factor of e keeps the scale near 1 unless the rows say otherwise.
        """
        from scipy.optimize import minimize_scalar

        rows = self.trial_rows(training)

        def penalised(log_scale: float) -> float:
            loss = self.trial(rows, np.exp(log_scale), key).terms.sum()
            return float(loss + np.hypot(log_scale, 0.1))

        low, high = np.log(self.scales)
        found = minimize_scalar(penalised, bounds=(low, high), options={"xatol": 0.01})
        return float(np.exp(found.x)) / self.optimism


class GivenLLRs(Demapper):
    """The user's own demapper. Only the scale of its LLRs is left to choose."""

    name = "Exact()"

    def __init__(self, data: RecordedBits, training: range) -> None:
        self.margins, self.work = data.margins, data.margins.shape[1]
        sizes = np.abs(take(self.margins, self.trial_rows(training)))
        typical = max(float(np.median(sizes[sizes > 0])), 1e-100) if sizes.any() else 1.0
        self.scales = (1e-4 / typical, 1e3 / typical)

    def __call__(self, rows: range, scale: float, key: Array) -> Losses:
        margins = take(self.margins, rows).T * scale
        return Losses(np.maximum(-margins, 0) + np.log1p(np.exp(-np.abs(margins))))
