"""The demapper that runs the sandwich's search, where the inputs are too many to sum.

A recorded input is no sample of the model's posterior, so neither posterior means nor controls
apply. The conditional run's loss on the input, and the free run's on each bit, are still those
of a real receiver. docs/background/recordings.md gives the argument.
"""

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import child_keys
from mixent.kernels.layout import CALL_WORK
from mixent.methods.sandwich.runs import run_both, search_cost
from mixent.metrics.posterior import Runs
from mixent.recordings.demappers.demapper import Demapper, Losses
from mixent.recordings.demappers.metric import GaussianMetric, bit_places
from mixent.recordings.rows import take
from mixent.recordings.symbols import RecordedSymbols
from mixent.search.search_trees import SearchTrees, search_trees

_DOUBLES_AT_ONCE = 2**17  # of the marginals, or of the rows' own trees
_LEAST = 1e-26  # probability of a bit, about e^-60 as in the full sum


class PrunedSearch(Demapper):
    """Keeps `k` paths at each level."""

    is_random = True

    def __init__(self, data: RecordedSymbols, metric: GaussianMetric, by_bit: bool, k: int) -> None:
        self.data, self.metric, self.by_bit, self.k = data, metric, by_bit, k
        self.name, self.optimism = f"Sandwich(k={k})", metric.optimism
        levels = metric.levels
        self.work = 2 * search_cost(levels, k)
        self.log_sizes = np.full(data.label_bits, np.log(2))
        if not by_bit:
            self.log_sizes = np.log(levels.sizes).sum(keepdims=True)
        doubles = max(
            len(levels) * int(levels.sizes.max()), levels.columns**2 * (data.H is not None)
        )
        self.run_length = max(1, min(int(CALL_WORK / self.work), _DOUBLES_AT_ONCE // doubles))
        self.shared_trees: dict[float, SearchTrees] = {}

    def __call__(self, rows: range, scale: float, key: Array) -> Losses:
        runs, symbols = self._search(rows, scale, key, self.by_bit)
        nodes = float(runs.nodes.sum())
        if self.by_bit:
            return Losses(*self._bit_losses(runs, symbols), nodes)
        return Losses(runs.conditional[None], runs.free[None], nodes)

    def symbol_errors(self, rows: range, scale: float, key: Array) -> Array:
        """The free run decides each level, such as an axis of square QAM, from its posterior."""
        runs, symbols = self._search(rows, scale, key, True)
        is_wrong = runs.marginals[:, 1].argmax(axis=2) != symbols
        member = np.equal.outer(np.arange(self.data.streams), self.metric.levels.stream)
        return np.asarray(member @ is_wrong.T, float)

    def _search(self, rows: range, scale: float, key: Array, marginals: bool) -> tuple[Runs, Array]:
        """Both runs, relative to the sent input, and that input's symbols."""
        levels, (z, gain) = self.metric.levels, self.metric.whitened(self.data, rows)
        numbers = take(self.data.numbers, rows).astype(np.int64)
        symbols, tree = levels.symbols(numbers), np.arange(len(rows)) % len(gain)
        search = self.shared_trees.get(scale) or search_trees(np.sqrt(scale) * gain, levels)
        if self.data.H is None:
            self.shared_trees = {scale: search}
        x = levels.coordinates(symbols)
        means = x @ gain[0].T if len(gain) == 1 else np.einsum("nrc,nc->nr", gain, x)
        noise = np.ascontiguousarray(np.sqrt(scale) * (z.T - means))
        targets, sent = search.from_draws(tree, numbers, noise)
        keys = child_keys(key, rows.start, len(rows))
        order = search.order[tree] if marginals else None
        runs = run_both(search.trees, levels, targets, keys, self.k, order)
        return runs.relative_to(sent.gaussian_density + sent.log_prior), symbols

    def _bit_losses(self, runs: Runs, symbols: Array) -> tuple[Array, Array]:
        """The free run's loss on each bit, and the conditional run's."""
        levels, right = self.metric.levels, []
        for level, kind in enumerate(levels.kind):
            labels = levels.alphabets[kind].labels
            agrees = labels == labels[symbols[:, level], None]
            right.append(runs.marginals[:, :, level, : len(labels)] @ agrees)
        in_order = bit_places(levels, self.data, np.arange(len(levels))).argsort()
        conditional, free = np.concatenate(right, axis=2)[:, :, in_order].transpose(1, 2, 0)
        hedged = (free + runs.hedge + _LEAST) / (1 + 2 * (runs.hedge + _LEAST))
        return -np.log(hedged), -np.log(np.maximum(conditional, _LEAST))
