"""The sandwich with priors, and the two bounds that it gives on extrinsic entropies.

A search that is given all LLRs bounds every bit's entropy from below at once. Its pruning depends
on each bit's own LLR, so it gives no bound from above. That takes a search in which one level has
no LLRs. The level is chosen at random, and only its excess over the other bound is used, which
varies little. docs/background/exit.md gives the argument.
"""

from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import child_keys
from mixent.kernels.layout import BLOCK, Tables, Targets
from mixent.methods.extrinsic.priors import Priors, cross_entropy, extrinsic
from mixent.methods.sandwich.runs import SMOOTHING_WORK, run_both, search_cost
from mixent.metrics.posterior import Runs
from mixent.search.levels import Levels
from mixent.search.ordering import error_covariance, independent_parts, reliable_first
from mixent.search.search_trees import dense_trees
from mixent.search.triangles import inverses, posterior_precision

_CHOICE_STREAM, _SECOND_SEARCH = 2**43 + 1, 2**43 + 2  # children of a sample's key
_LEAST_VARIANCE = 0.1  # of the look-ahead; a surer one would never forgive a wrong prior
_MILD_ENERGY = 1e7  # up to this, factoring A^T A keeps 9 digits
_LEAST_MASS = 1e-300  # where a search has lost both values of a bit


class Likelihood(NamedTuple):
    """Of `z = A x + n`, for each sample."""

    grams: Array  # (channels, columns, columns) A^T A
    channel: Array  # (samples,)
    matched_noise: Array  # (samples, columns) A^T n
    roots: tuple[Array, Array] | None = None  # A and n themselves, which serve at any gain


class OwnTrees:
    """A tree for each sample, whose look-ahead has the mean and the variance of the priors."""

    def __init__(
        self, priors: Priors, levels: Levels, seen: Likelihood, symbols: Array, log_laws: Array
    ) -> None:
        level, sample = levels.level_of_column, np.arange(len(symbols))[:, None]
        axis = np.arange(levels.columns) - levels.first_column[level]
        mean, variance = (each[:, level, axis] for each in priors.moments(log_laws))
        precision = 1 / np.maximum(variance, _LEAST_VARIANCE)
        off = mean - levels.coordinates(symbols)
        is_loud = np.einsum("pii->p", seen.grams)[seen.channel] > _MILD_ENERGY
        is_loud &= seen.roots is not None
        part = independent_parts(seen.grams, levels)[seen.channel]

        mild = (
            seen.grams * np.isin(np.arange(len(seen.grams)), seen.channel[~is_loud])[:, None, None]
        )
        as_given = np.tile(np.arange(levels.columns), (len(symbols), 1))
        covariance = inverses(posterior_precision(mild, seen.channel, precision, as_given))
        error = covariance @ (seen.matched_noise + precision * off)[:, :, None]
        if is_loud.any():
            covariance[is_loud] = error_covariance(seen.grams[seen.channel[is_loud]], 1.0)
        order = reliable_first(covariance, levels, part)
        del covariance

        # LAPACK's factors have the other shape, so factor the columns backwards and flip them.
        columns = levels.columns_in(order)
        back = columns[:, ::-1]
        factor = np.linalg.cholesky(posterior_precision(mild, seen.channel, precision, back)).mT
        residual = (factor @ error[sample, back])[:, :, 0]
        if seen.roots and is_loud.any():
            given = seen.roots[0][seen.channel[is_loud]], seen.roots[1][is_loud]
            loud = _by_rotations(*given, precision[is_loud], off[is_loud], back[is_loud])
            factor[is_loud], residual[is_loud] = loud
        ahead = precision[sample, columns], (precision * mean)[sample, columns]
        trees = dense_trees(factor[:, ::-1, ::-1], levels, order, part, *ahead)
        self.trees = trees._replace(kind=order + sample * len(levels))
        padded = np.pad(residual[:, ::-1], ((0, 0), (0, BLOCK)))
        self.targets = Targets(sample[:, 0], symbols[sample, order], padded)
        self.levels, self.order = levels, order

    def run(self, log_laws: Array, keys: Array, k: int) -> Runs:
        """Each level of each sample is a kind of its own, with these probabilities."""
        shared, kind = self.levels.tables, np.tile(self.levels.kind, len(keys))
        own = log_laws.reshape(len(kind), -1)
        tables = Tables(shared.size[kind], shared.width[kind], shared.points[kind], own)
        given = self.trees, self.levels, self.targets, keys, k, self.order
        return run_both(*given, marginals="smoothed", tables=tables)


