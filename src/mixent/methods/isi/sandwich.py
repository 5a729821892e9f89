"""The sandwich along a sequence, for filters whose trellis is too large.

Both runs bound the information of a lone block with its whole tail. Per symbol that is at least
the rate, and at most the rate plus the filter's edge over the block's length. Where that calls
for long blocks, three runs on a short one bound the rate with no such term.
"""

import math
from functools import partial
from typing import NamedTuple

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
from mixent.methods.sandwich.runs import CONDITIONAL, FREE, run_both, search_cost, survivor_counts
from mixent.metrics.information import INFORMATION
from mixent.sampling.sampler import Samples
from mixent.sampling.settings import Settings
from mixent.search.banded_tree import BandedTree, banded_tree, factoring_work, longest_block
from mixent.search.filters import Filter, FilterSet

_LOUDEST = 1e5  # past this gain, rounding would show in the factor of A^T A + I
_ROUNDING = 1e-12  # nats per symbol
_BLOCK_WORK = 2e8  # the most for one block, which is one call of the kernel
_MOST_BLOCK_WORK = 10 * _BLOCK_WORK  # where K or the constellation leaves no choice
_LEAST_BLOCKS = 200  # that the work limit must pay for, at the usual K
_USUAL_K, _USUAL_GAP = 64, 0.004  # and about the nats per symbol that it leaves on a hard filter
_FIXED_EFFORTS = 5
_COLUMN_WORK, _ENTRY_WORK = 30, 0.25  # to draw a column, and for each entry of L in it
_SHORTER = 6  # times, for a block that pays for no edge
_HEADS, _MEMORIES_IN_HEAD = 12, 2  # such a block holds this many heads, of at least this length
_UNSEARCHED = 3  # heads that follow it


class SequenceSearch(Path[SequenceProblem]):
    name = "Sandwich search along the sequence"
    kind = SequenceProblem
    methods = ("sandwich",)

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield problem.quantity == INFORMATION, "it gives only the mutual information"
        yield shares_look_ahead(problem)

    def cost(self, problem: SequenceProblem) -> float:
        return SYMBOLS * SEARCH_WORK

    def set_up_work(self, problem: SequenceProblem) -> float:
        length, head = _lengths(problem)
        symbols = length + head * (_HEADS + _UNSEARCHED + 1)
        return sum(factoring_work(part, symbols) for part in problem.sequence.filters)

    def prepare(self, problem: SequenceProblem) -> Prepared:
        given = problem.sequence, problem.settings, problem.method_as(Sandwich).k
        length, head = _lengths(problem)
        return ShortBlocks(*given, head) if head else LoneBlocks(*given, length)


