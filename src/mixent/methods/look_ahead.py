"""A Gaussian look-ahead fitted to each received vector, by expectation propagation.

Each column's unit Gaussian becomes exp(-precision x^2 / 2 + shift x), and the levels are ordered
anew. Both depend on z alone, so both bounds stay valid however poor the fit is.
"""

import numpy as np

from mixent.kernels.layout import BLOCK, Targets
from mixent.methods.sandwich_runs import Runs, run_both
from mixent.models.arrays import Array
from mixent.models.search_trees import SearchTrees, dense_trees, reliable_first, runs_of

_ITERATIONS = 8
_DAMPING = 0.6
# The fit is overconfident where the posterior has several modes, and a search never recovers
# from a confident mistake. So the evidence is tempered, and the precisions are capped.
_TEMPER = 0.6
_PRECISIONS = 1.0, 20.0
_LEAST_SHARE = 1e-6  # paths that the fit finds unlikely are the ones that correct it
_MOST_GAIN = 1e8  # past this, the Gram matrix has lost too many digits to fit on
_BATCH_DOUBLES = 2**18


class FittedLookAhead:
    """Runs the sandwich on a tree of its own for each sample."""

    def __init__(self, gain: Array, search: SearchTrees) -> None:
        self.gain, self.search, self.levels = gain, search, search.levels
        size = self.levels.columns
        self.work = 2e4 + 20 * size**2 + size**3 / 40
        self._spectra: dict[int, tuple[Array, Array, Array]] = {}

    def run(
        self, problem: Array, keys: Array, symbols: Array, noise: Array, k: int, marginals: bool
    ) -> Runs:
        """Both runs, with scores relative to the sent leaf's."""
        step = max(1, _BATCH_DOUBLES // self.levels.columns**2)
        parts = [
            self._run(int(problem[start]), keys[s], symbols[s], noise[s], k, marginals)
            for start, end in runs_of(problem)
            for s in (slice(first, min(first + step, end)) for first in range(start, end, step))
        ]
        return Runs(*map(np.concatenate, zip(*parts, strict=True)))

    def serves(self, problem: Array) -> bool:
        """Whether these problems' gains allow a fit."""
        return bool(np.abs(self.gain[np.unique(problem)]).max() ** 2 < _MOST_GAIN)

    def _run(
        self, problem: int, keys: Array, symbols: Array, noise: Array, k: int, marginals: bool
    ) -> Runs:
        levels, count = self.levels, len(keys)
        if problem not in self._spectra:
            gram = self.gain[problem].T @ self.gain[problem]
            self._spectra[problem] = gram, *np.linalg.eigh(gram)
        gram, power, directions = self._spectra[problem]
        x, matched_noise = levels.coordinates(symbols), noise @ self.gain[problem]
        precision, shift = self._fit(x @ gram + matched_noise, np.maximum(power, 0), directions)

        diagonal = np.arange(levels.columns)
        posterior = np.tile(gram, (count, 1, 1))
        posterior[:, diagonal, diagonal] += precision
        covariance = np.linalg.inv(posterior)
        part = np.tile(self.search.part[problem], (count, 1))
        order = reliable_first(covariance, levels, part)
        columns = levels.columns_in(order)
        backwards, sample = columns[:, ::-1], np.arange(count)[:, None]
        permuted = posterior[sample[:, :, None], backwards[:, :, None], backwards[:, None, :]]
        triangles = np.linalg.cholesky(permuted).mT[:, ::-1, ::-1]

        error = covariance @ (matched_noise + shift - precision * x)[:, :, None]
        residual = (np.ascontiguousarray(triangles) @ error[sample, columns])[:, :, 0]
        trees = dense_trees(
            triangles, levels, order, part, precision[sample, columns], shift[sample, columns]
        )
        padded = np.pad(residual, ((0, 0), (0, BLOCK)))
        targets = Targets(np.arange(count), symbols[sample, order], padded)
        runs = run_both(
            trees, levels, targets, keys, k, order if marginals else None, share=_LEAST_SHARE
        )
        score = ((precision * x / 2 - shift) * x - residual**2 / 2).sum(axis=1)
        score += levels.tables.log_prior[levels.kind, symbols].sum(axis=1)
        return runs.less(score)._replace(work=runs.work + self.work)

    def _fit(self, matched: Array, power: Array, directions: Array) -> tuple[Array, Array]:
        """While all columns share one precision, a step is two products with the eigenvectors."""
        precision, shift = np.ones((len(matched), 1)), np.zeros_like(matched)
        for _ in range(_ITERATIONS):
            mean = ((matched + shift) @ directions / (power + precision)) @ directions.T
            variance = (1 / (power + precision)).mean(axis=1, keepdims=True)
            strength, evidence = 1 / variance - precision, mean / variance - shift
            mean, variance = self._posterior(evidence, np.broadcast_to(strength, evidence.shape))
            wanted = 1 / np.maximum(variance.mean(axis=1, keepdims=True), 1e-3) - strength
            wanted = np.maximum(wanted, 0.1)
            shift = shift + _DAMPING * (mean * (wanted + strength) - evidence - shift)
            precision = precision + _DAMPING * (wanted - precision)
        mean = ((matched + shift) @ directions / (power + precision)) @ directions.T
        variance = (1 / (power + precision)) @ (directions**2).T
        strength = _TEMPER * (1 / variance - precision)
        evidence = _TEMPER * (mean / variance - shift)
        mean, variance = self._posterior(evidence, strength)
        precision = np.clip(1 / np.maximum(variance, 1e-12) - strength, *_PRECISIONS)
        return precision, mean * (precision + strength) - evidence

    def _posterior(self, evidence: Array, strength: Array) -> tuple[Array, Array]:
        """Each column's mean and variance under p(x) exp(evidence x - strength x^2 / 2)."""
        mean, variance = np.empty((2, *evidence.shape))
        for kind, alphabet in enumerate(self.levels.alphabets):
            points, columns = alphabet.points, self.levels.columns_of_kind(kind)
            score = evidence[:, columns] @ points.T - strength[:, columns] @ (points**2 / 2).T
            weight = alphabet.probabilities * np.exp(score - score.max(axis=2, keepdims=True))
            weight /= weight.sum(axis=2, keepdims=True)
            mean[:, columns] = weight @ points
            variance[:, columns] = weight @ points**2 - mean[:, columns] ** 2
        return mean, variance
