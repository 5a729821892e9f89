"""A quantity of a channel with memory, from each symbol's exact posterior in a block.

A block is decoded twice. With the states at its two ends revealed, the posterior knows more than
that of the endless sequence, and its loss is too low. With the block's outputs alone it knows
less, and its loss is too high. Away from the ends the two meet, as fast as the filter forgets.
"""

import numpy as np

from mixent import kernels
from mixent.base.advice import RAISE_TOL, USE_AUTO
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.kernels.layout import BLOCK, CALL_WORK, LANES, aligned_zeros
from mixent.methods.isi import trellis
from mixent.methods.isi.bcjr import BCJR
from mixent.methods.isi.problem import SYMBOLS, SequenceProblem
from mixent.methods.isi.sampler import BLOCK_DOUBLES, SequenceSampler, draw_block
from mixent.methods.isi.symbols import exact_mean_over_time, filter_range, sequence_range
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Samples
from mixent.sampling.settings import Settings
from mixent.search.filters import Filter, FilterSet

_MOST_ADDED = 12  # to twice the memory, in the symbols at each end that are at first not scored
_MARGINS = 5  # in one block
_PASSES = 4  # forward and backward, twice
_EFFORTS = 8  # each doubles the block
_USUAL_MASSES, _MOST_MASSES = 2**23, 2**26  # states times the length of a block
_RING_DOUBLES = 2**24  # of the forward masses that are kept at once
_MOST_COMPARED = 2**16  # branches among which equal ones are looked for
_DIGITS = 12  # in deviations of the noise, to which equal outputs agree
_BRANCH_WORK, _KIND_WORK, _SYMBOL_WORK = 0.25, 0.5, 40  # in each step of a block


class TrellisPosteriors(Path[SequenceProblem]):
    name = "Forward and backward recursion"
    kind = SequenceProblem
    methods = ("bcjr",)

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        quantity = problem.quantity
        yield quantity.needs_marginals and quantity.has_sample, "it gives only symbols' posteriors"
        is_exact = problem.method_as(BCJR).keeps_all_states(problem.sequence)
        yield is_exact, "a backward pass needs all states"

    def cost(self, problem: SequenceProblem) -> float:
        return SYMBOLS * trellis.most_branches(problem.sequence)

    def prepare(self, problem: SequenceProblem) -> Prepared:
        return ForwardBackward(problem.sequence, problem.settings, problem.quantity)


class ForwardBackward(SequenceSampler):
    """A block's mean loss is bounded, so a rare event may be as large as the whole block."""

    advice = "The filter's memory outlasts the longest block that can be simulated. " + RAISE_TOL
    merges_branches = True

    def __init__(self, sequence: FilterSet, settings: Settings, quantity: Quantity) -> None:
        super().__init__(
            sequence, settings, lambda part, _: np.ptp(filter_range(quantity, part)), 1
        )
        least, most = sequence_range(quantity, sequence)
        self.sample_range, self.quantity = (least, most), quantity
        memory = sequence.filters[0].memory
        self.margin = 2 * memory + min(4 * memory + 1, _MOST_ADDED)
        length, widest = _MARGINS * self.margin, max(self.filters, key=trellis.branches)
        trellis.check_size(widest)
        size = len(widest.alphabet.points)
        kept = length * trellis.states_of(widest)
        if kept > _MOST_MASSES:
            raise InputError(
                f"The trellis is too large to keep its {size}^{widest.memory} states for a "
                "backward pass. " + USE_AUTO
            )
        self.branches = [_branches(part, self.merges_branches) for part in self.filters]
        efforts = int(np.clip((_USUAL_MASSES // kept).bit_length(), 1, _EFFORTS))
        self.costs = sum(map(_step_work, self.branches)) * length * 2.0 ** np.arange(efforts)[None]
        self.footprint = (BLOCK_DOUBLES + 2 * size) * length
        # Chunks of many blocks leave few lanes empty.
        self.least_chunk_work = float(np.clip(4 * LANES * self.costs[0, 0], 3e6, CALL_WORK))

    def block(self, number: int, keys: Array, effort: int) -> Samples:
        part, margin, branches = self.filters[number], self.margin << effort, self.branches[number]
        length, symbols, states = _MARGINS * margin, len(part.alphabet.points), len(branches.start)
        sent, noise = draw_block(part, keys, part.memory + length, length)
        new = np.ascontiguousarray(sent[:, part.memory :])
        blocks = kernels.trellis.Blocks(new, noise, trellis.first_state(part, sent))
        laws = np.empty((2, len(keys), length - 2 * margin, symbols))
        ring = int(np.clip(_RING_DOUBLES // (states * BLOCK), 2, laws.shape[2]))
        memory = kernels.forward_backward.Memory(
            outputs=aligned_zeros(length, part.rows * BLOCK),
            ends=aligned_zeros(BLOCK),
            likelihoods=aligned_zeros(len(branches.priors) * LANES),
            forward=aligned_zeros(ring, states * BLOCK),
            backward=aligned_zeros(2, states * BLOCK),
            law=aligned_zeros(symbols * BLOCK),
        )
        kernels.forward_backward.run(
            branches, blocks, self.hints(part, keys, new), margin, memory, laws
        )
        told, blind = self.scores(part, keys, new, laws, slice(margin, -margin))
        worse, better = blind.bounds[0], told.bounds[0]
        bounds = [worse, better] if self.quantity.rises_with_snr else [better, worse]
        work = _step_work(branches) * length
        return blind._replace(bounds=bounds, nodes=_PASSES * trellis.visited(part), work=work)

    def hints(self, part: Filter, keys: Array, sent: Array) -> Array:
        """What else is known of the symbols, as the kernel takes it."""
        return np.zeros((len(keys), 0, 0))

    def scores(
        self, part: Filter, keys: Array, sent: Array, laws: Array, times: slice
    ) -> list[Samples]:
        """From both exact posteriors of these times."""
        return [exact_mean_over_time(self.quantity, part, law, sent[:, times]) for law in laws]


def _branches(part: Filter, merges: bool) -> "kernels.forward_backward.Branches":
    """Taps in whole ratios, as in partial response, leave far fewer kinds than branches."""
    prior, means = part.alphabet.probabilities, trellis.branch_means(part)[:, :-LANES]
    start: Array = np.ones(1)
    for _ in range(part.memory):
        start = np.kron(start, prior)
    priors = prior.repeat(len(start))
    first = kind = np.arange(len(priors))
    if merges and len(priors) <= _MOST_COMPARED:
        keys = np.vstack([means.round(_DIGITS) + 0.0, priors]).T
        _, first, kind = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        first, kind = np.unique(first[kind.ravel()], return_inverse=True)  # in order of use
    means = np.ascontiguousarray(means[:, first])
    return kernels.forward_backward.Branches(kind, means, priors[first], start)


def _step_work(branches: "kernels.forward_backward.Branches") -> float:
    return _BRANCH_WORK * len(branches.kind) + _KIND_WORK * len(branches.priors) + _SYMBOL_WORK
