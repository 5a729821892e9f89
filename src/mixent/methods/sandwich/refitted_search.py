"""Searches in which every path has its own look-ahead, refitted after each block of levels.

Two runs go down the tree side by side, so that they share their matrix products. The look-ahead
only decides who survives. A leaf's weight is its exact score plus its boost, however poor the fit.
"""

from typing import NamedTuple

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import LANES
from mixent.methods.sandwich.stages import Stage, StagedChannel
from mixent.search.levels import Levels

CONDITIONAL, UPPER = 0, 1
"""The run conditioned on keeping the sent path, and the one that keeps it at its own weight."""
RUNS = CONDITIONAL, UPPER

FIRST_STEPS = 12  # of expectation propagation at the root
_STEPS, _SHORT_BLOCK = 3, 4  # after each block, or one less if it has no more levels than this
_HALVING_K = 32  # above this, the upper bound is the closer one, and its run keeps half
_FIRST_DAMPING, _DAMPING = 0.4, 0.6  # longer strides sometimes lock on to a wrong vector
_LEAST_PRECISION = 0.3  # keeps the posterior proper on a singular channel
_MOST_PRECISION = 20.0  # over the squared spacing of the points: as sure as a fit need be
_REACH = 10.0  # how far beyond the outermost point a stand-in may be centred
_LEAST_SHARE = 0.1  # of a survivor's fair share of the weight; lighter paths are thinned


