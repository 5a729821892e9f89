"""A demapper with the scale and the floor that suit its training rows."""

from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.demappers.demapper import Demapper, Losses

_LOWEST_FLOOR = 1e-7  # it costs next to nothing, and no bit then costs more than 17 nats
_FAINT_FLOOR = 1e-5  # below it, dropping the mixture's smaller part is quicker and loses as little
_HIGHEST_FLOOR = 0.99
_FLOORS = 32  # that are tried
_WORTH_A_FLOOR = 3  # nats over the trial rows
_TYPICAL_SPREADS = 3  # within which a difference between two receivers is not rare


class Receiver(NamedTuple):
    """Each term's probabilities are mixed with a blind guess, whose weight is the floor."""

    demapper: Demapper
    scale: float
    floors: Array  # (terms, 1), so that one stream's wild symbols cost the others nothing

    def __call__(self, rows: range, key: Array) -> Losses:
        return self._floored(self.demapper(rows, self.scale, key))

    def trial(self, rows: range, key: Array) -> Losses:
        """Score any number of rows."""
        return self._floored(self.demapper.trial(rows, self.scale, key))

    def _floored(self, losses: Losses) -> Losses:
        best_case = None if losses.best_case is None else self._mixed(losses.best_case)
        return Losses(self._mixed(losses.terms), best_case, losses.nodes)

    def _mixed(self, terms: Array) -> Array:
        own = terms - np.log1p(-self.floors)
        guess = self.demapper.log_sizes[:, None] - np.log(self.floors)
        if self.floors.max() < _FAINT_FLOOR:
            return np.asarray(np.minimum(own, guess, out=own))
        return np.asarray(np.minimum(own, guess) - np.log1p(np.exp(-np.abs(own - guess))))


def tuned(demapper: Demapper, training: range, wild_share: float, key: Array) -> Receiver:
    """The scale and floor with the least loss on some training rows.

    Wild rows may be too rare to be among those, so their share sets the lowest floor.
    """
    rows = demapper.trial_rows(training)
    lowest = max(_LOWEST_FLOOR, min(wild_share, 1 / len(rows)))
    receiver = Receiver(demapper, 1.0, np.full((len(demapper.log_sizes), 1), lowest))
    for _ in range(3):
        scaled = _with_best_scale(receiver, rows, key)
        receiver = _with_best_floors(scaled, rows, lowest, key)
        if (receiver.floors == scaled.floors).all():
            break
    return receiver._replace(scale=receiver.scale / demapper.optimism)


def _with_best_scale(receiver: Receiver, rows: range, key: Array) -> Receiver:
    """With no error among the rows, the loss would fall for ever as the scale grew.

    A penalty of one nat for each factor of e keeps the scale near 1 unless the rows say otherwise.
    """
    from scipy.optimize import minimize_scalar

    def penalised(log_scale: float) -> float:
        loss = receiver._replace(scale=np.exp(log_scale)).trial(rows, key).terms.sum()
        return float(loss + np.hypot(log_scale, 0.1))

    low, high = np.log(receiver.demapper.scales)
    found = minimize_scalar(penalised, bounds=(low, high), options={"xatol": 0.01})
    return receiver._replace(scale=float(np.exp(found.x)))


def _with_best_floors(receiver: Receiver, rows: range, lowest: float, key: Array) -> Receiver:
    """Each floor stays unless another is clearly better."""
    demapper, tried = receiver.demapper, np.geomspace(lowest, _HIGHEST_FLOOR, _FLOORS)
    terms = demapper.trial(rows, receiver.scale, key).terms
    over_a_guess = np.exp(np.minimum(demapper.log_sizes[:, None] - terms, 700))
    kept, *gains = (
        np.log(f + (1 - f) * over_a_guess).sum(axis=1) for f in [receiver.floors, *tried]
    )
    is_better = np.max(gains, axis=0) > kept + _WORTH_A_FLOOR
    floors = np.where(is_better, tried[np.argmax(gains, axis=0)], receiver.floors[:, 0])
    return receiver._replace(floors=floors[:, None])


def fitting_cost(receivers: list[Receiver], count: int, keys: Array) -> float:
    """How much rate a receiver loses, on average, by being fitted on only half of the rows.

    To second order, that is half the mean square of the error in its log-probabilities. The two
    receivers have independent errors, so it is a quarter of the mean square of their difference.
    For a search, the product of two independent differences leaves out the noise of pruning.
    """
    rows = receivers[0].demapper.trial_rows(range(count))
    is_random = any(receiver.demapper.is_random for receiver in receivers)
    differences = []
    for key in keys[: 1 + is_random, None]:
        first, second = (receiver.trial(rows, key) for receiver in receivers)
        is_alike = first.terms.shape == second.terms.shape
        difference = first.terms - second.terms if is_alike else first.achieved - second.achieved
        differences.append(difference)
    # A rare large error costs its size and not its square: half of it on average, hence the 2.
    knee = 2 + _TYPICAL_SPREADS * np.sqrt(np.mean(differences[-1] ** 2))
    squares = differences[0] * knee * np.tanh(differences[-1] / knee)
    return max(float(squares.sum()) / len(rows) / 4, 0.0)
