"""Closed forms over all pairs of listed components, a few rows at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mixent.base.advice import AUTO, option
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.sampling.settings import Settings
from mixent.search.component_search import ComponentSearch
from mixent.search.components import Components

_BLOCK_DOUBLES = 2**19  # of one temporary, of which several are alive at once
_FULL_PAIR_WORK, _PAIR_WORK = 100, 6  # nodes that one pass spends on a pair, with a solve or not
_LOG_TAU = math.log(2 * math.pi)


class Pairs:
    """Everything is in the components' frame. Arrays are (rows, K, ...)."""

    def __init__(self, components: Components, settings: Settings, passes: int) -> None:
        self.components, self.size = components, components.size
        roots = components.roots
        self.is_tied = not components.is_full and not np.ptp(roots, axis=0).any()
        self._settings, self._passes = settings, passes
        self.covariances = roots @ roots.mT if components.is_full else roots**2
        self.precisions = np.linalg.inv(self.covariances) if components.is_full else roots**-2
        self.log_dets = self._log_det(self.covariances)

    def blocks(self) -> Iterator[tuple[slice, Array]]:
        """Runs of rows i, with means[j] - means[i]."""
        means = self.components.means
        each = self.size * (self.size if self.components.is_full else 1)
        pair = _FULL_PAIR_WORK if self.components.is_full else _PAIR_WORK
        self._check_work(self._passes * pair + each)
        step = max(1, _BLOCK_DOUBLES // (len(means) * each))
        for start in range(0, len(means), step):
            rows = slice(start, start + step)
            yield rows, means - means[rows, None]

    def mean_log_overlap(self, own: float, other: float) -> float:
        """sum_i w_i log sum_j w_j N(means[i]; means[j], own C_i + other C_j)."""
        components = self.components
        if self.is_tied:  # then the inner sum is a mixture's density, which has a fast kernel
            search = ComponentSearch(
                replace(components, roots=components.roots * math.sqrt(own + other))
            )
            self._check_work(search.work() / len(components))
            logs = search.log_density(components.means).lower
            return float(components.weights @ logs) + components.log_frame
        return sum(
            self.mean_log_sum(rows, self.log_overlaps(rows, apart, own, other))
            for rows, apart in self.blocks()
        )

    def log_overlaps(self, rows: slice, apart: Array, own: float, other: float) -> Array:
        """log N(means[i]; means[j], own C_i + other C_j)."""
        summed = own * self.covariances[rows, None] + other * self.covariances
        if self.components.is_full:
            pulled = np.linalg.solve(summed, apart[..., None])[..., 0]
        else:
            pulled = apart / summed
        distance = np.einsum("ijd,ijd->ij", apart, pulled)
        return np.asarray(-(distance + self._log_det(summed) + self.size * _LOG_TAU) / 2)

    def pulls(self, apart: Array) -> Array:
        """C_j^-1 (means[j] - means[i])."""
        if self.components.is_full:
            return np.asarray((self.precisions @ apart[..., None])[..., 0])
        return np.asarray(apart * self.precisions)

    def traces(self, rows: slice) -> Array:
        """tr(C_j^-1 C_i)."""
        own, precisions = (x.reshape(len(x), -1) for x in (self.covariances[rows], self.precisions))
        return np.asarray(own @ precisions.T * (self.size if own.shape[1] == 1 else 1))

    def log_densities(self, apart: Array, pulls: Array) -> Array:
        """log N(means[i]; means[j], C_j)."""
        distance = np.einsum("ijd,ijd->ij", apart, pulls)
        return np.asarray(-(distance + self.log_dets + self.size * _LOG_TAU) / 2)

    def mean_log_sum(self, rows: slice, logs: Array) -> float:
        """These rows' share of sum_i w_i log sum_j w_j exp(logs[i, j])."""
        from scipy.special import logsumexp

        weights = self.components.weights
        return float(weights[rows] @ logsumexp(logs + np.log(weights), axis=1))

    def _log_det(self, covariances: Array) -> Array:
        if self.components.is_full:
            return np.asarray(np.linalg.slogdet(covariances)[1])
        return np.asarray(self.size * np.log(covariances).mean(axis=-1))

    def _check_work(self, each: float) -> None:
        work = len(self.components) ** 2 * each
        if work > self._settings.budget:
            raise InputError(
                f"All pairs of {len(self.components):,} components take about {work:.1e} nodes "
                "of work, past "
                + option("max_nodes")
                + ". Raise "
                + option("max_nodes")
                + ", or use "
                + AUTO
                + ", which samples."
            )
