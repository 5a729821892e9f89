"""The errors of the best detector and of the likeliest sequence, on a channel with memory.

Both paths decide the middle of a window twice: told the symbols outside it, and from only the
outputs that those symbols do not reach. For the best detector these two are certain bounds. For
the likeliest sequence they are taken as such, since both tend to it as the window grows.
"""

from dataclasses import replace

import numpy as np

from mixent import kernels
from mixent.base.advice import RAISE_TOL
from mixent.base.arrays import Array
from mixent.base.real_form import real_matrices
from mixent.methods.error_rates.confusions import (
    ConfusionSampler,
    MatrixSource,
    TrellisSource,
    accuracy_of,
)
from mixent.methods.error_rates.exact import decisions_in, error_rate_of, only_limits
from mixent.methods.error_rates.pair_trellis import PairTrellis, difference_branches
from mixent.methods.error_rates.searched import confusable
from mixent.methods.isi import trellis
from mixent.methods.isi.problem import SEARCH_WORK, SYMBOLS, SequenceProblem
from mixent.methods.isi.sampler import BLOCK_DOUBLES, SequenceSampler, draw_block
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path, shared_with_run
from mixent.sampling.sampler import Draws, Sampler, Samples
from mixent.search.decisions import Decisions, decisions_of

_LEAST_MARGIN, _MARGINS, _EFFORTS = 8, 6, 6  # as in the forward and backward recursion
_BRANCH_WORK, _MOST_BRANCHES = 0.5, 2**16
_MOST_COLUMNS, _MOST_DIFFERENCES = 132, 2**17  # of a window of confusions, and branches of pairs
_SETTLED = 0.4  # times rtol: a longer window must take this share off the union bound
_BLOCK, _STEP_WORK = 35, 40  # symbols that a plain draw takes, and their work beside the branches
_BANDED_WORK = 20.0  # of one draw and its searches, for the square of the levels
_OUTLASTS = "A burst of errors may outlast the longest window. " + RAISE_TOL
_USELESS = 1e3  # a union bound at which the work limit could tell nothing
_TOO_COMMON = "Errors are too common for a search of so large a trellis. Use the joint receiver."


class ViterbiErrors(Path[SequenceProblem]):
    name = "Viterbi's recursion"
    kind = SequenceProblem
    methods = ("bcjr",)

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield problem.quantity.detector == "vector", "it is for the likeliest sequence"
        yield trellis.most_branches(problem.sequence) <= _MOST_BRANCHES, "the trellis is too large"

    def cost(self, problem: SequenceProblem) -> float:
        return SYMBOLS * trellis.most_branches(problem.sequence)

    def prepare(self, problem: SequenceProblem) -> Prepared:
        return _Viterbi(problem)


