"""A Gaussian look-ahead fitted to each received vector, by expectation propagation.

Each column's unit Gaussian becomes exp(-precision x^2 / 2 + shift x), and the levels are ordered
anew. Both depend on z alone, so both bounds stay valid however poor the fit is.
"""

from typing import NamedTuple

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array, row_by_row
from mixent.base.caching import cached_property
from mixent.kernels.layout import BLOCK, LANES, Targets, aligned_zeros
from mixent.methods.sandwich.runs import Marginals, run_both
from mixent.metrics.posterior import Runs
from mixent.search.ordering import reliable_first
from mixent.search.search_trees import SearchTrees, dense_trees, runs_of
from mixent.search.triangles import inverses, posterior_precision

_LEAST_SHARE = 1e-6  # paths that the fit finds unlikely are the ones that correct it
_MOST_GAIN = 1e8  # past this, the Gram matrix has lost too many digits to fit on
_BATCH_DOUBLES = 2**18


class _Fitted(NamedTuple):
    """One row for each sample."""

    problem: Array
    keys: Array
    symbols: Array
    x: Array
    matched_noise: Array
    precision: Array
    shift: Array


class FittedLookAhead:
    """Runs the sandwich on a tree of its own for each sample."""

    def __init__(self, gain: Array, search: SearchTrees) -> None:
        self.gain, self.search, self.levels = gain, search, search.levels
        size = self.levels.columns
        self.work = 3e3 + 14 * size**2 + size**3 / 25
        self._spectra: dict[int, tuple[Array, Array]] = {}

    def run(
        self,
        problem: Array,
        keys: Array,
        symbols: Array,
        noise: Array,
        k: int,
        marginals: Marginals | None,
    ) -> Runs:
        """Both runs, with scores relative to the sent leaf's."""
        step, x = max(1, _BATCH_DOUBLES // self.levels.columns**2), self.levels.coordinates(symbols)
        fits = (self._fit(int(problem[a]), x[a:b], noise[a:b]) for a, b in runs_of(problem))
        fields = problem, keys, symbols, x, *map(np.concatenate, zip(*fits, strict=True))
        parts = (
            self._search(_Fitted(*(field[first:][:step] for field in fields)), k, marginals)
            for first in range(0, len(problem), step)
        )
        return Runs(*map(np.concatenate, zip(*parts, strict=True)))

    def serves(self, problem: Array) -> bool:
        """Whether these problems' gains allow a fit."""
        return bool(np.abs(self.gain[np.unique(problem)]).max() ** 2 < _MOST_GAIN)

    @cached_property
    def _grams(self) -> Array:
        return np.asarray(self.gain.mT @ self.gain)

    def _spectrum(self, problem: int) -> tuple[Array, Array]:
        if problem not in self._spectra:
            power, directions = np.linalg.eigh(self._grams[problem])
            self._spectra[problem] = np.maximum(power, 0), np.array([directions.T, directions])
        return self._spectra[problem]

    def _fit(self, problem: int, x: Array, noise: Array) -> tuple[Array, Array, Array]:
        """A^T n, and the precisions and shifts, for samples of one channel."""
        levels, (power, directions) = self.levels, self._spectrum(problem)
        gram, matched_noise = self._grams[problem], row_by_row(noise, self.gain[problem])
        count, size = x.shape
        lanes = aligned_zeros(3, -(-count // LANES), size, LANES)
        group, lane = np.divmod(np.arange(count), LANES)
        lanes[0, group, :, lane] = row_by_row(x, gram) + matched_noise
        memory = kernels.propagation.Memory(*aligned_zeros(5, size * LANES))
        matched, precision, shift = lanes.reshape(3, -1, size * LANES)
        kernels.propagation.fit(
            power, directions, levels.kind, levels.tables, matched, precision, shift, memory
        )
        return matched_noise, lanes[1, group, :, lane], lanes[2, group, :, lane]

    def _search(self, fitted: _Fitted, k: int, marginals: Marginals | None) -> Runs:
        problem, keys, symbols, x, matched_noise, precision, shift = fitted
        levels, count, part = self.levels, len(keys), self.search.part[problem]
        sample, as_given = np.arange(count)[:, None], np.tile(np.arange(levels.columns), (count, 1))
        covariance = inverses(posterior_precision(self._grams, problem, precision, as_given))
        order = reliable_first(covariance, levels, part)
        columns = levels.columns_in(order)
        error = (covariance @ (matched_noise + shift - precision * x)[:, :, None])[sample, columns]
        del covariance

        # LAPACK's factor has the other shape, so factor the columns backwards and flip the result.
        posterior = posterior_precision(self._grams, problem, precision, columns[:, ::-1])
        factor = np.linalg.cholesky(posterior).mT
        residual = (factor @ error[:, ::-1].copy())[:, ::-1, 0]
        ordered = precision[sample, columns], shift[sample, columns]
        trees = dense_trees(factor[:, ::-1, ::-1], levels, order, part, *ordered)
        padded = np.pad(residual, ((0, 0), (0, BLOCK)))
        targets = Targets(np.arange(count), symbols[sample, order], padded)
        traced = order if marginals else None
        runs = run_both(
            trees, levels, targets, keys, k, traced, share=_LEAST_SHARE, marginals=marginals
        )
        score = ((precision * x / 2 - shift) * x - residual**2 / 2).sum(axis=1)
        score += levels.tables.log_prior[levels.kind, symbols].sum(axis=1)
        return runs.relative_to(score)._replace(work=runs.work + self.work)