def survivors(k: int, leaves: int) -> tuple[int, int]:
    """Of each run. A K that holds the whole tree keeps both exact."""
    return k, k if k >= leaves else max(k // 2, min(k, _HALVING_K))


def later_steps(levels: int, stages: int) -> int:
    """Of expectation propagation, at each stage after the first."""
    return _STEPS - (levels <= _SHORT_BLOCK * stages)


class Leaves(NamedTuple):
    """The survivors of all runs."""

    run: Array  # (leaves,)
    symbols: Array  # (levels, leaves) in search order
    boost: Array  # (leaves,) minus the log of the probability of having survived
    nodes: int
    paths: Array  # (stages,) how many were refitted at each


class _Paths(NamedTuple):
    """The last axis is the path. Rows of `matched` and `shift` are the undecided columns."""

    run: Array
    symbols: Array
    boost: Array
    score: Array  # of the decided levels
    matched: Array  # A^T (z - A x), with 0 in x for the undecided columns
    precision: Array
    shift: Array

    def take(self, which: Array) -> "_Paths":
        return _Paths(*(field.take(which, axis=-1) for field in self))


class RefittedSearch:
    """The runs on one channel."""

    def __init__(self, channel: StagedChannel, levels: Levels) -> None:
        self.channel, self.tables, self.leaves = channel, levels.tables, levels.leaves
        self.most_precision = _MOST_PRECISION / min(float(levels.spacings.min()), 2.0) ** 2
        self.steps = later_steps(len(levels), len(channel.stages))
        self.reach = float(np.abs(self.tables.points).max()) + _REACH

    def run(self, matched: Array, sent: Array, key: np.uint64, k: int) -> Leaves:
        """Search with up to k survivors per run, given the column A^T z and the sent symbols."""
        count = len(RUNS)
        paths = _Paths(
            run=np.array(RUNS),
            symbols=np.zeros((0, count), np.int32),
            boost=np.zeros(count),
            score=np.zeros(count),
            matched=np.repeat(matched * self.channel.scale**2, count, axis=1),
            precision=np.ones(count),
            shift=np.zeros((len(matched), count)),
        )
        on_sent, nodes, sizes = list(RUNS), 0, []
        for stage in self.channel.stages:
            edges = np.searchsorted(paths.run, range(count + 1)).tolist()
            roots, paths = self._refit(stage, paths)
            kind, origin = self.channel.kind[stage.levels], sent[stage.levels]
            chosen, before = [], 0
            for run, most in zip(RUNS, survivors(k, self.leaves), strict=True):
                search = kernels.block_search.Run(
                    first=edges[run],
                    end=edges[run + 1],
                    sent=on_sent[run],
                    k=most,
                    least_share=_LEAST_SHARE / most,
                    is_conditional=run == CONDITIONAL,
                    key=key,
                    position=run * len(sent) + stage.levels.start,
                )
                memory = self._memory(stage, most)
                kept, place, seen = kernels.block_search.run(
                    kind, origin, self.tables, roots, search, memory
                )
                on_sent[run], before, nodes = before + place, before + kept, nodes + seen
                half = len(kind) % 2, slice(kept)
                chosen.append((memory.root[half], memory.boost[half], memory.symbols[half]))
            parent, boost, symbols = map(np.concatenate, zip(*chosen, strict=True))
            paths = self._decide(stage, paths.take(parent)._replace(boost=boost), symbols.T)
            sizes.append(edges[-1])
        return Leaves(paths.run, paths.symbols, paths.boost, nodes, np.array(sizes))

    def _refit(self, stage: Stage, paths: _Paths) -> tuple["kernels.block_search.Roots", _Paths]:
        """Each path's guess at its subtree's mass, and the stand-ins for its children to go on."""
        module, kind = kernels.cavities, self.channel.kind[stage.levels.start :]
        count = -(-len(paths.run) // LANES) * LANES
        if count > len(paths.run):
            paths = paths.take(np.arange(count) % len(paths.run))
        steps, damping = (
            (self.steps, _DAMPING) if stage.levels.start else (FIRST_STEPS, _FIRST_DAMPING)
        )
        update = module.Update(damping, _LEAST_PRECISION, self.most_precision, self.reach)
        scratch = {
            "correction": np.empty((len(kind), count)),
            "strength": np.empty(paths.shift.shape),
            "evidence": np.empty(paths.shift.shape),
            "totals": np.empty((2, count)),
            "weights": np.empty(self.tables.points.shape[1] * LANES),
        }
        for _ in range(steps):
            pull, sharpness = paths.matched + paths.shift, stage.power + paths.precision
            rotated = stage.directions.T @ pull
            rotated /= sharpness
            by_band = 1 / (stage.band_power + paths.precision)
            mean, variance = stage.directions @ rotated, stage.band_share @ by_band
            now = module.Gaussians(paths.precision, paths.shift, mean, variance)
            new = module.Refit(np.empty(count), np.empty_like(mean), **scratch)
            module.refit(kind, self.tables, now, update, new)
            paths = paths._replace(precision=new.precision, shift=new.shift)

        gaussian = (np.einsum("cp,cp->p", pull, mean) - np.log(sharpness).sum(axis=0)) / 2
        log_weight = paths.boost + paths.score + gaussian + new.correction.sum(axis=0)
        size = stage.columns.stop - stage.columns.start
        factor = np.linalg.cholesky((by_band.T @ stage.band_block).reshape(count, size, size))
        return kernels.block_search.Roots(
            log_weight, paths.boost, now.precision, now.shift, new.correction, mean, factor
        ), paths

    def _decide(self, stage: Stage, paths: _Paths, symbols: Array) -> _Paths:
        """Give the paths the block's symbols, (levels, paths)."""
        x = self.channel.coordinates(symbols, stage)
        taken, size = self.channel.gram[stage.columns.start :, stage.columns] @ x, len(x)
        log_prior = self.tables.log_prior[self.channel.kind[stage.levels, None], symbols]
        fit = (paths.matched[:size] - taken[:size] / 2) * x
        return paths._replace(
            symbols=np.concatenate([paths.symbols, symbols]),
            score=paths.score + log_prior.sum(axis=0) + fit.sum(axis=0),
            matched=paths.matched[size:] - taken[size:],
            shift=paths.shift[size:],
        )

    def _memory(self, stage: Stage, k: int) -> "kernels.block_search.Paths":
        capacity = k + 2  # the sent path, and one that rounding lets through
        _, symbols, width = self.tables.points.shape
        return kernels.block_search.Paths(
            root=np.empty((2, capacity), np.int64),
            log_weight=np.empty((2, capacity)),
            boost=np.empty((2, capacity)),
            symbols=np.empty((2, capacity, stage.levels.stop - stage.levels.start), np.int32),
            mean=np.empty((2, capacity, stage.columns.stop - stage.columns.start)),
            child_log=np.empty(symbols * capacity),
            child_weight=np.empty(symbols * capacity),
            surprise=np.empty(width),
        )