def _lengths(problem: SequenceProblem) -> tuple[int, int]:
    """Of a block, and of its head if it has one."""
    filters, settings, k = problem.sequence.filters, problem.settings, problem.method_as(Sandwich).k
    step = sum(_step_work(part, k or _USUAL_K) for part in filters)
    by_memory = min(map(longest_block, filters))
    most = min(min(settings.budget / _LEAST_BLOCKS, _BLOCK_WORK) / step, by_memory)
    edge = sum(part.copies * part.edge_of(int(most)) for part in filters)
    # Beyond the length at which its ends cost as much as its pruning, K is the better buy.
    balance = settings.budget / (_LEAST_BLOCKS * step * _USUAL_GAP)
    is_free = not (k or settings.samples)
    length, short = (
        block_length(ends, settings, min(most, math.sqrt(ends * balance)) if is_free else most)
        for ends in (edge, edge / _SHORTER)
    )
    head = max(short // _HEADS, _MEMORIES_IN_HEAD * filters[0].memory)
    is_short = _HEADS * head <= min(length, block_length(edge, settings, np.inf) / 2)
    if is_short and (_HEADS + _UNSEARCHED) * head <= by_memory:
        return _HEADS * head, head
    return length, 0


def shares_look_ahead(problem: SequenceProblem) -> tuple[bool, str]:
    """What both searches along a sequence assume of the caller's method."""
    is_shared = problem.method_as(Sandwich).look_ahead in ("auto", "shared")
    return is_shared, AN_ISI_CHANNEL + " takes no fitted look-ahead"


class _Bounds(NamedTuple):
    """Per symbol, for each block."""

    lower: Array
    upper: Array
    controls: list[Array]
    log_prior: Array
    nodes: Array


class LoneBlocks(SequenceSampler):
    def __init__(self, sequence: FilterSet, settings: Settings, k: int | None, length: int) -> None:
        self.length = length
        size_of = partial(information_event, length=length)
        super().__init__(sequence, settings, size_of, length * (LEVEL_WORK + _COLUMN_WORK))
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
        part, (found, work) = self.damped[number], self._search(number, keys, self.ks[effort])
        # No rate passes the entropy, and a run that has lost the sent path would swamp the rest.
        entropy = self.search[number].levels.entropy / self.length
        upper = np.minimum(found.upper + _ROUNDING, entropy + LOST)
        upper = np.full(len(keys), entropy) if self.damping[number] < 1 else upper
        controls = found.controls + [found.log_prior + entropy] * part.is_shaped
        bounds, nodes = [found.lower - _ROUNDING, upper], found.nodes * len(part.taps)
        return Samples(bounds, controls, nodes, work + self.overhead[number])

    def _search(self, number: int, keys: Array, k: int) -> tuple[_Bounds, Array]:
        """Also gives the work."""
        search, length = self.search[number], self.length
        noise = draw_noise(self.damped[number], keys, search.outputs)
        targets, sent = search.from_draws(draw_levels(search.levels, keys), noise)
        runs = run_both(search.trees, search.levels, targets, keys, k, reach=search.reach)
        gaussian = sent.gaussian_density
        lower, upper = gaussian - runs.conditional - self.edges[number], gaussian - runs.free
        each = [gaussian / length], sent.log_prior / length, runs.nodes / length
        return _Bounds(lower / length, upper / length, *each), runs.work


class ShortBlocks(LoneBlocks):
    """From above: each symbol that is added to a lone block adds at least the rate. So the ends
    cancel between the block and its head.

    From below: given the past alone, the block carries exactly its length times the rate. The
    conditional run bounds that even with a wrong likelihood, and takes the future as Gaussian.
    """

    def __init__(self, sequence: FilterSet, settings: Settings, k: int | None, head: int) -> None:
        super().__init__(sequence, settings, k, _HEADS * head)
        self.rare_event_size *= _HEADS / (_HEADS - 1)
        self.heads = [banded_tree(part, head) for part in self.damped]
        self.blind = [banded_tree(part, self.length, _UNSEARCHED * head) for part in self.damped]

    def _search(self, number: int, keys: Array, k: int) -> tuple[_Bounds, Array]:
        blind, length = self.blind[number], self.length
        symbols = draw_levels(blind.whole, keys)
        noise = draw_noise(self.damped[number], keys, blind.outputs)

        def run(search: BandedTree, sides: tuple[int, int]) -> Array:
            targets, sent = search.from_draws(symbols, noise)
            given = search.trees, search.levels, targets, keys
            runs, gaussian = (
                run_both(*given, k, reach=search.reach, sides=sides),
                sent.gaussian_density,
            )
            information = gaussian - (runs.free if sides == FREE else runs.conditional)
            return np.array([information, gaussian, sent.log_prior, runs.nodes, runs.work])

        below, lone = run(blind, CONDITIONAL), run(self.search[number], FREE)
        head = run(self.heads[number], CONDITIONAL)
        lower, first, log_prior = below[:3] / length
        upper, second = (lone - head)[:2] / (length - length // _HEADS)
        nodes, work = (below + lone + head)[3:]
        return _Bounds(lower, upper, [first, second], log_prior, nodes / length), work


def _step_work(part: Filter, k: int) -> float:
    """About what both runs spend on one symbol."""
    return float(2 * (k * part.levels("split").sizes + LEVEL_WORK).sum())
