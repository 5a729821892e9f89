"""The law of the sent symbols. A rate counts their entropy, so the data must bear that law out."""

from itertools import combinations

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.inputs.constellation import Constellation
from mixent.recordings.significance import contradicts, counts_of
from mixent.search.alphabets import real_points

_PAIRED_ROWS = 2048  # fewer than a test pattern's period, and enough to see one parity bit
_PAIRED_STREAMS = 32  # each stream is checked against this many of its neighbours


def as_sent(constellation: Constellation, numbers: Array, name: str) -> Constellation:
    """The constellation itself, or a copy with the measured frequencies if they contradict it."""
    counts = counts_of(numbers, len(constellation))
    used = counts[counts > 0]
    if len(used) == 1:
        raise InputError(f"{name} never changes, so it carries no data. Leave it out.")
    if not contradicts(counts, constellation.probabilities):
        return constellation
    if 2 * len(used) <= len(counts) and not contradicts(used, np.full(len(used), 1 / len(used))):
        raise InputError(
            f"{name} uses only {len(used)} of the {len(counts)} points of {constellation.name}, "
            f"each as often as the others. Give the constellation of {len(used)} points."
        )
    measured = counts / counts.sum()
    by_axis = _independent_axes(constellation, measured)
    is_product = abs(by_axis.sum() - 1) < 1e-9 and not contradicts(counts, by_axis)
    return Constellation(
        constellation.points,
        probabilities=by_axis if is_product else measured,
        labels=constellation.labels,
        name=constellation.name.removesuffix(", shaped") + ", as measured",
    )


def _independent_axes(constellation: Constellation, probabilities: Array) -> Array:
    """The product of the axes' own laws, which lets square QAM be summed one axis at a time."""
    product = np.ones(len(constellation))
    for axis in real_points(constellation, True).T:
        level = np.unique(axis, return_inverse=True)[1]
        product *= np.bincount(level, probabilities)[level]
    return product


def check_independent(numbers: Array) -> None:
    """Refuse streams that share data, whose entropies would be counted twice.

    For independent streams, the chance that two rows agree in both is the product of the chances
    that they agree in each. One shared bit doubles it.
    """
    first = numbers[:_PAIRED_ROWS].T.astype(np.int64)
    alone = [_equal_pairs(stream) for stream in first]
    pairs = first.shape[1] * (first.shape[1] - 1) / 2
    for a, b in combinations(range(len(first)), 2):
        if b - a > _PAIRED_STREAMS:
            continue
        expected = alone[a] * alone[b] / pairs
        if _equal_pairs(first[a] << 32 | first[b]) > 1.5 * expected + 8 * expected**0.5 + 10:
            raise InputError(
                f"Sent streams {a} and {b} are not independent, so their data would be counted "
                "twice. If one is a copy, leave it out. If they are one format of several "
                "dimensions, give its constellation. If a short pattern repeats, keep one period."
            )


def _equal_pairs(values: Array) -> float:
    counts = np.unique(values, return_counts=True)[1]
    return float(counts @ (counts - 1) / 2)
