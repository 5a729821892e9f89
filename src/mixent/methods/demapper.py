"""Sampling the losses of demappers that follow a linear filter."""

from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from mixent import kernels
from mixent.base.advice import RAISE_TOL
from mixent.base.arrays import Array, row_by_row
from mixent.kernels.layout import LANES
from mixent.methods.linear_sampler import LinearSampler
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path
from mixent.methods.problem import MatrixProblem
from mixent.metrics.terms import Terms, decisions
from mixent.receivers.linear import Linear
from mixent.sampling.sampler import Draws, Samples
from mixent.sampling.settings import Settings
from mixent.search.alphabets import Alphabet
from mixent.search.batch import Batch
from mixent.search.levels import Levels
from mixent.search.search_trees import runs_of

_SMALL = 16  # columns; a copy of the filter for each sample is then quicker than a loop
_RARE_EVENT, _VARIANCE = 5.0, 0.1  # usual for a sample, and for each of its levels


class SampledDemapper(Path[MatrixProblem]):
    """The demapper sums over one stream's points, which leaves nothing to prune."""

    name = "Sampled demapper"
    kind = MatrixProblem
    methods = ("exact", "sandwich")
    names_result = False

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        yield isinstance(problem.quantity, Linear), "it is for linear receivers"

    def cost(self, problem: MatrixProblem) -> Array:
        levels, receiver = problem.quantity.levels(problem.batch), cast(Linear, problem.quantity)
        samples = problem.samples
        if not (problem.is_drawn or problem.settings.samples):
            samples = 4 * (_RARE_EVENT / problem.goal + _VARIANCE * len(levels) / problem.goal**2)
        return samples * sample_work(
            levels, receiver.terms(problem.batch), problem.batch.noise.rows
        )

    def prepare(self, problem: MatrixProblem) -> Prepared:
        return Demapper(problem.batch, cast(Linear, problem.quantity), problem.settings)


class Demapper(LinearSampler):
    """Draws the input and the noise, and filters them."""

    advice = RAISE_TOL

    def __init__(self, batch: Batch, receiver: Linear, settings: Settings) -> None:
        levels, outputs = receiver.levels(batch), receiver.outputs(batch)
        super().__init__(batch, levels, settings, receiver)
        self.terms, (self.gain, self.mixing) = receiver.terms(batch), outputs
        self.variance = outputs.variance
        self.footprint += demapper_footprint(levels, self.terms)
        self.footprint += self.mixing[0].size * (levels.columns <= _SMALL)
        self.costs = np.array([[sample_work(levels, self.terms, batch.noise.rows)]])

    def __call__(self, draws: Draws) -> Samples:
        points, noise = self.draw(draws)
        symbols = self.levels.symbols(points)
        sources = np.hstack([noise, self.levels.coordinates(symbols)])
        errors = np.empty((len(noise), self.levels.columns))
        if self.levels.columns <= _SMALL:
            errors = row_by_row(sources, self.mixing[draws.problem].mT)
        else:
            for start, end in runs_of(draws.problem):
                mixing = self.mixing[draws.problem[start]]
                errors[start:end] = row_by_row(sources[start:end], mixing.T)
        work = float(self.costs[0, 0])
        outputs = Demapped(symbols, errors, self.gain, self.variance, draws.problem)
        return outputs.samples(self.levels, self.terms, work)


class Demapped(NamedTuple):
    """In the coordinates x of the levels, a sample's output is `gain @ x + errors`."""

    symbols: Array  # (samples, levels)
    errors: Array  # (samples, columns)
    gain: Array  # (problems, columns, columns)
    variance: Array  # (problems, columns) of the errors
    problem: Array  # (samples,)
    scale: Array | float = 1.0  # (samples, 1), a factor on the gain and the variance

    def samples(self, levels: Levels, terms: Terms, work: float) -> Samples:
        losses, control = np.concatenate([self._kind(levels, *kind) for kind in terms.kinds], 2)
        control *= levels.has_light_tails
        losses += control
        rate, nodes = terms.rate(losses), float(_points(terms))
        return Samples([rate, rate], [control.sum(axis=1)], nodes, work, terms=terms.split(losses))

    def _kind(self, levels: Levels, alphabet: Alphabet, here: Array) -> Array:
        """The losses and the controls of these levels: (2, samples, decisions)."""
        (size, width), count = alphabet.points.shape, len(self.problem) * len(here)
        columns = levels.first_column[here] + np.arange(width)[:, None]

        def padded(values: Array) -> Array:
            out = np.zeros((*values.shape[:-2], -(-count // LANES) * LANES), values.dtype)
            out[..., :count] = values.reshape(*values.shape[:-2], count)
            return out

        gain, variance = (
            padded(np.moveaxis(x, 0, -2).take(self.problem, axis=-2) * self.scale)
            for x in (self.gain[:, columns[:, None], columns], self.variance[:, columns])
        )
        sent, errors = padded(self.symbols[:, here]), padded(self.errors[:, columns].swapaxes(0, 1))
        level = _level(alphabet, float(levels.spacings[here[0]]))
        out = np.empty((2, len(level.values), len(sent)))
        outputs = kernels.demapper.Outputs(sent, errors, variance, gain)
        kernels.demapper.run(level, outputs, np.empty((size + width + 1) * LANES), *out)
        return np.ascontiguousarray(out[:, :, :count].mT).reshape(2, len(self.problem), -1)


def demapper_footprint(levels: Levels, terms: Terms) -> int:
    return 10 * len(terms.stream) + 4 * int((levels.widths**2).sum())


def sample_work(levels: Levels, terms: Terms, rows: int) -> float:
    """With a filter of this many `rows`, or none."""
    scores = sum(len(here) * len(a.points) * len(decisions(a)) for a, here in terms.kinds)
    mixing = levels.columns * (levels.columns + rows) * (rows > 0)
    return 20.0 * len(levels) + scores / 2 + mixing / 16


def _points(terms: Terms) -> int:
    return sum(len(alphabet.points) * len(here) for alphabet, here in terms.kinds)


@lru_cache(maxsize=64)
def _level(alphabet: Alphabet, spacing: float) -> "kernels.demapper.Level":
    mass, points, values = alphabet.probabilities, alphabet.points, decisions(alphabet)
    means = np.array(
        [
            [np.bincount(v, mass * axis)[v] / np.bincount(v, mass)[v] for axis in points.T]
            for v in values
        ]
    )
    points, values, means = (np.array(x, float, order="C") for x in (points, values, means))
    return kernels.demapper.Level(points, np.log(mass), values, means, means**2 @ mass, spacing)
