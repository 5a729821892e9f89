"""A quantity of a long filter in strong noise, from two Markov chains on each window.

There the posterior is spread over far more inputs than a search can keep, while a chain moves
through it freely. One chain starts at the sent symbols, which are a draw from the posterior, so
its marginals have no bias however slowly it moves. The other knows only the outputs. So the two
bound the quantity as the sandwich's runs do, and they meet as the chains grow.
"""

import math

import numpy as np

from mixent import kernels
from mixent.base.advice import RAISE_WORK_OR_TOL
from mixent.base.arrays import Array, row_by_row
from mixent.inputs.draws import child_keys
from mixent.kernels.layout import LANES, aligned_zeros
from mixent.methods.isi import trellis
from mixent.methods.isi.problem import SEARCH_WORK, SYMBOLS, SequenceProblem
from mixent.methods.isi.windows import WindowSampler
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path
from mixent.sampling.sampler import Samples
from mixent.search.filters import Filter
from mixent.search.levels import Levels

_WIDEST_STEP = 3.4  # deviations of the noise between neighbours, past which chains seldom move
_MOST_POINTS = 1024
_SWEEPS = 8 * 2 ** np.arange(11)  # by effort
_EDGE_GAP, _MOST_MARGIN = 0.25, 128  # the gap that a window's ends may leave, times the sweeps
_LEAST_SCORED, _FRESH, _HEDGE = 3, 0.1, 0.01
_LEVEL_WORK, _POINT_WORK, _BAND_WORK = 1.0, 0.35, 0.025  # of one step of one chain
_FREE_KEY = 2**43


class WindowChains(Path[SequenceProblem]):
    name = "Markov chains on windows"
    kind = SequenceProblem

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        quantity, filters = problem.quantity, problem.sequence.filters
        yield quantity.needs_marginals and quantity.has_sample, "it gives only symbols' posteriors"
        yield quantity.takes_smoothed_marginals, "a chain's marginals are only free of bias"
        is_small = all(part.levels("split").sizes.max() <= _MOST_POINTS for part in filters)
        yield is_small, "the constellation has too many points"
        yield (
            max(map(_widest_step, filters)) < _WIDEST_STEP,
            "the noise is too weak to move a chain",
        )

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
        margin, sweeps = int(self.margins[number][effort]), int(_SWEEPS[effort])
        window, sent, searches = self.drawn(number, keys, int(_length(margin)))
        part, levels, laws = self.damped[number], window.levels, []
        one, x = part.levels("split"), levels.coordinates(sent)
        scored, band = slice(margin * len(one), -margin * len(one)), len(part.taps) * one.columns
        for factor, search in zip((window.told, window.blind), searches, strict=True):
            target = row_by_row(x, factor.T) + search.targets.residual[:, : levels.columns]
            first, symbols, own_keys = x, sent, keys
            if factor is window.blind:
                first, symbols = window.estimate(target), np.full(sent.shape, -1)
                own_keys = child_keys(keys, _FREE_KEY)
            model = _model(levels, factor.T @ factor, band, scored.start)
            field = row_by_row(target, factor)
            laws.append(_marginals(model, levels, own_keys, field, first, symbols, sweeps))
        samples = self.scores(number, laws, sent[:, scored], np.full(len(keys), _HEDGE / sweeps))
        nodes = (
            2.0 * sweeps * int(levels.sizes.sum()) * len(part.taps) / laws[0].shape[1] * len(one)
        )
        return samples._replace(nodes=nodes, work=float(self.work[number][effort]))


