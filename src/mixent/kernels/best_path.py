"""The Viterbi algorithm, for a series whose state seldom changes."""

import numpy as np

from mixent.kernels.jit import kernel
from mixent.kernels.layout import Array


@kernel
def run(
    values: Array,
    weights: Array,
    least: float,
    penalty: float,
    totals: Array,
    starts: Array,
    best_starts: Array,
    states: Array,
) -> None:
    """Fill in the `states` with the highest total score, less `penalty` for each change.

    At time t, state k scores `weights[k] @ values[:, t]`, or `least` if that is more.
    `totals` and `starts`, which begin at 0, hold the score of the best path into each state and
    the time of its last change. `best_starts` holds that time for the best path to each time.
    """
    count = len(states)
    best = 0
    for time in range(count):
        changed, highest = totals[best] - penalty, -np.inf
        for state in range(len(weights)):
            if totals[state] < changed:
                totals[state], starts[state] = changed, time
            score = 0.0
            for term in range(len(values)):
                score += weights[state, term] * values[term, time]
            totals[state] += max(score, least)
            if totals[state] > highest:
                best, highest = state, totals[state]
        states[time], best_starts[time] = best, starts[best]
    stop = count
    while stop > 0:
        start = best_starts[stop - 1]
        for time in range(start, stop - 1):
            states[time] = states[stop - 1]
        stop = start
