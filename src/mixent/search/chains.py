"""Every level's marginal, from Markov chains on the posterior.

In strong noise the posterior is spread over far more inputs than a search can keep, while a chain
moves through it freely. One chain starts at the sent symbols, which are a draw from the posterior,
so its marginals have no bias however slowly it moves. The other knows only the outputs. So the two
bound a quantity as the sandwich's runs do, and they meet as the chains grow.
"""

from functools import lru_cache

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import CALL_WORK, LANES, aligned_zeros
from mixent.search.alphabets import Alphabet
from mixent.search.levels import Levels

SWEEPS = 8 * 2 ** np.arange(11)
"""By effort."""

HEDGE = 0.01
"""Over the sweeps: how much of a marginal the chain that knows only the outputs may have lost."""

FREE_KEY = 2**43
"""The child of a sample's key that moves that chain."""

_FRESH = 0.1  # of the steps draw a symbol anew, and the others reflect it within its law
_SETTLING = 8  # a chain that starts at no symbols takes this part of its sweeps to settle
_LEVEL_WORK, _POINT_WORK, _BAND_WORK = 1.0, 0.35, 0.025  # of one step of one chain


class Chains:
    """For the Gram matrix of one channel, in which columns over `band` apart are orthogonal.

    The first and the last `margin` levels get no marginals.
    """

    def __init__(self, levels: Levels, gram: Array, band: int, margin: int = 0) -> None:
        tables, is_own = levels.tables, levels.level_of_column[:, None] == levels.level_of_column
        points = levels.column_points
        energy = np.add.reduceat(points * (gram * is_own @ points), levels.first_column)
        order = np.zeros(tables.log_prior.shape, np.int64)
        for kind, alphabet in enumerate(levels.alphabets):
            order[kind, : len(alphabet.points)] = np.lexsort(alphabet.points.round(9).T)
        columns = np.append(levels.first_column, levels.columns)
        score = tables.log_prior[levels.kind] - energy / 2
        given = score, gram * ~is_own, band, order, margin, _FRESH
        self.levels, self.model = levels, kernels.gibbs.Model(levels.kind, columns, *given)

    def __call__(self, keys: Array, field: Array, x: Array, symbols: Array, sweeps: int) -> Array:
        """(samples, levels, symbols). `field` is A^T z, and `symbols` are -1 if `x` is no point."""
        levels, model, module = self.levels, self.model, kernels.gibbs
        groups, size = -(-len(keys) // LANES), int(levels.sizes.max())

        def in_lanes(rows: Array) -> Array:
            lanes = aligned_zeros(groups, rows.shape[1] * LANES)
            lanes[:] = np.resize(rows, (groups, LANES, rows.shape[1])).mT.reshape(groups, -1)
            return lanes

        laws = aligned_zeros(groups, len(levels) - 2 * model.first_scored, size * LANES)
        lanes = np.resize(keys, (groups, LANES)), *map(in_lanes, (field, x, symbols)), laws
        sizes = len(levels), int(levels.widths.max()), size
        memory = module.Memory(*(aligned_zeros(each * LANES) for each in sizes))
        settling, chains = sweeps // _SETTLING * int(symbols[0, 0] < 0), module.Chains(*lanes)
        stride = max(int(CALL_WORK / (len(keys) * len(levels) * (size + model.band / 8))), 1)
        for first in range(0, sweeps, stride):
            span = first, settling, min(first + stride, sweeps)
            module.run(model, levels.tables, chains, span, memory)
        by_sample = laws.reshape(groups, -1, LANES).mT.reshape(groups * LANES, -1, size)
        return np.asarray(by_sample[: len(keys)] / (sweeps - settling))


def sweep_work(levels: Levels, coupled: Array | int) -> Array:
    """Of one chain, where each column is coupled to this many."""
    points = levels.sizes @ levels.widths
    return np.asarray(
        _LEVEL_WORK * len(levels) + _POINT_WORK * points + _BAND_WORK * levels.columns * coupled
    )


@lru_cache(maxsize=64)
def joining_step(alphabet: Alphabet) -> float:
    """The longest of the steps between neighbours that join all its points, as they are sent."""
    rest, longest = alphabet.points @ alphabet.basis.T, 0.0
    apart = np.where(np.arange(len(rest)) > 0, np.inf, 0)
    while len(rest):  # Prim's tree, since SciPy's takes longer to import than most runs take
        is_left = np.arange(len(rest)) != (nearest := apart.argmin())
        longest = max(longest, apart[nearest])
        apart = np.minimum(apart, ((rest - rest[nearest]) ** 2).sum(axis=1))[is_left]
        rest = rest[is_left]
    return float(longest**0.5)
