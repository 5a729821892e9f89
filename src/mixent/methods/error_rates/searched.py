"""The paths that list the inputs which matter: for rare errors, and for the likeliest vector."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.error_rates.confusions import (
    STOPPED_SEARCH,
    ConfusionSampler,
    MatrixSource,
    Source,
    accuracy_of,
    most_nodes,
    usual_work,
)
from mixent.methods.error_rates.differences import MOST_SYMBOLS
from mixent.methods.error_rates.enumeration import NODE_WORK, Enumeration
from mixent.methods.error_rates.exact import decisions_in
from mixent.methods.error_rates.fading_confusions import FadingSource
from mixent.methods.error_rates.filtered import ONE_NOISE
from mixent.methods.fading.problem import FadingProblem
from mixent.methods.fading.sampler import DrawnMatrices
from mixent.methods.linear_sampler import LinearSampler
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Kind, Path
from mixent.methods.problem import MatrixProblem, Problem
from mixent.methods.sandwich.paths import search_work
from mixent.models.channel import batch_of, stack_of
from mixent.models.fading_channel import example_of
from mixent.models.scattering import scattering_of
from mixent.sampling.sampler import Draws, Samples

_MOST_COLUMNS, _MOST_ENTRIES = 256, 3 * 2**19  # of one matrix, and of a stack's factors
# A draw of a confusion costs this many plain ones, and more on a tree of over `_FEW_LEVELS`.
_DRAW_COST, _FEW_LEVELS, _MOST_COST = 4, 8, 40
_CHOSEN = 0.01  # a union bound at which confusions surely cost less than plain draws
_USELESS = 1e3  # the factor where errors are common
_ABOVE_FLOOR = 2  # the union bound is seldom less than this many times the floor


def confusable(problem: Problem) -> Assumptions:
    """What drawing confusions assumes, on any kind of channel."""
    is_searched = problem.quantity.detector in ("best", "vector")
    yield is_searched, "it is for the errors of the best detector and of the likeliest vector"
    yield not problem.is_drawn, "the rare event is then the matrix"
    yield problem.settings.noises_per_input == 1, ONE_NOISE
    levels = decisions_in(problem).levels
    yield levels.sizes.max() <= MOST_SYMBOLS, "the constellation has too many pairs of points"
    yield levels.columns <= _MOST_COLUMNS, "the channel has too many streams"
    yield problem.extremes[1] > 0, "there is only one input, so nothing can be confused"


class _Confusions(Path[Kind]):
    """Plain samples may be as large as 1, so they need more draws by the ratio of the two sizes."""

    @abstractmethod
    def sources(self, problem: Kind, enough: float) -> Iterator[Source]: ...

    @abstractmethod
    def plain_cost(self, problem: Kind) -> Array: ...

    most_rows = 8  # whose trees take up to 16 MB each

    def assumptions(self, problem: Kind) -> Assumptions:
        return confusable(problem)

    def cost(self, problem: Kind) -> Array:
        levels = decisions_in(problem).levels
        each = np.clip(_DRAW_COST * (len(levels) / _FEW_LEVELS) ** 3, _DRAW_COST, _MOST_COST)
        if problem.quantity.detector == "vector":  # whose plain draws take the same search
            each = _DRAW_COST
        factor = np.full(len(problem), _USELESS)
        if (is_rare := each * _ABOVE_FLOOR * problem.limits[0] < 1).any():
            largest = np.array(
                [s.largest_sample for s in self.sources(problem.subset(is_rare), _CHOSEN)]
            )
            factor[is_rare] = np.minimum(each * largest, _USELESS)
        return np.asarray(self.plain_cost(problem) * factor)

    def prepare(self, problem: Kind) -> Prepared:
        return ConfusionSampler(list(self.sources(problem, 0)), decisions_in(problem), problem)


class MatrixConfusions(_Confusions[MatrixProblem]):
    name = "Drawn confusions"
    kind = MatrixProblem

    def sources(self, problem: MatrixProblem, enough: float) -> Iterator[Source]:
        decisions = decisions_in(problem)
        rtol = accuracy_of(problem.settings)
        gains = decisions.levels.gain(problem.batch.matrices)
        return (MatrixSource(gain[None], decisions, rtol, enough) for gain in gains)

    def plain_cost(self, problem: MatrixProblem) -> Array:
        return search_work(problem)


class FadingConfusions(_Confusions[FadingProblem]):
    name = "Drawn confusions and fades"
    kind = FadingProblem

    def assumptions(self, problem: FadingProblem) -> Assumptions:
        yield from super().assumptions(problem)
        if callable(source := problem.channel.source):
            is_known = scattering_of(problem.channel, 0) is not None
            yield is_known, "it needs a stack, or Rayleigh, Rician or Kronecker fading"
        else:
            _, rows, columns = problem.example.matrices.shape
            yield (
                len(source) * (rows + columns) * columns <= _MOST_ENTRIES,
                "the stack is too large",
            )

    def sources(self, problem: FadingProblem, enough: float) -> Iterator[Source]:
        decisions, example = decisions_in(problem), example_of(problem.channel)
        aim, stack = (accuracy_of(problem.settings), enough), stack_of(example)
        for snr in problem.snr:
            if model := scattering_of(problem.channel, float(snr)):
                yield FadingSource(model, decisions, *aim)
            else:
                batch = batch_of(example, stack, np.full(len(stack), snr))
                yield MatrixSource(decisions.levels.gain(batch.matrices), decisions, *aim)

    def plain_cost(self, problem: FadingProblem) -> Array:
        return DrawnMatrices().cost(problem)


class VectorSearch(Path[MatrixProblem]):
    """It assumes nothing of the channel. A search that is stopped counts as anything from no wrong
    decision to all."""

    name = "Search for the likeliest vector"
    kind = MatrixProblem

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        yield (
            problem.quantity.detector == "vector",
            "it is for the likeliest vector's errors",
        )

    def cost(self, problem: MatrixProblem) -> Array:
        return search_work(problem)

    def prepare(self, problem: MatrixProblem) -> Prepared:
        return _VectorSampler(problem)


class _VectorSampler(LinearSampler):
    advice = STOPPED_SEARCH

    def __init__(self, problem: MatrixProblem) -> None:
        batch, settings = problem.batch, problem.settings
        self.decisions = decisions_in(problem)
        levels = self.decisions.levels
        super().__init__(batch, levels, settings, problem.quantity)
        self.search = Enumeration(levels.gain(batch.matrices), self.decisions)
        self.max_nodes, self.has_rare_controls = most_nodes(settings), False
        self.overhead = 20.0 * levels.sizes.sum() + self.rows * levels.columns / 2
        self.costs = np.array([[self.overhead + usual_work(self.decisions, settings)]])
        self.footprint += self.rows * levels.columns + 4 * int(levels.sizes.max()) * len(levels)

    def __call__(self, draws: Draws) -> Samples:
        (points, noise), decisions = self.draw(draws), self.decisions
        sent = self.levels.symbols(points)
        known = np.stack([sent, sent], axis=1)
        found = self.search.run(draws.problem, draws.key, known, noise, 0.0, self.max_nodes)
        is_wrong = decisions.values(found.best) != decisions.values(sent)
        is_stopped = np.isinf(found.rest)[:, None]
        least, most = 1.0 * (is_wrong & ~is_stopped), 1.0 * (is_wrong | is_stopped)
        bounds, terms = (
            [decisions.rate(least), decisions.rate(most)],
            decisions.terms((least + most) / 2),
        )
        return Samples(
            bounds, [], found.nodes, self.overhead + NODE_WORK * found.nodes, terms=terms
        )
