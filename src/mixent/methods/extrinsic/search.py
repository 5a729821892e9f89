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
from mixent.methods.extrinsic.controls import LinearFit, input_controls, linear_controls
from mixent.methods.extrinsic.priors import Priors, cross_entropy, extrinsic
from mixent.methods.sandwich.runs import BOTH, FREE, SMOOTHING_WORK, run_both, search_cost
from mixent.metrics.posterior import Runs
from mixent.search.levels import Levels
from mixent.search.ordering import error_covariance, independent_parts, reliable_first
from mixent.search.search_trees import dense_trees
from mixent.search.triangles import inverses, posterior_precision

_CHOICE_STREAM, _SECOND_SEARCH = 2**43 + 1, 2**43 + 2  # children of a sample's key
_LEAST_VARIANCE = 0.2  # of the look-ahead; a surer one would never forgive a wrong prior
_MILD_ENERGY = 1e7  # up to this, factoring A^T A keeps 9 digits
_TEMPER, _DAMPING = 0.6, 0.8  # of a fit's evidence and of its steps, against overconfidence
_ROUNDS, _LEAST_LEVELS_TO_FIT = 3, 16
_AT_ONCE = 2**18  # entries of the samples' triangles
_LEAST_MASS = 1e-300  # where a search has lost both values of a bit


class Likelihood(NamedTuple):
    """Of `z = A x + n`, for each sample."""

    grams: Array  # (channels, columns, columns) A^T A
    channel: Array  # (samples,)
    matched_noise: Array  # (samples, columns) A^T n
    roots: tuple[Array, Array] | None = None  # A and n themselves, which serve at any gain

    def of(self, rows: slice) -> "Likelihood":
        """These samples, with only the channels that they use."""
        used, channel = np.unique(self.channel[rows], return_inverse=True)
        roots = self.roots and (self.roots[0][used], self.roots[1][rows])
        return Likelihood(self.grams[used], channel, self.matched_noise[rows], roots)


class OwnTrees:
    """A tree for each sample. Its look-ahead starts from the priors, and with `rounds` of
    expectation propagation it is fitted to z as well."""

    def __init__(
        self, priors: Priors, seen: Likelihood, symbols: Array, log_laws: Array, rounds: int
    ) -> None:
        levels, sample = priors.levels, np.arange(len(symbols))[:, None]
        x, channel = levels.coordinates(symbols), seen.channel
        is_mild = (np.einsum("pii->p", seen.grams) < _MILD_ENERGY) | (seen.roots is None)
        mild, is_loud = seen.grams * is_mild[:, None, None], ~is_mild[channel]
        matched = seen.matched_noise * ~is_loud[:, None]
        mean, variance = priors.moments(laws := np.exp(log_laws))
        precision = 1 / np.maximum(variance, _LEAST_VARIANCE)
        shift, as_given = precision * mean, np.tile(np.arange(levels.columns), (len(x), 1))
        for left in range(rounds, -1, -1):
            covariance = inverses(posterior_precision(mild, channel, precision, as_given))
            error = covariance @ (pull := matched + shift - precision * x)[:, :, None]
            if left == rounds:
                distance = (pull * error[:, :, 0] - precision * (x - mean) ** 2).sum(axis=1)
                first = precision, covariance, x + error[:, :, 0], distance, ~is_loud
                self.linear = LinearFit(laws, mean, variance, *first)
            if left:
                own = np.einsum("nii->ni", covariance)
                cavity = 1 / own - precision, (x + error[:, :, 0]) / own - shift
                precision, shift = _refitted(priors, log_laws, *cavity, precision, shift)
        if is_loud.any():
            covariance = covariance.copy()
            covariance[is_loud] = error_covariance(seen.grams[channel[is_loud]], 1.0)
        part = independent_parts(seen.grams, levels)[channel]
        order = reliable_first(covariance, levels, part)

        # LAPACK's factors have the other shape, so factor the columns backwards and flip them.
        columns = levels.columns_in(order)
        back = columns[:, ::-1]
        factor = np.linalg.cholesky(posterior_precision(mild, channel, precision, back)).mT
        residual = (factor @ error[sample, back])[:, :, 0]
        if seen.roots and is_loud.any():
            given = seen.roots[1], precision, shift / precision - x, back
            loud = _by_rotations(seen.roots[0][channel[is_loud]], *(a[is_loud] for a in given))
            factor[is_loud], residual[is_loud] = loud
        ahead = precision[sample, columns], shift[sample, columns]
        trees = dense_trees(factor[:, ::-1, ::-1], levels, order, part, *ahead)
        self.trees = trees._replace(kind=order + sample * len(levels))
        padded = np.pad(residual[:, ::-1], ((0, 0), (0, BLOCK)))
        self.targets = Targets(sample[:, 0], symbols[sample, order], padded)
        self.priors, self.levels, self.order, self.log_laws = priors, levels, order, log_laws
        self.sent_score = ((precision * x / 2 - shift) * x - residual**2 / 2).sum(axis=1)

    def run(self, keys: Array, k: int, sides: tuple[int, int] = BOTH) -> Runs:
        """Each level of each sample is a kind of its own, with its own probabilities."""
        shared, kind = self.levels.tables, np.tile(self.levels.kind, len(keys))
        own = self.log_laws.reshape(len(kind), -1)
        tables = Tables(shared.size[kind], shared.width[kind], shared.points[kind], own)
        given = self.trees, self.levels, self.targets, keys, k, self.order
        return run_both(*given, marginals="smoothed", tables=tables, sides=sides)

    def controls(self, runs: Runs, laws: Array, scored: slice) -> list[Array]:
        """From its own runs, and marginals that are unbiased."""
        known = np.where(np.isinf(self.log_laws), 0, self.log_laws) * runs.marginals[:, 0]
        likelihood = runs.mean_score - known.reshape(len(known), -1).sum(axis=1) - self.sent_score
        return linear_controls(self.priors, self.linear, laws, likelihood, scored)


