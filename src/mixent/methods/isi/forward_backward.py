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
from mixent.kernels.layout import LANES
from mixent.methods.isi import trellis
from mixent.methods.isi.bcjr import BCJR
from mixent.methods.isi.problem import SYMBOLS, SequenceProblem
from mixent.methods.isi.sampler import BLOCK_DOUBLES, SequenceSampler, draw_block
from mixent.methods.isi.symbols import filter_range, mean_over_time, sequence_range
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path
from mixent.metrics.posterior import Runs
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Samples
from mixent.sampling.settings import Settings
from mixent.search.filters import Filter, FilterSet

_LEAST_MARGIN = 12  # symbols at each end that are not scored, beside twice the memory
_MARGINS = 5  # in one block
_PASSES = 4  # forward and backward, twice
_EFFORTS = 7  # each doubles the block
_USUAL_DOUBLES, _MOST_DOUBLES = 2**23, 2**26  # of the forward masses that one block keeps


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

    def __init__(self, sequence: FilterSet, settings: Settings, quantity: Quantity) -> None:
        super().__init__(sequence, settings, lambda part: np.ptp(filter_range(quantity, part)))
        least, most = sequence_range(quantity, sequence)
        self.sample_range, self.quantity = (least, most), quantity
        self.margin = _LEAST_MARGIN + 2 * sequence.filters[0].memory
        length, widest = _MARGINS * self.margin, max(self.filters, key=trellis.branches)
        trellis.check_size(widest)
        size = len(widest.alphabet.points)
        kept = length * (trellis.states_of(widest) + size + LANES)
        if kept > _MOST_DOUBLES:
            raise InputError(
                f"The trellis is too large to keep its {size}^{widest.memory} states for a "
                "backward pass. " + USE_AUTO
            )
        self.means = [trellis.branch_means(part) for part in self.filters]
        efforts = int(np.clip((_USUAL_DOUBLES // kept).bit_length(), 1, _EFFORTS))
        self.costs = sum(map(_step_work, self.filters)) * length * 2.0 ** np.arange(efforts)[None]
        self.footprint = (BLOCK_DOUBLES + 2 * size) * length

    def block(self, number: int, keys: Array, effort: int) -> Samples:
        part, margin, kernel = self.filters[number], self.margin << effort, kernels.trellis
        length, alphabet, states = _MARGINS * margin, part.alphabet, trellis.states_of(part)
        sent, noise = draw_block(part, keys, part.memory + length, length)
        blocks = kernel.Blocks(
            np.ascontiguousarray(sent[:, part.memory :]), noise, trellis.first_state(part, sent)
        )
        memory = kernel.Passes(
            path=np.zeros(length, np.int64),
            forward=np.zeros((length + 1, states + LANES)),
            backward=np.zeros(states + LANES),
            weights=trellis.branch_memory(part),
        )
        prior, each, scored = alphabet.probabilities, [], blocks.sent[:, margin:-margin, None]
        laws = np.zeros((len(keys), length, len(prior)))
        for is_told in (True, False):
            kernel.posteriors(self.means[number], prior, blocks, is_told, margin, memory, laws)
            law = laws[:, margin:-margin].reshape(-1, 1, len(prior))
            runs = Runs.of_marginals(law, law)
            each.append(mean_over_time(self.quantity, part, part.levels("whole"), runs, scored))
        worse, better = each[1].bounds[0], each[0].bounds[0]
        bounds = [worse, better] if self.quantity.rises_with_snr else [better, worse]
        work = float(_step_work(part) * length)
        return each[1]._replace(bounds=bounds, nodes=_PASSES * trellis.visited(part), work=work)


def _step_work(part: Filter) -> int:
    return _PASSES * (trellis.branches(part) + trellis.STEP_WORK // 2)