class _Viterbi(SequenceSampler):
    """A decision is surely wrong if it is so both times. An effort doubles the block."""

    advice, has_rare_controls = _OUTLASTS, False

    def __init__(self, problem: SequenceProblem) -> None:
        super().__init__(problem.sequence, problem.settings, lambda *_: 1.0, 1)
        [part] = self.filters
        self.decisions = decisions_of(part.levels("whole"), decisions_in(problem).counts_bits)
        self.sample_range, self.margin = (np.zeros(1), np.ones(1)), _LEAST_MARGIN + 2 * part.memory
        length, branches = _MARGINS * self.margin, trellis.branches(part)
        self.means = trellis.branch_means(part)[:, :branches].copy()
        self.costs = (
            2.0 * length * (_BRANCH_WORK * branches + _STEP_WORK) * 2 ** np.arange(_EFFORTS)[None]
        )
        self.footprint = BLOCK_DOUBLES * length

    def block(self, number: int, keys: Array, effort: int) -> Samples:
        part, margin, count = self.filters[number], self.margin << effort, len(keys)
        length, size = _MARGINS * margin, len(part.alphabet.points)
        sent, noise = draw_block(part, keys, part.memory + length, length)
        recent = np.lib.stride_tricks.sliding_window_view(sent, part.memory + 1, axis=1)
        branch = recent @ size ** np.arange(part.memory + 1)
        received = self.means.T[branch] + noise
        ends = np.column_stack([branch[:, 0] % trellis.states_of(part), branch[:, -1] // size])

        def values(symbols: Array) -> Array:
            found = self.decisions.values(symbols[:, margin:-margin].reshape(-1, 1))
            return found.reshape(count, length - 2 * margin, -1)

        truth = values(sent[:, part.memory :])
        told, blind = (
            values(self._path(received, known)) != truth for known in (ends, 0 * ends - 1)
        )
        least, most = (told & blind).mean(axis=1), (told | blind).mean(axis=1)
        bounds = [self.decisions.rate(least), self.decisions.rate(most)]
        terms, work = self.decisions.terms((least + most) / 2), float(self.costs[0, effort])
        return Samples(bounds, [], 2 * trellis.visited(part), work, terms=terms)

    def _path(self, received: Array, ends: Array) -> Array:
        log_prior, length = np.log(self.filters[0].alphabet.probabilities), received.shape[1]
        states, kernel = self.means.shape[1] // len(log_prior), kernels.viterbi
        oldest = np.empty((length, states), np.int32)
        memory = kernel.Memory(np.empty(states), np.empty(self.means.shape[1]), oldest)
        symbols = np.empty((len(received), length), np.int64)
        kernel.run(self.means, log_prior, received, ends, memory, symbols)
        return symbols


class SequenceConfusions(Path[SequenceProblem]):
    name = "Drawn confusions in windows"
    kind = SequenceProblem
    is_short_cut = True  # so that it gives way where long bursts keep its windows apart

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield from confusable(problem)
        yield bool(_margins(problem)), "the taps are too many for a window"

    def cost(self, problem: SequenceProblem) -> float:
        """Plain samples may be as large as 1, so they need more draws by the ratio of the sizes."""
        branches = min(trellis.most_branches(problem.sequence), SEARCH_WORK)
        share = branches / (branches + _STEP_WORK) / _BLOCK  # of a plain block, for one symbol
        levels = (2 * _margins(problem)[0] + 1) * len(decisions_in(problem).levels)
        largest = 8 * float(problem.limits[0][0])  # it is seldom less
        if largest * share * _BANDED_WORK * levels**2 < branches:
            blind = _windows(problem)[-1]
            largest, levels = blind.largest_sample, len(blind.search.decisions.levels)
        return SYMBOLS * largest * share * _BANDED_WORK * levels**2

    def prepare(self, problem: SequenceProblem) -> Prepared:
        if _windows(problem)[-1].largest_sample < _USELESS:
            return _BothWindows(problem)
        return only_limits(problem, _TOO_COMMON)


class _BothWindows(Sampler):
    has_rare_controls, advice = False, _OUTLASTS

    def __init__(self, problem: SequenceProblem) -> None:
        self.told, self.blind = (
            ConfusionSampler([source], source.search.decisions, problem)
            for source in _windows(problem)
        )
        self.rare_event_size = np.maximum(self.told.rare_event_size, self.blind.rare_event_size)
        self.sample_range = np.zeros(1), self.rare_event_size
        self.costs = np.array([[_BANDED_WORK * len(self.told.decisions.levels) ** 2]])
        self.footprint = self.told.footprint

    def __call__(self, draws: Draws) -> Samples:
        told, blind = self.told(draws), self.blind(draws)
        totals = told.nodes + blind.nodes, told.work + blind.work
        return Samples([told.bounds[0], blind.bounds[1]], [], *totals, terms=blind.terms)


def _margins(problem: SequenceProblem) -> list[int]:
    """Symbols on each side of the scored one, in the windows that are worth trying."""
    memory, columns = problem.sequence.filters[0].memory, decisions_in(problem).levels.columns
    margins = (memory + extra for extra in (2, 4, 8, 12, 18, 26, 36, 48, 62))
    return [margin for margin in margins if (2 * margin + 1) * columns <= _MOST_COLUMNS]


@shared_with_run
def _windows(problem: SequenceProblem) -> tuple[MatrixSource, MatrixSource]:
    """Told and blind, on a window that is lengthened while that lowers the union bound."""
    best, least, rtol = None, np.inf, accuracy_of(problem.settings)
    [part], one = problem.sequence.filters, decisions_in(problem)
    for margin in _margins(problem):
        gain, decisions, edge = _convolution(problem, margin)
        seen = gain[:, edge : gain.shape[1] - edge]
        if part.memory and difference_branches(one, len(part.taps)) <= _MOST_DIFFERENCES:
            echoes = gain[0, : edge + part.rows, : one.levels.columns].reshape(
                len(part.taps), part.rows, -1
            )
            blind: MatrixSource = TrellisSource(
                seen, decisions, PairTrellis(echoes, one, 2 * margin + 1)
            )
        else:
            blind = MatrixSource(seen, decisions, rtol)
        if blind.largest_sample > least * (1 - _SETTLED * rtol):
            break
        best, least = (blind, gain, decisions), blind.largest_sample
    assert best is not None
    return MatrixSource(*best[1:], rtol), best[0]


def _convolution(problem: SequenceProblem, margin: int) -> tuple[Array, Decisions, int]:
    """All outputs of a window's levels, its decisions, and the rows at each end that other
    symbols reach too."""
    from scipy.linalg import convolution_matrix

    [part], peak, length = problem.sequence.filters, problem.example, 2 * margin + 1
    one, matrix = decisions_in(problem), convolution_matrix(part.taps, length)[None]
    window = replace(peak, constellations=peak.constellations * length)
    levels = window.levels(error_rate_of(problem).decision_form)
    gain = levels.gain(real_matrices(matrix) if part.is_complex else matrix)
    return gain, decisions_of(levels, one.counts_bits, margin), part.memory * part.rows
