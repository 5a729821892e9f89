"""The pairs of a window of a filter, drawn exactly on the trellis of their differences.

A window that sees only its own outputs leaves the first symbols free, and a tree must try every
difference of those. On a trellis, all that end in the same differences merge.
"""

import itertools

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import draw_uniforms
from mixent.methods.error_rates.differences import differences_of
from mixent.search.decisions import Decisions

_STREAM = 3 << 32


def difference_branches(one: Decisions, taps: int) -> float:
    """In one step of the trellis, for the decisions on one symbol."""
    each = np.isfinite(differences_of(one).log_mass).sum(axis=1)[one.levels.kind]
    return float(min(int(each.prod()) ** taps, 2**200))


class PairTrellis:
    """As `PairTree`, where the symbol in the middle is scored. Its `bound` is exact."""

    listed = 0.0

    def __init__(self, echoes: Array, one: Decisions, length: int) -> None:
        """`echoes`, (taps, rows, columns), act on the levels of one symbol."""
        self.table, self.kind, self.length = differences_of(one), one.levels.kind, length
        table, kind, self.memory = self.table, self.kind, len(echoes) - 1
        own = (np.flatnonzero(np.isfinite(table.log_mass[each])) for each in kind)
        self.classes = classes = np.array(list(itertools.product(*own)))  # (classes, levels)
        is_used = np.arange(table.steps.shape[2]) < one.levels.widths[:, None]
        steps, log_mass = (
            table.steps[kind, classes][:, is_used],
            table.log_mass[kind, classes].sum(1),
        )
        with np.errstate(divide="ignore"):
            self.log_wrong = np.log(table.wrong[kind, classes] @ one.level_share)
        received, start = np.zeros((1, echoes.shape[1])), np.zeros(1)
        for echo in echoes[::-1]:  # so that the newest symbol is a branch's last digit
            received = (received[:, None] + steps @ echo.T).reshape(-1, echoes.shape[1])
        for _ in range(self.memory):
            start = np.add.outer(start, log_mass).ravel()
        self.branch = log_mass - (received**2).sum(axis=1).reshape(len(start), -1) / 8
        self.ahead = np.zeros((length + 1, len(start)))  # the log-mass from each time and state on
        for time in range(length - 1, self.memory - 1, -1):
            logs = self.branch.reshape(len(classes), -1) + self.ahead[time + 1]
            self.ahead[time] = _log_sum(logs.reshape(len(start), -1) + self._scoring(time))
        start += self.ahead[self.memory]
        self.log_bound = float(_log_sum(start))
        self.start = np.exp(start - start.max()).cumsum()
        self.bound = float(np.exp(min(self.log_bound, 300)))

    def _scoring(self, time: int) -> Array | float:
        return self.log_wrong if time == self.length // 2 else 0.0

    def draw(self, keys: Array) -> tuple[Array, Array, Array]:
        count, states, levels = len(self.classes), len(self.start), self.length * len(self.kind)
        uniform = draw_uniforms(keys, self.length + levels, _STREAM)
        state = self.start.searchsorted(uniform[:, 0] * self.start[-1])
        path = list(np.unravel_index(state, (count,) * self.memory))
        for time in range(self.memory, self.length):
            following = state % (states // count)
            logs = self.branch[state] + self.ahead[time + 1].reshape(-1, count)[following]
            logs += self._scoring(time)
            running = np.exp(logs - logs.max(axis=1, keepdims=True)).cumsum(axis=1)
            path.append((running < uniform[:, time, None] * running[:, -1:]).sum(axis=1))
            state = following * count + path[-1]
        classes, kind = self.classes[np.transpose(path)], np.tile(self.kind, self.length)
        known = self.table.pairs_in(kind, classes.reshape(-1, levels), uniform[:, self.length :]).mT
        log_weight = min(self.log_bound, 300) - self.log_wrong[path[self.length // 2]]
        return np.zeros(len(keys), np.int64), known, log_weight


def _log_sum(logs: Array) -> Array:
    """Over the last axis. The floor spares exp its slow underflow."""
    top = logs.max(axis=-1)
    return np.asarray(top + np.log(np.exp((logs - top[..., None]).clip(-700)).sum(axis=-1)))
