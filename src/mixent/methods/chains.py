"""A quantity of a large matrix in strong noise, from two Markov chains for each sample."""

import numpy as np

from mixent.base.advice import RAISE_WORK_OR_TOL
from mixent.base.arrays import Array, row_by_row
from mixent.inputs.draws import child_keys, draw_normals
from mixent.kernels.layout import Targets
from mixent.methods.marginals import PosteriorSampler
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path, shared_with_run
from mixent.methods.problem import MatrixProblem
from mixent.methods.sandwich.paths import Search
from mixent.metrics.posterior import Runs
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Draws, Samples
from mixent.search.chains import FREE_KEY, HEDGE, SWEEPS, Chains, joining_step, sweep_work
from mixent.search.levels import Levels
from mixent.search.search_trees import runs_of, sampling_trees

WIDEST_STEP = 3.4  # deviations of the noise between neighbours, past which chains seldom move
TOO_QUIET = "the noise is too weak to move a chain"

_MOST_POINTS = 1024
_KURTOSIS = 3  # of a Gaussian
# Chains and a search take equal work at this slowness for each column, up to this many columns.
_EVEN, _MANY_COLUMNS = 0.3, 54


def chain_assumptions(quantity: Quantity, all_levels: list[Levels]) -> Assumptions:
    """Those that do not depend on the channel."""
    yield quantity.needs_marginals and quantity.has_sample, "it gives only symbols' posteriors"
    yield quantity.takes_smoothed_marginals, "a chain's marginals are only free of bias"
    is_small = all(levels.sizes.max() <= _MOST_POINTS for levels in all_levels)
    yield is_small, "the constellation has too many points"


class MatrixChains(Path[MatrixProblem]):
    name = "Markov chains"
    kind = MatrixProblem
    is_short_cut = True

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        yield not problem.is_drawn, "eight chains must share each matrix"
        levels = problem.quantity.levels(problem.batch)
        yield from chain_assumptions(problem.quantity, [levels])
        yield _widest_step(problem) < WIDEST_STEP, TOO_QUIET

    def cost(self, problem: MatrixProblem) -> Array:
        """A chain is slow where it must cross much noise between neighbours, and where the other
        levels pin each one to a small part of its linear error. A search is slow where each column
        meets many others."""
        gains = problem.batch.gains(levels := problem.quantity.levels(problem.batch))
        pinning = np.einsum("pii,pii->pi", gains.linear_error, gains.gram + 1).mean(axis=1)
        even = _EVEN * np.minimum(_columns_met(gains.gram), min(levels.columns, _MANY_COLUMNS))
        return np.asarray(Search().cost(problem) * (_widest_step(problem) ** 2 + pinning) / even)

    def prepare(self, problem: MatrixProblem) -> Prepared:
        return _ChainSampler(problem)


class _ChainSampler(PosteriorSampler):
    """An effort doubles the sweeps."""

    advice = RAISE_WORK_OR_TOL

    def __init__(self, problem: MatrixProblem) -> None:
        gains = problem.batch.gains(levels := problem.quantity.levels(problem.batch))
        super().__init__(problem, sampling_trees(gains))
        self.gain, self.gram, self.linear_error = gains.gain, gains.gram, gains.linear_error
        laws = len(levels) * int(levels.sizes.max())
        self.footprint += 10 * laws
        self.overhead = 20.0 + (self.rows + levels.columns) * levels.columns / 8 + 6 * laws
        self.work = 2 * SWEEPS * sweep_work(levels, levels.columns)
        self.costs = self.work[None] + self.overhead

    def scored(self, draws: Draws, points: Array, targets: Targets) -> tuple[Array, Samples]:
        levels, sweeps, parts = self.levels, int(SWEEPS[draws.effort]), []
        symbols, noise = levels.symbols(points), draw_normals(draws.key, self.rows)
        x, free_keys = levels.coordinates(symbols), child_keys(draws.key, FREE_KEY)
        for start, end in runs_of(draws.problem):
            some, matrix = slice(start, end), draws.problem[start]
            chains = Chains(levels, self.gram[matrix], levels.columns)
            field = row_by_row(x[some], self.gram[matrix])
            field += row_by_row(noise[some], self.gain[matrix])
            estimate = row_by_row(field, self.linear_error[matrix])
            told = chains(draws.key[some], field, x[some], symbols[some], sweeps)
            blind = chains(free_keys[some], field, estimate, 0 * symbols[some] - 1, sweeps)
            parts.append([told, blind])
        told, blind = (np.concatenate(laws) for laws in zip(*parts, strict=True))
        samples = self.from_runs(Runs.of_marginals(told, blind, HEDGE / sweeps), points)
        nodes = 2.0 * sweeps * int(levels.sizes.sum())
        return told, samples._replace(nodes=nodes, work=float(self.work[draws.effort]))


def _columns_met(gram: Array) -> Array:
    """About all of them on a dense random channel, and about a block's or a band's on others."""
    energy = (gram * ~np.eye(gram.shape[1], dtype=bool)).reshape(len(gram), -1) ** 2
    share = energy / np.maximum(energy.sum(axis=1, keepdims=True), 1e-300)
    return np.asarray(2 + _KURTOSIS / np.maximum(gram.shape[1] * (share**2).sum(axis=1), 1e-9))


@shared_with_run
def _widest_step(problem: MatrixProblem) -> Array:
    """Between neighbouring points of any level, in deviations of the noise."""
    levels = problem.quantity.levels(problem.batch)
    each = [joining_step(a) / (np.linalg.norm(a.basis, 2) or 1) for a in levels.alphabets]
    steps = np.array(each)[levels.kind]
    return np.asarray((steps * np.sqrt(problem.batch.gains(levels).alone[1])).max(axis=1))
