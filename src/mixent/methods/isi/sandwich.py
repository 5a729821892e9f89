"""The sandwich along a sequence, for filters whose trellis is too large.

Both runs bound the information of a lone block with its whole tail. Per symbol that is at least
the rate, and at most the rate plus the filter's edge over the block's length.
"""

import numpy as np

from mixent.base.advice import AN_ISI_CHANNEL, RAISE_K, RAISE_WORK_OR_TOL
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.kernels.layout import LEVEL_WORK
from mixent.methods.isi.problem import SEARCH_WORK, SYMBOLS, SequenceProblem
from mixent.methods.isi.sampler import (
    BLOCK_DOUBLES,
    LOST,
    SequenceSampler,
    block_length,
    draw_levels,
    draw_noise,
    information_event,
)
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path
from mixent.methods.sandwich.method import Sandwich
from mixent.methods.sandwich.runs import run_both, search_cost, survivor_counts
from mixent.metrics.information import INFORMATION
from mixent.sampling.sampler import Samples
from mixent.sampling.settings import Settings
from mixent.search.banded_tree import banded_tree, longest_block
from mixent.search.filters import Filter, FilterSet

_LOUDEST = 1e5  # past this gain, rounding would show in the factor of A^T A + I
_ROUNDING = 1e-12  # nats per symbol
_BLOCK_WORK = 2e8  # the most for one block, which is one call of the kernel
_MOST_BLOCK_WORK = 10 * _BLOCK_WORK  # where K or the constellation leaves no choice
_LEAST_BLOCKS = 200  # that the work limit must pay for, at the usual K
_USUAL_K = 64
_FIXED_EFFORTS = 5
_COLUMN_WORK, _ENTRY_WORK = 30, 0.25  # to draw a column, and for each entry of L in it


class SequenceSearch(Path[SequenceProblem]):
    name = "Sandwich search along the sequence"
    kind = SequenceProblem
    methods = ("sandwich",)

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield problem.quantity == INFORMATION, "it gives only the mutual information"
        yield shares_look_ahead(problem)

    def cost(self, problem: SequenceProblem) -> float:
        return SYMBOLS * SEARCH_WORK

    def prepare(self, problem: SequenceProblem) -> Prepared:
        return SequenceSandwich(problem.sequence, problem.settings, problem.method_as(Sandwich).k)


def shares_look_ahead(problem: SequenceProblem) -> tuple[bool, str]:
    """What both searches along a sequence assume of the caller's method."""
    is_shared = problem.method_as(Sandwich).look_ahead in ("auto", "shared")
    return is_shared, AN_ISI_CHANNEL + " takes no fitted look-ahead"


class SequenceSandwich(SequenceSampler):
    def __init__(self, sequence: FilterSet, settings: Settings, k: int | None) -> None:
        step = sum(_step_work(part, k or _USUAL_K) for part in sequence.filters)
        by_memory = min(map(longest_block, sequence.filters))
        most = min(min(settings.budget / _LEAST_BLOCKS, _BLOCK_WORK) / step, by_memory)
        edge = sum(part.copies * part.edge_of(int(most)) for part in sequence.filters)
        self.length = block_length(edge, settings, most)
        super().__init__(sequence, settings, lambda p: information_event(p, settings, self.length))
        self.damping = [_LOUDEST / max(p.loudest_echo, _LOUDEST) for p in self.filters]
        self.damped = [p.scaled(x) for p, x in zip(self.filters, self.damping, strict=True)]
        self.search = [banded_tree(part, self.length) for part in self.damped]
        counts = [survivor_counts(search.levels, k, search.reach) for search in self.search]
        # With `samples` the loop would raise K against the edge, which no K closes.
        self.ks = min(counts, key=len)[: _FIXED_EFFORTS if settings.samples else None]
        self.overhead = [
            s.levels.columns * (_COLUMN_WORK + _ENTRY_WORK * s.reach) for s in self.search
        ]
        self.edges = [part.edge_of(self.length) for part in self.damped]
        runs = [sum(2 * search_cost(s.levels, each) for s in self.search) for each in self.ks]
        if runs[0] > _MOST_BLOCK_WORK:
            raise InputError(
                "Even one block of symbols takes too much work on this filter. Lower k, or use a "
                "smaller constellation."
            )
        efforts = max(1, sum(cost <= _BLOCK_WORK for cost in runs))
        self.costs = np.array([runs[:efforts]]) + sum(self.overhead)
        self.footprint = BLOCK_DOUBLES * (self.length + self.filters[0].memory)
        self.advice = RAISE_K if k else RAISE_WORK_OR_TOL

    def block(self, number: int, keys: Array, effort: int) -> Samples:
        part, search = self.damped[number], self.search[number]
        levels, noise = search.levels, draw_noise(part, keys, self.length + part.memory)
        targets, sent = search.from_draws(draw_levels(levels, keys), noise)
        runs = run_both(search.trees, levels, targets, keys, self.ks[effort], reach=search.reach)
        lower = (sent.gaussian_density - runs.conditional - self.edges[number]) / self.length
        lower -= _ROUNDING
        upper = (sent.gaussian_density - runs.free) / self.length + _ROUNDING
        # No rate passes the entropy, and a run that has lost the sent path would swamp the rest.
        entropy = levels.entropy / self.length
        is_damped = self.damping[number] < 1
        upper = np.full(len(keys), entropy) if is_damped else np.minimum(upper, entropy + LOST)
        controls = [sent.gaussian_density / self.length]
        if part.is_shaped:
            controls.append(sent.log_prior / self.length + entropy)
        work = runs.work + self.overhead[number]
        return Samples([lower, upper], controls, runs.nodes * len(part.taps) / self.length, work)


def _step_work(part: Filter, k: int) -> float:
    """About what both runs spend on one symbol."""
    return float(2 * (k * part.levels("split").sizes + LEVEL_WORK).sum())
