"""The receiver that runs the sandwich's search, where the inputs are too many to sum.

A recorded input is no sample of the model's posterior, so neither posterior means nor controls
apply. The conditional run's loss on the input, and the free run's on each bit, are still those
of a real receiver. docs/guides/recordings.md gives the argument.
"""

from functools import lru_cache

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import child_keys
from mixent.kernels.layout import CALL_WORK
from mixent.methods.sandwich.runs import run_both, search_cost
from mixent.metrics.posterior import Runs
from mixent.recordings.demappers.demapper import Demapper, Losses
from mixent.recordings.demappers.metric import GaussianMetric
from mixent.recordings.rows import take
from mixent.recordings.symbols import RecordedSymbols
from mixent.search.search_trees import SearchTrees, search_trees

_DOUBLES_AT_ONCE = 2**17  # of the marginals
_LEAST = 1e-26  # probability of a bit, about e^-60 as in the full sum


class PrunedSearch(Demapper):
    """Keeps `k` paths at each level."""

    is_random = True

    def __init__(self, data: RecordedSymbols, metric: GaussianMetric, by_bit: bool, k: int) -> None:
        self.data, self.metric, self.by_bit, self.k = data, metric, by_bit, k
        self.name, self.optimism = f"Sandwich(k={k})", metric.optimism
        levels = metric.levels
        self.work = 2 * search_cost(levels, k)
        most = _DOUBLES_AT_ONCE // (len(levels) * int(levels.sizes.max()))
        self.run_length = max(1, min(int(CALL_WORK / self.work), most))

    def __call__(self, rows: range, scale: float, key: Array) -> Losses:
        metric, levels, search = self.metric, self.metric.levels, _trees(self.metric, scale)
        numbers = take(self.data.numbers, rows).astype(np.int64)
        symbols, tree = levels.symbols(numbers), np.zeros(len(rows), np.int64)
        z = metric.whitened(self.data.real_received(rows)).T
        noise = np.sqrt(scale) * (z - levels.coordinates(symbols) @ metric.gain.T)
        targets, sent = search.from_draws(tree, numbers, np.ascontiguousarray(noise))
        keys = child_keys(key, rows.start, len(rows))
        order = search.order[tree] if self.by_bit else None
        runs = run_both(search.trees, levels, targets, keys, self.k, order)
        nodes = float(runs.nodes.sum())
        if self.by_bit:
            return Losses(*self._bit_losses(runs, symbols), nodes)
        runs = runs.relative_to(sent.gaussian_density + sent.log_prior)
        return Losses(runs.conditional[None], runs.free, nodes)

    def _bit_losses(self, runs: Runs, symbols: Array) -> tuple[Array, Array]:
        """The free run's loss on each bit, and the conditional run's on all of them."""
        levels, right = self.metric.levels, []
        for level, kind in enumerate(levels.kind):
            labels = levels.alphabets[kind].labels
            agrees = labels == labels[symbols[:, level], None]
            right.append(runs.marginals[:, :, level, : len(labels)] @ agrees)
        conditional, free = np.concatenate(right, axis=2).transpose(1, 2, 0)
        hedged = (free + runs.hedge + _LEAST) / (1 + 2 * (runs.hedge + _LEAST))
        return -np.log(hedged), -np.log(np.maximum(conditional, _LEAST)).sum(axis=0)


@lru_cache(maxsize=4)
def _trees(metric: GaussianMetric, scale: float) -> SearchTrees:
    return search_trees(np.sqrt(scale) * metric.gain[None], metric.levels)
