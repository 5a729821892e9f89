"""The likeliest symbols of blocks, on a filter's whole trellis."""

import math
from typing import NamedTuple

from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import Array


class Memory(NamedTuple):
    scores: Array  # (states,)
    branches: Array  # (branches,) the newest symbol times the states, plus the state before
    oldest: Array  # (times, states) the symbol that the best path into each state has just dropped


@kernel
def run(
    means: Array, log_prior: Array, received: Array, ends: Array, memory: Memory, symbols: Array
) -> None:
    """Fill in `symbols`, (blocks, times), between each block's two `ends`, or any if they are -1.

    `means` is (rows, branches), and `received` is (blocks, times, rows).
    """
    scores, size, states = memory.scores, len(log_prior), len(memory.scores)
    for block in range(len(received)):
        first, last = ends[block, 0], ends[block, 1]
        for state in range(states):
            scores[state] = 0.0 if first < 0 or state == first else -math.inf
        for time in range(received.shape[1]):
            _advance(means, log_prior, received[block, time], memory, memory.oldest[time])
        if last < 0:
            last = 0
            for state in range(states):
                last = state if scores[state] > scores[last] else last
        for time in range(received.shape[1] - 1, -1, -1):
            branch = last * size + int(memory.oldest[time, last])
            symbols[block, time], last = branch // states, branch % states


@step
def _advance(means: Array, log_prior: Array, output: Array, memory: Memory, oldest: Array) -> None:
    scores, branches, size = memory.scores, memory.branches, len(log_prior)
    for symbol in range(size):
        own = branches[symbol * len(scores) :]
        for state in range(len(scores)):
            own[state] = scores[state] + log_prior[symbol]
    for row in range(len(output)):
        value, mean = output[row], means[row]
        for branch in range(len(branches)):
            branches[branch] -= 0.5 * (value - mean[branch]) ** 2
    for state in range(len(scores)):
        own, best, top = branches[state * size :], 0, -math.inf
        for dropped in range(size):
            best, top = (dropped, own[dropped]) if own[dropped] > top else (best, top)
        scores[state], oldest[state] = top, best