def _by_rotations(
    gain: Array, noise: Array, precision: Array, off: Array, columns: Array
) -> tuple[Array, Array]:
    """The upper triangle and the residual, with no A^T A."""
    root = np.sqrt(precision)
    stacked = np.concatenate([gain, root[:, None] * np.eye(gain.shape[2])], axis=1)
    q, r = np.linalg.qr(np.take_along_axis(stacked, columns[:, None], axis=2))
    return r, np.einsum("nrc,nr->nc", q, np.hstack([noise, root * off]))


class Losses(NamedTuple):
    """For each sample, values whose means bound the sum of the scored bits' entropies."""

    least: Array
    most: Array
    nodes: Array
    work: Array


def is_whole(levels: Levels, k: int) -> bool:
    """Whether nothing is pruned."""
    return k * int(levels.sizes.min()) >= levels.leaves


def factoring_work(levels: Levels) -> float:
    """Of one sample's priors, tree and scores, as measured."""
    size = levels.columns
    return 400 + 30 * float(levels.sizes.sum()) + 8 * size**2 + size**3 / 25


def searching_work(levels: Levels, k: int) -> float:
    """The most that both runs of both searches take."""
    return 4 * (1 + SMOOTHING_WORK) * search_cost(levels, k)


def extrinsic_losses(
    priors: Priors,
    levels: Levels,
    symbols: Array,
    llrs: Array,
    keys: Array,
    k: int,
    told: Likelihood,
    blind: Likelihood | None = None,
    scored: slice = slice(None),
) -> Losses:
    """`told` may know more than the receiver. `blind` then knows no more, and none of `llrs`."""
    log_laws, places = priors.log_laws(llrs), np.arange(len(levels))[scored]
    if blind is None and is_whole(levels, k):
        runs = OwnTrees(priors, levels, told, symbols, log_laws).run(log_laws, keys, k)
        exact = extrinsic(priors.bit_laws(runs.marginals[:, 0]), llrs)
        loss = cross_entropy(exact, exact).sum(axis=1)
        return Losses(loss, loss, runs.nodes, runs.work + factoring_work(levels))

    sample = np.arange(len(keys))
    chosen = places[(child_keys(keys, _CHOICE_STREAM) % np.uint64(len(places))).astype(int)]
    withheld = log_laws.copy()
    withheld[sample, chosen] = priors.log_prior[priors.kind[chosen]]
    trees = OwnTrees(priors, levels, told, symbols, withheld)
    first = trees.run(log_laws, keys, k)
    if blind is not None:
        trees = OwnTrees(priors, levels, blind, symbols, withheld)
    second = trees.run(withheld, child_keys(keys, _SECOND_SEARCH), k)

    # Two independent runs together are one conditional run of twice the size.
    sums = np.array([first.conditional, first.free])
    shares = np.exp(sums - np.logaddexp(*sums))
    law = priors.bit_laws(np.einsum("rn,nrlm->nlm", shares, first.marginals))
    least = cross_entropy(law, extrinsic(law, llrs))
    # The chosen level's LLRs are put in only now, where each bit's own cancels exactly.
    guess = second.marginals[:, 1].copy()
    guess[sample, chosen] *= np.exp(log_laws[sample, chosen] - withheld[sample, chosen].clip(-700))
    own = (slice(None), sample[:, None], chosen[:, None])
    odds = priors.bit_laws(guess)[own] + _LEAST_MASS
    hedge = second.hedge[:, None, None]
    hedged = (extrinsic(odds, llrs[own[1:]]) + hedge) / (1 + 2 * hedge)
    excess = cross_entropy(law[own], hedged)[:, 0] - least[sample, chosen]
    total = least[:, scored].sum(axis=1)
    work = first.work + second.work + factoring_work(levels) * (1 + (blind is not None))
    return Losses(total, total + len(places) * excess, first.nodes + second.nodes, work)
