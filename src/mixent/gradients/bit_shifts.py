"""Calling the kernel that reads the GMI's gradient from the leaves of a run."""

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import Targets, aligned_zeros, make_beam
from mixent.search.search_trees import SearchTrees

_LEAST_SHARE = 1e-3  # of a leaf's fair share of the weight; a bit value rarer than that may be lost


def bit_shifts(search: SearchTrees, targets: Targets, keys: Array, k: int) -> Array:
    """The sum over the sent bits of E[x | z, bit] - E[x | z], from k leaves: (samples, columns)."""
    levels = search.levels
    bits = np.array([alphabet.labels.shape[1] for alphabet in levels.alphabets])
    labels = np.zeros((len(bits), bits.max(), levels.sizes.max()), np.uint8)
    for own, alphabet in zip(labels, levels.alphabets, strict=True):
        own[: alphabet.labels.shape[1], : len(alphabet.labels)] = alphabet.labels.T
    beam = make_beam(k, levels.tables, levels.columns)
    table = len(levels), beam.capacity
    pruning = kernels.sandwich.Pruning(
        k,
        _LEAST_SHARE / k,
        aligned_zeros(2 * beam.capacity),
        np.empty(table),
        np.zeros(len(levels), np.int64),
    )
    leaves = kernels.leaves.Leaves(np.empty(table, np.uint32), *np.empty((2, beam.capacity)))
    searched, shifts = np.empty((2, len(keys), levels.columns))
    kernels.leaves.run(
        search.trees, levels.tables, labels, bits, targets, keys, beam, pruning, leaves, searched
    )
    np.put_along_axis(shifts, levels.columns_in(search.order)[targets.tree], searched, axis=1)
    return shifts