def _model(levels: Levels, precision: Array, band: int, first: int) -> "kernels.gibbs.Model":
    """The precision holds that of Gaussian stand-ins, which the points' own priors replace."""
    tables, is_own = levels.tables, levels.level_of_column[:, None] == levels.level_of_column
    points, own = levels.column_points, (precision - np.eye(levels.columns)) * is_own
    energy = np.add.reduceat(points * (own @ points), levels.first_column)
    order = np.zeros(tables.log_prior.shape, np.int64)
    for kind, alphabet in enumerate(levels.alphabets):
        order[kind, : len(alphabet.points)] = np.lexsort(alphabet.points.round(9).T)
    columns, score = np.append(levels.first_column, levels.columns), tables.log_prior[levels.kind]
    given = score - energy / 2, precision * ~is_own, band, order, first, _FRESH
    return kernels.gibbs.Model(levels.kind, columns, *given)


def _marginals(
    model: "kernels.gibbs.Model",
    levels: Levels,
    keys: Array,
    field: Array,
    x: Array,
    symbols: Array,
    sweeps: int,
) -> Array:
    """(blocks, scored levels, symbols). A chain that starts at no symbols first settles."""
    groups, size = -(-len(keys) // LANES), int(levels.sizes.max())

    def in_lanes(rows: Array) -> Array:
        lanes = aligned_zeros(groups, rows.shape[1] * LANES)
        lanes[:] = np.resize(rows, (groups, LANES, rows.shape[1])).mT.reshape(groups, -1)
        return lanes

    laws = aligned_zeros(groups, len(levels) - 2 * model.first_scored, size * LANES)
    lanes = np.resize(keys, (groups, LANES)), *map(in_lanes, (field, x, symbols)), laws
    sizes = len(levels), int(levels.widths.max()), size
    memory = kernels.gibbs.Memory(*(aligned_zeros(each * LANES) for each in sizes))
    settling, chains = sweeps // 8 * int(symbols[0, 0] < 0), kernels.gibbs.Chains(*lanes)
    for first, end in trellis.spans(0, sweeps, len(keys) * len(levels) * (size + model.band / 8)):
        kernels.gibbs.run(model, levels.tables, chains, (first, settling, end), memory)
    by_block = laws.reshape(groups, -1, LANES).mT.reshape(groups * LANES, -1, size)
    return np.asarray(by_block[: len(keys)] / (sweeps - settling))


def _margins(part: Filter) -> Array:
    """By effort: the least at which being told the symbols outside would help Gaussian inputs
    by no more than the chains' own gap."""
    from scipy.linalg import solve_toeplitz

    echoes = part.power * np.correlate(part.taps, part.taps, "full")[part.memory :]
    blind = part.linear_error / (part.rows * part.power)
    margins, margin = np.full(len(_SWEEPS), _MOST_MARGIN), 1
    while margin < _MOST_MARGIN and margins[-1] == _MOST_MARGIN:
        length, place = int(_length(margin)), margin + margin // 8
        lags = np.pad(echoes, (0, length))[:length] + (np.arange(length) == 0)
        told = solve_toeplitz(lags, 1.0 * (np.arange(length) == place))[place].real
        is_enough = part.rows / 2 * math.log(blind / told) < _EDGE_GAP / _SWEEPS
        margins[is_enough], margin = margins[is_enough].clip(0, margin), math.ceil(1.2 * margin)
    return margins


def _length(margin: Array | int) -> Array:
    return np.asarray(2 * margin + np.maximum(margin // 2, _LEAST_SCORED))


def _work(part: Filter, margins: Array) -> Array:
    one, length = part.levels("split"), _length(margins)
    band = np.minimum(2 * len(part.taps), length) * one.columns**2
    each = _LEVEL_WORK * len(one) + _POINT_WORK * (one.sizes @ one.widths) + _BAND_WORK * band
    return np.asarray(2 * length * (_SWEEPS * each + 10 * one.sizes.sum() + length / 2))


def _widest_step(part: Filter) -> float:
    """The longest of the steps between neighbours that join all points, as it is received."""
    from scipy.cluster.hierarchy import linkage

    sets = [a.points @ a.basis.T for a in part.levels("split").alphabets if len(a.points) > 1]
    steps = [linkage(points)[-1, 2] for points in sets]
    return float(max(steps, default=math.inf) * np.linalg.norm(part.taps))
