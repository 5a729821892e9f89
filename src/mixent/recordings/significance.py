"""Whether what a recording shows is more than chance."""

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.rows import RUN, runs_in, take

_FALSE_ALARMS = 1e-3  # how often a true simpler model is given up, which costs little
RARELY = 1e-4  # how often chance may pass for a fault


def is_significant(
    log_likelihood_ratio: float, parameters: float, false_alarms: float = _FALSE_ALARMS
) -> bool:
    """Whether a model with this many more parameters fits better than it would by chance."""
    from scipy.special import chdtri

    return bool(2 * log_likelihood_ratio > chdtri(max(parameters, 1), false_alarms))


def counts_of(numbers: Array, size: int) -> Array:
    """How often each of `size` numbers occurs."""
    counts = np.zeros(size, np.int64)
    for rows in runs_in(range(len(numbers))):
        counts += np.bincount(take(numbers, rows), minlength=size)
    return counts


def contradicts(counts: Array, probabilities: Array) -> bool:
    """Whether these counts are unlikely under these probabilities."""
    seen = counts > 0
    if not probabilities[seen].all():
        return True
    ratio = counts[seen] @ np.log(counts[seen] / (counts.sum() * probabilities[seen]))
    # Chance adds up to a sixth more for a point that is expected only a few times.
    expected = np.maximum(counts.sum() * probabilities[probabilities > 0], 2)
    return is_significant(float(ratio), float((1 + 1 / (3 * expected)).sum()) - 1)


def dependence(values: Array, groups: Array) -> float:
    """The log-likelihood gained by giving each group its own frequencies of some small numbers."""
    from scipy.special import xlogy

    kinds, count = int(values.max()) + 1, int(groups.max()) + 1
    table = counts_of(groups * np.intp(kinds) + values, kinds * count).reshape(count, kinds)
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / len(values)
    return float(xlogy(table, table / np.maximum(expected, 1e-300)).sum())


def energy(values: Array) -> Array:
    """The squared size of each."""
    return np.asarray(values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2)


def locally_explained(signal: Array, values: Array, *sizes: int) -> float:
    """The share of the values' energy that follows the signal with one gain for each block.

    It is the most for any of the `sizes`, which are multiples of the first, or 0 if it is chance.
    """
    blocks, total = [], 0.0
    for rows in runs_in(range(len(signal)), sizes[0] * max(RUN // sizes[0], 1)):
        x, y, starts = take(signal, rows), take(values, rows), np.arange(0, len(rows), sizes[0])
        powers, energies = energy(x), energy(y)
        each = y * x.conj(), powers * energies, powers
        blocks.append([np.add.reduceat(own, starts) for own in each])
        total += float(energies.sum())
    finest, shares = list(map(np.concatenate, zip(*blocks, strict=True))), [0.0]
    for size in sizes:
        starts = np.arange(0, len(finest[0]), size // sizes[0])
        sums, chance, power = (np.add.reduceat(own, starts) for own in finest)
        sums, chance, power = (own[chance > 0] for own in (energy(sums), chance, power))
        if is_significant(float((sums / chance).sum()) / 2, len(sums), RARELY):
            shares.append(float(((sums - chance) / power).sum() / total))
    return max(shares)
