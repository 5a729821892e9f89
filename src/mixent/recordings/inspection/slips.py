"""Cycle slips: jumps of the phase by a symmetry of the constellation."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mixent.base.arrays import Array, frozen
from mixent.base.real_form import real_vectors
from mixent.inputs.constellation import Constellation
from mixent.recordings.fit import Moments
from mixent.recordings.inspection.estimates import (
    Estimated,
    centred_signal,
    filter_of_best_window,
    filter_of_rows,
)
from mixent.recordings.inspection.findings import Slip
from mixent.recordings.inspection.paths import SAMPLE, quiet_rows
from mixent.recordings.rows import equal_runs, spread_over, take
from mixent.recordings.significance import counts_of, energy, is_significant
from mixent.recordings.symbols import RecordedSymbols

_ORDERS = (64, 32, 16, 12, 8, 6, 4, 3, 2)  # of the symmetries that are looked for
_TOLERANCE = 0.01  # of the largest point, within which a turned point is another point
_CLEARLY_BETTER = 5  # nats
_NEAR = 32  # rows on either side of a slip, in which a phase estimator may still be on its way
_MANY, _SPINNING = 16, 64  # more slips than the first, fewer rows apart than the second, are drift


def find_slips(data: RecordedSymbols) -> list[Slip]:
    """Those of every column of the signal. One at row 0 stands for a start that is turned."""
    signal, slips = centred_signal(data), list[Slip]()
    spread = np.sqrt(data.power)
    for column, order in enumerate(_orders(data)):
        if order > 1:
            turns, weights = _turns(signal[column], data.received, order, len(signal))
            receiver = column if data.H is not None else int(np.abs(weights * spread).argmax())
            changes = np.diff(turns, prepend=0) % order if turns.any() else np.zeros(0)
            rows = np.flatnonzero(changes).tolist()
            slips += [Slip(column, row, int(changes[row]), order, receiver) for row in rows]
    return slips


def turned_rows(slips: Sequence[Slip], count: int) -> list[tuple[Slip, range]]:
    """The stretches that are turned, each as a slip with all the turns before it added up."""
    stretches = []
    for column in dict.fromkeys(slip.column for slip in slips):
        own, turn = [slip for slip in slips if slip.column == column], 0
        for slip, stop in zip(own, [*(slip.row for slip in own[1:]), count], strict=True):
            if turn := (turn + slip.turn) % slip.order:
                stretches.append((slip._replace(turn=turn), range(slip.row, stop)))
    return stretches


def without_slips(data: RecordedSymbols, slips: Sequence[Slip]) -> RecordedSymbols:
    """The recording of the same link, had it not slipped.

    A slip before any crosstalk turns a stream, and is undone by renumbering what it sent. One
    after it turns a received column. The one that leaves less noise is taken.
    """
    stretches = turned_rows(slips, len(data))
    at_receiver = replace(data, received=_turned_back(data.received, stretches))
    numbers = None if data.H is not None else _renumbered(data, stretches)
    if numbers is None:
        return at_receiver
    at_sender = replace(data, numbers=numbers)
    is_better = _log_noise(at_receiver) < _log_noise(at_sender) - _CLEARLY_BETTER
    return at_receiver if is_better else at_sender


def cost_of_slips(slips: Sequence[Slip], data: RecordedSymbols) -> float:
    """The nats that it takes to tell a receiver the row, the column and the turn of each slip."""
    places = 2 * len(data) * data.inputs // (1 + data.is_complex)
    return sum(math.log(places * slip.order) for slip in slips)


def _turns(signal: Array, received: Array, order: int, columns: int) -> tuple[Array, Array]:
    """The turn of each row, from the most usual one, and the weights of the column's filter."""
    # Only turns must be told apart, so much noise is allowed for, as another slip may leak in.
    least_noise = np.sin(np.pi / order) ** 2 / 2
    steps = np.exp(2j * np.pi * np.arange(order) / order)
    steps = steps if np.iscomplexobj(received) else steps.real
    filter = filter_of_best_window(signal, received)
    for is_last in (False, True):
        seen = Estimated.by(filter, signal, received)
        penalty = seen.change_penalty(quiet_rows(seen.noise), columns)
        turns = seen.turns(order, least_noise, penalty)
        is_known = turns >= 0
        if np.count_nonzero(is_known) < 8 * received.shape[1] + 8:
            return np.zeros(len(signal), int), filter.weights
        turned = signal * steps.take(turns)
        # A filter from one window is as good as any, unless its own error is much of the noise.
        if is_last or filter.noise < least_noise * seen.power / 4:
            break
        filter = filter_of_rows(turned, received, is_known)
    runs = equal_runs(turns)
    for before, run in pairwise(runs):
        if turns[run.start] < 0:
            turns[run.start : run.stop] = turns[before.start]
    if turns[0] < 0:
        turns[: runs[0].stop] = turns[runs[0].stop]
    if _is_gradual(replace(seen, signal=turned), turns, order):
        turns[:] = 0
    lengths = np.bincount([turns[run.start] for run in runs], list(map(len, runs)), order)
    usual = turns[0] if lengths[turns[0]] >= 0.9 * lengths.max() else lengths.argmax()
    return (turns - usual) % order, filter.weights