def _refitted(
    priors: Priors,
    log_laws: Array,
    strength: Array,
    evidence: Array,
    precision: Array,
    shift: Array,
) -> tuple[Array, Array]:
    """One step of each column's Gaussian, given what z and the other columns say of it."""
    strength, evidence = _TEMPER * strength, _TEMPER * evidence
    mean, variance = priors.moments(np.exp(priors.tilted(log_laws, strength, evidence)))
    wanted = (1 / np.maximum(variance, 1e-9) - strength).clip(1, 1 / _LEAST_VARIANCE)
    pull = mean * (wanted + strength) - evidence
    return precision + _DAMPING * (wanted - precision), shift + _DAMPING * (pull - shift)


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
    controls: Array  # (samples, controls)


def rounds_to_try(levels: Levels, k: int | None) -> list[int]:
    """Of expectation propagation, for each variant of a sampler."""
    return [0, _ROUNDS][: 1 + (k is None and len(levels) >= _LEAST_LEVELS_TO_FIT)]


def is_whole(levels: Levels, k: int) -> bool:
    """Whether nothing is pruned."""
    return k * int(levels.sizes.min()) >= levels.leaves


def factoring_work(levels: Levels, rounds: int = 0) -> float:
    """Of one sample's priors, tree and scores, as measured."""
    size = levels.columns
    return (400 + 30 * float(levels.sizes.sum()) + 8 * size**2 + size**3 / 25) * (1 + rounds / 4)


def searching_work(levels: Levels, k: int) -> float:
    """The most that both runs of the first search and the free run of the second take."""
    return 3 * (1 + SMOOTHING_WORK) * search_cost(levels, k)


class Drawn(NamedTuple):
    """One row for each sample."""

    keys: Array
    symbols: Array
    llrs: Array


def extrinsic_losses(
    priors: Priors,
    drawn: Drawn,
    k: int,
    rounds: int,
    told: Likelihood,
    blind: Likelihood | None = None,
    scored: slice = slice(None),
) -> Losses:
    """`told` may know more than the receiver. `blind` then knows no more, and none of the LLRs."""
    step, parts = max(1, _AT_ONCE // priors.levels.columns**2), []
    for rows in (slice(first, first + step) for first in range(0, len(drawn.keys), step)):
        some, seen = Drawn(*(each[rows] for each in drawn)), blind and blind.of(rows)
        parts.append(_losses(priors, some, k, rounds, told.of(rows), seen, scored))
    return Losses(*map(np.concatenate, zip(*parts, strict=True)))


def _losses(
    priors: Priors,
    drawn: Drawn,
    k: int,
    rounds: int,
    told: Likelihood,
    blind: Likelihood | None,
    scored: slice,
) -> Losses:
    (keys, symbols, llrs), levels = drawn, priors.levels
    log_laws, places = priors.log_laws(llrs), np.arange(len(levels))[scored]
    is_exact = blind is None and is_whole(levels, k)
    # The first search must not know the chosen level, or that level would not stand for the rest.
    trees = OwnTrees(priors, told, symbols, log_laws, 0 if is_exact else rounds)
    first = trees.run(keys, k)
    laws = first.marginals[:, 0]
    if not is_exact:  # two independent runs together are one conditional run of twice the size
        sums = np.array([first.conditional, first.free])
        laws = np.einsum("rn,nrlm->nlm", np.exp(sums - np.logaddexp(*sums)), first.marginals)
    law = priors.bit_laws(laws)
    unaided = extrinsic(law, llrs)
    of_inputs = input_controls(priors, scored, llrs, laws, law)
    controls = np.column_stack([*trees.controls(first, laws, scored), *of_inputs])
    if is_exact:
        loss = cross_entropy(unaided, unaided).sum(axis=1)
        return Losses(loss, loss, first.nodes, first.work + factoring_work(levels), controls)

    sample = np.arange(len(keys))
    chosen = places[(child_keys(keys, _CHOICE_STREAM) % np.uint64(len(places))).astype(int)]
    withheld = log_laws.copy()
    withheld[sample, chosen] = priors.log_prior[priors.kind[chosen]]
    trees = OwnTrees(priors, blind or told, symbols, withheld, rounds)
    second = trees.run(child_keys(keys, _SECOND_SEARCH), k, FREE)

    least = cross_entropy(law, unaided)
    # The chosen level's LLRs are put in only now, where each bit's own cancels exactly.
    guess = second.marginals[:, 1].copy()
    guess[sample, chosen] *= np.exp(log_laws[sample, chosen] - withheld[sample, chosen].clip(-700))
    own = (slice(None), sample[:, None], chosen[:, None])
    odds = priors.bit_laws(guess)[own] + _LEAST_MASS
    hedge = second.hedge[:, None, None]
    hedged = (extrinsic(odds, llrs[own[1:]]) + hedge) / (1 + 2 * hedge)
    excess = cross_entropy(law[own], hedged)[:, 0] - least[sample, chosen]
    total = least[:, scored].sum(axis=1)
    work = first.work + second.work + 2 * factoring_work(levels, rounds)
    return Losses(total, total + len(places) * excess, first.nodes + second.nodes, work, controls)
