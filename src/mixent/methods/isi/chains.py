"""A quantity of a long filter in strong noise, from two Markov chains on each window."""

import math

import numpy as np

from mixent.base.advice import RAISE_WORK_OR_TOL
from mixent.base.arrays import Array, row_by_row
from mixent.inputs.draws import child_keys
from mixent.methods.chains import TOO_QUIET, WIDEST_STEP, chain_assumptions
from mixent.methods.isi.problem import SEARCH_WORK, SYMBOLS, SequenceProblem
from mixent.methods.isi.windows import WindowSampler
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path
from mixent.sampling.sampler import Samples
from mixent.search.chains import FREE_KEY, HEDGE, SWEEPS, Chains, joining_step, sweep_work
from mixent.search.filters import Filter

_EDGE_GAP, _MOST_MARGIN = 0.25, 128  # the gap that a window's ends may leave, times the sweeps
_LEAST_SCORED = 3


class WindowChains(Path[SequenceProblem]):
    name = "Markov chains on windows"
    kind = SequenceProblem

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        quantity, filters = problem.quantity, problem.sequence.filters
        yield from chain_assumptions(quantity, [part.levels("split") for part in filters])
        steps = (
            joining_step(a) * np.linalg.norm(part.taps)
            for part in filters
            for a in part.levels("split").alphabets
        )
        yield max(steps) < WIDEST_STEP, TOO_QUIET

    def cost(self, problem: SequenceProblem) -> float:
        return SYMBOLS * SEARCH_WORK  # and it comes before the search

    def prepare(self, problem: SequenceProblem) -> Prepared:
        return _ChainSampler(problem)


class _ChainSampler(WindowSampler):
    """An effort doubles the sweeps, and may lengthen the window."""

    advice = RAISE_WORK_OR_TOL

    def __init__(self, problem: SequenceProblem) -> None:
        filters = problem.sequence.filters
        self.margins = [_margins(part) for part in filters]
        each = [_work(part, m) for part, m in zip(filters, self.margins, strict=True)]
        super().__init__(problem.sequence, problem.settings, problem.quantity, np.sum(each, 0)[0])
        lengths = [_length(margins) for margins in self.margins]
        self.work = [x + self.drawing_work(n, lengths[n]) for n, x in enumerate(each)]
        self.costs = np.sum(self.work, axis=0)[None]
        self.footprint += 8 * _MOST_MARGIN * int(filters[0].levels("split").sizes.max())
        self.least_chunk_work = 2e7

    def block(self, number: int, keys: Array, effort: int) -> Samples:
        margin, sweeps = int(self.margins[number][effort]), int(SWEEPS[effort])
        window, sent, searches = self.drawn(number, keys, int(_length(margin)))
        part, levels, laws = self.damped[number], window.levels, []
        one, x = part.levels("split"), levels.coordinates(sent)
        scored, band = slice(margin * len(one), -margin * len(one)), len(part.taps) * one.columns
        for factor, search in zip((window.told, window.blind), searches, strict=True):
            target = row_by_row(x, factor.T) + search.targets.residual[:, : levels.columns]
            first, symbols, own_keys = x, sent, keys
            if factor is window.blind:
                first, symbols = window.estimate(target), np.full(sent.shape, -1)
                own_keys = child_keys(keys, FREE_KEY)
            chains = Chains(levels, factor.T @ factor - np.eye(levels.columns), band, scored.start)
            laws.append(chains(own_keys, row_by_row(target, factor), first, symbols, sweeps))
        samples = self.scores(number, laws, sent[:, scored], np.full(len(keys), HEDGE / sweeps))
        nodes = (
            2.0 * sweeps * int(levels.sizes.sum()) * len(part.taps) / laws[0].shape[1] * len(one)
        )
        return samples._replace(nodes=nodes, work=float(self.work[number][effort]))


def _margins(part: Filter) -> Array:
    """By effort: the least at which being told the symbols outside would help Gaussian inputs
    by no more than the chains' own gap."""
    from scipy.linalg import solve_toeplitz

    echoes = part.power * np.correlate(part.taps, part.taps, "full")[part.memory :]
    blind = part.linear_error / (part.rows * part.power)
    margins, margin = np.full(len(SWEEPS), _MOST_MARGIN), 1
    while margin < _MOST_MARGIN and margins[-1] == _MOST_MARGIN:
        length, place = int(_length(margin)), margin + margin // 8
        lags = np.pad(echoes, (0, length))[:length] + (np.arange(length) == 0)
        told = solve_toeplitz(lags, 1.0 * (np.arange(length) == place))[place].real
        is_enough = part.rows / 2 * math.log(blind / told) < _EDGE_GAP / SWEEPS
        margins[is_enough], margin = margins[is_enough].clip(0, margin), math.ceil(1.2 * margin)
    return margins


def _length(margin: Array | int) -> Array:
    return np.asarray(2 * margin + np.maximum(margin // 2, _LEAST_SCORED))


def _work(part: Filter, margins: Array) -> Array:
    one, length = part.levels("split"), _length(margins)
    each = sweep_work(one, np.minimum(2 * len(part.taps), length) * one.columns)
    return np.asarray(2 * length * (SWEEPS * each + 10 * one.sizes.sum() + length / 2))
