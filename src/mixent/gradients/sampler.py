"""The derivatives of a rate as means over the input and the noise, from the sandwich's runs.

Write z = B x + n, e = x - E[x | z], and s for the shift in the posterior mean that the decoded
data would bring: e for the information, and the sum of E[x | z, bit] - E[x | z] for the GMI.
Moving the centre of one input vector x changes the rate by p(x) E[B s | x]. The derivatives in B
and in the points are sums of that. docs/background/gradients.md gives the argument.
"""

import numpy as np

from mixent.base.arrays import Array
from mixent.gradients.bit_shifts import bit_shifts
from mixent.gradients.slopes import Slopes, slopes_from_means, streams_of
from mixent.inputs.draws import child_keys, draw_normals, draw_points
from mixent.methods.sandwich.runs import run_both, search_cost, survivor_counts
from mixent.metrics.posterior import Runs
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Averages, Draws, Sampler, Samples
from mixent.search.batch import Batch
from mixent.search.levels import Levels
from mixent.search.search_trees import runs_of, search_trees

LEAST_K = 64  # leaves a bias of a few percent at most in the GMI's gradient
_LEAVES_KEY = 2**42  # the child of a sample's key that gives the leaves a run of their own


def sample_work(levels: Levels, quantity: Quantity, k: int) -> float:
    """About the work of one sample. The GMI takes a third run, and reads its leaves."""
    runs = 4.0 if quantity.needs_labels else 2.5
    return runs * search_cost(levels, k) + levels.columns**2 / 4


class GradientSampler(Sampler):
    """Its bounds are those of the information, which only tell the loop how large K must be.

    Without `of_inputs`, the derivatives in the points and probabilities are left at 0.
    """

    def __init__(self, batch: Batch, quantity: Quantity, k: int | None, of_inputs: bool) -> None:
        self.batch, self.quantity = batch, quantity
        self.levels = levels = quantity.levels(batch)
        self.search = search_trees(levels.gain(batch.matrices), levels)
        ks = survivor_counts(levels, k)
        self.ks = [each for each in ks if each >= LEAST_K] or ks[-1:]
        self.fewest_leaves = k or LEAST_K
        self.costs = np.array([[sample_work(levels, quantity, each) for each in self.ks]])
        self.rare_event_size = quantity.rare_event_size(batch)
        self.streams = list(streams_of(batch)) if of_inputs else []
        self.tables = {s.entry: (len(s.points), 2 + s.points.shape[1]) for s in self.streams}
        self.footprint = 2 * batch.noise.rows + 8 * levels.columns * int(levels.sizes.max())
        self.footprint += sum(count * sums for count, sums in self.tables.values())

    def __call__(self, draws: Draws) -> Samples:
        levels, search, k = self.levels, self.search, self.ks[draws.effort]
        points = draw_points(draws.key, self.batch.constellations)
        noise = draw_normals(draws.key, self.batch.noise.rows)
        targets, sent = search.from_draws(draws.problem, points, noise)
        runs = run_both(search.trees, levels, targets, draws.key, k, search.order[draws.problem])
        # A free run that has lost the sent leaf may claim more than the surprise of that leaf.
        bounds = [
            np.minimum(sent.gaussian_density - log_sum, -sent.log_prior)
            for log_sum in (runs.conditional, runs.free)
        ]
        symbols = levels.symbols(points)
        errors = levels.expand(_errors(levels, runs, symbols))
        if self.quantity.needs_labels:
            keys = child_keys(draws.key, _LEAVES_KEY)
            shift = levels.expand(bit_shifts(search, targets, keys, max(k, self.fewest_leaves)))
            density = _log_likelihood_of_bits(levels, runs, symbols) - sent.log_prior
            products = np.hstack([shift, errors.mean(axis=1)])[:, None]
        else:
            shift, density = errors.mean(axis=1), np.mean(bounds, axis=0)
            products = errors / np.sqrt(2)
        terms = {"density": density} | self._by_point(draws.problem, points, density, shift)
        return Samples(bounds, [], runs.nodes, self.costs[0, draws.effort], products, terms)

    def _by_point(
        self, problem: Array, points: Array, density: Array, shift: Array
    ) -> dict[str, Array]:
        """Each sample's share, filed under the points that it sent."""
        tables = {entry: np.zeros((len(points), *shape)) for entry, shape in self.tables.items()}
        pull, sample = np.empty_like(shift), np.arange(len(points))
        for start, end in runs_of(problem) if tables else ():
            matrix = self.batch.matrices[problem[start]]
            pull[start:end] = shift[start:end] @ matrix.T @ matrix
        for stream, sent in zip(self.streams, points.T, strict=False):
            share = np.column_stack([np.ones(len(sent)), density, pull[:, stream.inputs]])
            tables[stream.entry][sample, sent] += share
        return {f"points {entry}": table for entry, table in tables.items()}

    def slopes(self, averages: Averages) -> Slopes:
        """From the loop's means."""
        means, inputs = averages.extras, self.batch.matrices.shape[2]
        products = means["error_matrix"][:, :inputs, -inputs:]
        tables = {entry: means[f"points {entry}"] for entry in self.tables}
        return slopes_from_means(self.batch, means["density"], products, tables, averages.samples)


def _errors(levels: Levels, runs: Runs, symbols: Array) -> Array:
    """x less each run's posterior mean: (samples, 2, columns)."""
    level = levels.level_of_column
    points = levels.tables.points[levels.kind[level]]
    by_column = points[np.arange(len(level)), :, np.arange(len(level)) - levels.first_column[level]]
    apart = levels.coordinates(symbols)[:, :, None] - by_column
    return np.asarray(np.einsum("nrcm,ncm->nrc", runs.marginals[:, :, level], apart))


def _log_likelihood_of_bits(levels: Levels, runs: Runs, symbols: Array) -> Array:
    """The sum of log P(sent bit | z), by the mean of both runs, one of which has the sent leaf."""
    total = np.zeros(len(symbols))
    for kind, alphabet in enumerate(levels.alphabets):
        here, labels = levels.kind == kind, alphabet.labels
        marginals = runs.marginals[:, :, here, : len(labels)].mean(axis=1)
        ones, zeros = marginals @ labels.astype(float), marginals @ (1.0 - labels)
        right = np.where(labels[symbols[:, here]], ones, zeros)
        total += np.log(np.maximum(right, 1e-300)).sum(axis=(1, 2))
    return total