def _is_gradual(seen: Estimated, turns: Array, order: int) -> bool:
    """Whether most changes of turn are a drifting phase that passes half a step.

    Undoing a real slip leaves the same phase on both sides of it. Undoing a false one makes a jump,
    which shows only within a small part of the time from one to the next.
    """
    runs, are_gradual = equal_runs(turns), []
    if len(runs) > _MANY and len(turns) < _SPINNING * len(runs):
        return True
    least = int(min(8 * seen.filter.noise / (seen.power or 1), len(turns)))
    for before, run in pairwise(runs):
        reach = max(least, min(_NEAR, max(len(before), len(run)) // 12))
        sides = (
            slice(max(run.start + a * reach, 0), max(run.start + b * reach, 0))
            for a, b in [(-3, -1), (1, 3)]
        )
        products = [seen.estimate[side] * seen.signal[side].conj() for side in sides]
        if all(abs(own.sum()) ** 2 > 6 * energy(own).sum() for own in products):
            are_gradual.append(abs(np.angle(products[1].sum() / products[0].sum())) > np.pi / order)
    return 2 * sum(are_gradual) > len(are_gradual)


def _orders(data: RecordedSymbols) -> list[int]:
    """For each column of the signal, in how many equal turns its points look the same."""
    each = []
    for constellation in data.constellations:
        for points in constellation.points.reshape(len(constellation), -1).T:
            fitting = (order for order in _ORDERS if _permutation(points, order) is not None)
            each.append(next(fitting, 1))
    if data.H is None:
        return each
    return [math.gcd(*own) or 1 for own in (data.H.any(axis=0) * np.array(each)).tolist()]


def _permutation(points: Array, order: int) -> Array | None:
    """The point that each becomes when it is turned by one step, if each becomes a point."""
    from scipy.spatial import KDTree

    tree = KDTree(real_vectors(points[:, None]))
    distances, nearest = tree.query(real_vectors(points[:, None] * np.exp(2j * np.pi / order)))
    moved = 2 * np.sin(np.pi / order) * np.abs(points).max()
    return np.asarray(nearest) if np.max(distances) < _TOLERANCE * moved else None


def _turned_back(received: Array, stretches: list[tuple[Slip, range]]) -> Array:
    received = received.copy()
    for slip, rows in stretches:
        step = np.exp(-2j * np.pi * slip.turn / slip.order)
        take(received, rows)[:, slip.receiver] *= step if np.iscomplexobj(received) else step.real
    return frozen(received)


def _renumbered(data: RecordedSymbols, stretches: list[tuple[Slip, range]]) -> Array | None:
    """The points that would have arrived as these did, unless that would change their law."""
    numbers, steps = data.numbers.copy(), {}
    for slip, rows in stretches:
        stream = int(data.stream_of_column[slip.column])
        if stream not in steps:
            steps[stream] = _symmetry(data.constellations[stream], numbers[:, stream], slip.order)
        if (step := steps[stream]) is None:
            return None
        turned = np.arange(len(step))
        for _ in range(slip.turn):
            turned = step[turned]
        own = take(numbers, rows)[:, stream]
        own[:] = turned.take(own)
    return frozen(numbers)


def _symmetry(constellation: Constellation, numbers: Array, order: int) -> Array | None:
    """The permutation of one step, if each point was sent about as often as its image."""
    step = None if constellation.dimensions > 1 else _permutation(constellation.points, order)
    if step is None:
        return None
    counts = counts_of(numbers, len(step))
    misfit = ((counts - counts[step]) ** 2 / np.maximum(counts + counts[step], 1)).sum()
    return None if is_significant(misfit / 4, len(step)) else step


def _log_noise(data: RecordedSymbols) -> float:
    """Minus the log-likelihood of some rows under their own fit, up to a constant."""
    rows = spread_over(range(len(data)), SAMPLE)
    moments = Moments.of(data.signal(rows).view(float), data.real_received(rows))
    ridge = 1e-9 * np.diag(moments.covariance.diagonal()) + 1e-200 * np.eye(len(moments.mean))
    signal = slice(data.inputs)
    joint = moments.covariance + ridge
    return float(
        len(rows) * (np.linalg.slogdet(joint)[1] - np.linalg.slogdet(joint[signal, signal])[1]) / 2
    )
