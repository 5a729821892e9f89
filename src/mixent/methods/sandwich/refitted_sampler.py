"""The sandwich of the mutual information on large dense channels.

See docs/background/large-systems.md.
"""

import numpy as np

from mixent.base.advice import RAISE_K, RAISE_WORK_OR_TOL
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.methods.linear_sampler import LinearSampler
from mixent.methods.sandwich.leaf_controls import LeafControls
from mixent.methods.sandwich.refitted_search import (
    CONDITIONAL,
    FIRST_STEPS,
    RefittedSearch,
    later_steps,
    survivors,
)
from mixent.methods.sandwich.stages import StagedChannel, block_edges
from mixent.sampling.sampler import Draws, Samples
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.levels import Levels

_FIRST_K = 8
_MOST_DOUBLES = 2**19  # in one array of all paths, where K is ours to choose
_MOST_DOUBLES_ASKED = 2**24

# Work, in nodes of a breadth-first search.
_PRODUCT_WORK = 1 / 70  # for each entry of a stage's eigenvectors, path and step
_READING_PATHS = 16  # fetching the eigenvectors costs as much as this many paths
_COLUMN_WORK, _SYMBOL_WORK = 2.0, 0.25  # for each undecided column or symbol, path and step
_CHILD_WORK = 5
_STAGE_WORK = 5e4


class RefittedSampler(LinearSampler):
    """The lower bound is the conditional run's, as ever.

    The upper bound needs only an estimate of Z that is unbiased given z and the sent vector. So
    its run keeps the sent path for certain, at its own weight, and can never miss it.
    """

    def __init__(self, batch: Batch, settings: Settings, k: int | None = None) -> None:
        levels = batch.levels("split")
        super().__init__(batch, levels, settings)
        self.ks = _survivor_counts(levels, k)
        self.advice = RAISE_K if k else RAISE_WORK_OR_TOL
        channels = [StagedChannel(gain, levels) for gain in levels.gain(batch.matrices)]
        self.searches = [RefittedSearch(channel, levels) for channel in channels]
        self.leaf_controls = [LeafControls(channel.stages[0]) for channel in channels]
        self.costs = np.array([[sample_work(levels, k) for k in self.ks]])

    def __call__(self, draws: Draws) -> Samples:
        # One sample at a time: how BLAS rounds a column depends on what lies beside it.
        points, noise = self.draw(draws)
        each = zip(draws.problem, draws.key, self.levels.symbols(points), noise, strict=True)
        rows = [self._sample(*draw, self.ks[draws.effort]) for draw in each]
        lower, upper, nodes, work, surprise, *smooth = np.array(rows).T.copy()
        controls = smooth * self.levels.has_light_tails + [surprise] * self.is_shaped
        return Samples([lower, upper], controls, nodes, work)

    def _sample(
        self, problem: int, key: np.uint64, symbols: Array, noise: Array, k: int
    ) -> list[float]:
        search, levels = self.searches[problem], self.levels
        channel, sent = search.channel, symbols[search.channel.order]
        x = channel.coordinates(sent[:, None])
        leaves = search.run(channel.gain.T @ (channel.gain @ x + noise[:, None]), sent, key, k)

        # Scores are taken afresh and from the sent leaf, which loses no digits at any SNR.
        found = channel.coordinates(leaves.symbols)
        moved = channel.gain @ (found - x)
        log_prior = levels.tables.log_prior[channel.kind[:, None], leaves.symbols].sum(axis=0)
        surprise = log_prior + levels.entropy
        score = noise @ moved - np.einsum("rl,rl->l", moved, moved) / 2 + surprise
        log_weight, is_lower = score + leaves.boost, leaves.run == CONDITIONAL
        conditional, upper_run = (
            np.logaddexp.reduce(log_weight[run]) for run in (is_lower, ~is_lower)
        )

        # The sent leaf is replaced by its mean over the conditional run's leaves.
        posterior = np.exp(log_weight[is_lower] - conditional)
        mean_score = levels.entropy + score[is_lower] @ posterior
        matched_noise = channel.gain.T @ (noise[:, None] - moved[:, is_lower]) * channel.scale
        return [
            mean_score - conditional,
            mean_score - upper_run,
            leaves.nodes,
            _work(levels, leaves.paths, leaves.nodes),
            surprise[is_lower] @ posterior,
            *self.leaf_controls[problem](found[:, is_lower], matched_noise) @ posterior,
        ]


def sample_work(levels: Levels, k: int = _FIRST_K) -> float:
    """About the most work that one sample takes."""
    both = sum(survivors(k, levels.leaves))
    return _work(
        levels, np.full(len(block_edges(levels)) - 1, both), both * int(levels.sizes.sum())
    )


def _survivor_counts(levels: Levels, k: int | None) -> list[int]:
    """The given K, or doublings up to the whole tree or the memory limit."""
    each = 2 * (levels.columns + int(levels.sizes.max()))
    if k is None:
        most = min(levels.leaves, _MOST_DOUBLES // each)
        return [_FIRST_K << doubling for doubling in range(max((most // _FIRST_K).bit_length(), 1))]
    if min(k, levels.leaves) * each > _MOST_DOUBLES_ASKED:
        raise InputError(
            f"k={k} needs too much memory on this channel. "
            f"Use at most {_MOST_DOUBLES_ASKED // each:,}, or leave k out."
        )
    return [min(k, levels.leaves)]


def _work(levels: Levels, paths: Array, nodes: int) -> float:
    """Of one sample that refitted `paths` paths at each stage."""
    share = np.arange(len(paths), 0, -1) / len(paths)
    steps = np.where(share == 1, FIRST_STEPS, later_steps(len(levels), len(paths)))
    paths = np.where(share == 1, _FIRST_K, paths)
    products = _PRODUCT_WORK * (share * levels.columns) ** 2 * (paths + _READING_PATHS)
    cavities = share * paths * (_COLUMN_WORK * levels.columns + _SYMBOL_WORK * levels.sizes.sum())
    return float(steps @ (products + cavities) + _CHILD_WORK * nodes + _STAGE_WORK * len(paths))
