"""The size and the tables of a filter's trellis."""

from collections.abc import Iterator

import numpy as np

from mixent.base.advice import AUTO, USE_AUTO, Advice
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.kernels.layout import CALL_WORK, LANES
from mixent.search.filters import Filter, FilterSet

STEP_WORK = 60  # what a symbol costs beyond its branches
_MOST_BRANCHES = 2**22  # in one step, whose tables then take about 100 MB
_CODE_BITS = 62  # of a state's number in a reduced trellis


def states_of(part: Filter) -> int:
    """Of the whole trellis."""
    return int(len(part.alphabet.points) ** part.memory)


def branches(part: Filter, states: int | None = None) -> int:
    """In one step of the trellis, if it keeps at most `states`."""
    return len(part.alphabet.points) * min(states_of(part), states or states_of(part))


def most_branches(sequence: FilterSet) -> float:
    """Of any filter's whole trellis, as a double."""
    return float(min(max(map(branches, sequence.filters)), 2**200))


def visited(part: Filter, states: int | None = None) -> float:
    """The paper's count: branches in the first len(taps) steps from a known state."""
    size = len(part.alphabet.points)
    return float(size * sum(min(size**k, states or size**k) for k in range(len(part.taps))))


def check_size(part: Filter, states: int | None = None) -> None:
    """Refuse a trellis that does not fit."""
    size = len(part.alphabet.points)
    if branches(part, states) > _MOST_BRANCHES:
        raise InputError(
            f"The trellis is too large for memory: it has {size}^{part.memory} states, and at most "
            f"{_MOST_BRANCHES // size:,} fit. Use "
            + AUTO
            + ", or "
            + Advice("BCJR(states=...)", "--method bcjr:states=...")
            + " with fewer."
        )
    if states and (size - 1).bit_length() * part.memory > _CODE_BITS:
        raise InputError(
            f"The trellis is too large: its {size}^{part.memory} states cannot be indexed. "
            + USE_AUTO
        )


def branch_means(part: Filter) -> Array:
    """(rows, branches), padded."""
    means = np.zeros((part.rows, 1))
    for echo in part.echoes:
        means = (means[:, :, None] + echo[:, None, :]).reshape(part.rows, -1)
    return np.pad(means, ((0, 0), (0, LANES)))


def branch_memory(part: Filter) -> Array:
    """One weight for each branch, padded for the kernels' strided loads."""
    return np.zeros(branches(part) + 2 * LANES * len(part.alphabet.points))


def first_state(part: Filter, sent: Array) -> Array:
    """The state that each block's first `memory` symbols make."""
    return np.asarray(sent[:, : part.memory] @ len(part.alphabet.points) ** np.arange(part.memory))


def spans(start: int, end: int, work: float) -> Iterator[tuple[int, int]]:
    """Runs of steps that take this `work` each, short enough for one call."""
    stride = max(1, int(CALL_WORK // work))
    return ((first, min(first + stride, end)) for first in range(start, end, stride))
