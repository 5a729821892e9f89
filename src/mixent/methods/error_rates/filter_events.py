"""Errors behind a linear filter, from draws that lean towards each way of making the first one.

A level errs when T, a rival's score less the sent symbol's, is at least 0. T is linear in the noise
and in the other symbols, so tilting both by exp(s T) keeps them independent, and has a known mean.
The draws mix all such tilts with the plain law. With U the sum of the tilts' means, and S the sum
of their factors at a draw, its weight is (1 + U) / (U + S / U). S is at least the share of wrong
decisions, so a sample is at most (1 + U) U / (1 + U^2).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import draw_normals, draw_uniforms
from mixent.methods.error_rates.differences import MOST_SYMBOLS, classes_of
from mixent.methods.error_rates.enumeration import by_tree
from mixent.methods.error_rates.filters import Filters
from mixent.search.alphabets import Alphabet
from mixent.search.decisions import Decisions

LARGEST_SAMPLE = (1 + math.sqrt(2)) / 2
"""The most that `largest_sample` is, and the most that it is above the union."""

_EVENT_STREAM = 4 << 32
_LEAST_SLOPE, _MOST_SLOPE, _BISECTIONS = 2.0**-10, 2.0**22, 9
_TINY, _PLAIN = 1e-300, 1e100  # the union at which nothing is tilted
_MOST_TILTING, _MOST_DOUBLES = 2**22, 2**20


class Events(NamedTuple):
    """The ways in which one kind of level can err, as pairs of a sent symbol and a rival."""

    pairs: Array  # (events, 2)
    direction: Array  # (events,) the number of the pair's difference
    steps: Array  # (directions, width)
    log_odds: Array  # (events,) of the rival against the sent symbol
    wrong: Array  # (events,) the most decisions that it can stand for


@lru_cache(maxsize=64)
def events_of(alphabet: Alphabet, decisions: Decisions) -> Events:
    """Where the scores are concave along a line, a symbol is beaten only if a neighbour wins."""
    points, log_prior = alphabet.points, np.log(alphabet.probabilities)
    wrong, is_wanted = decisions.wrong_between(alphabet), ~np.eye(len(points), dtype=bool)
    if points.shape[1] == 1 and alphabet.least_distance > 0:
        order = points[:, 0].argsort()
        if (np.diff(np.diff(log_prior[order]) / np.diff(points[order, 0])) < 1e-12).all():
            rank = order.argsort()
            is_wanted = np.abs(rank[:, None] - rank) == 1
            wrong = np.broadcast_to(wrong.max(axis=1, keepdims=True), wrong.shape)
    pairs, direction = classes_of(points, is_wanted)
    sent, rival = pairs.T
    steps = (points[rival] - points[sent])[np.flatnonzero(np.diff(direction, prepend=-1))]
    return Events(pairs, direction, steps, log_prior[rival] - log_prior[sent], wrong[sent, rival])


def event_shares(decisions: Decisions, kind: int, feeds: bool) -> Array:
    """The most that each event adds to the rate: (levels, events). Feedback can spread an error."""
    events = events_of(decisions.levels.alphabets[kind], decisions)
    shares = np.outer(decisions.level_share[decisions.levels.kind == kind], events.wrong)
    return np.ones_like(shares) if feeds else shares


class _Tilts(NamedTuple):
    """Of one kind of level. Arrays start with (channels, levels)."""

    events: Events
    slope: Array  # (..., directions) s
    log_factor: Array  # (..., events) of exp(s T) in S
    log_mean: Array  # (..., events) of that term, which is 0 unless its symbol was sent


def tilting_size(decisions: Decisions) -> float:
    """The numbers that the tilts of one channel take, or infinite if that is too many."""
    levels = decisions.levels
    if levels.sizes.max() > MOST_SYMBOLS:
        return math.inf
    directions = np.array([len(events_of(each, decisions).steps) for each in levels.alphabets])
    size = float(directions[levels.kind].sum() * levels.sizes.sum())
    return size if size <= _MOST_TILTING else math.inf


class FilterEvents:
    """`union` is U for each channel. Without a given `slope`, each tilt gets its best one.

    Where the tilts would take too much memory, all draws are plain.
    """

    def __init__(self, filters: Filters, decisions: Decisions, slope: float | None = None) -> None:
        self.filters, self.decisions, self.levels = filters, decisions, decisions.levels
        count, size = len(filters.gain), tilting_size(decisions)
        self.tilts, means = list[_Tilts](), [np.full((count, 1), _PLAIN * math.isinf(size))]
        step = max(1, int(_MOST_DOUBLES // (size + 1)))
        for kind in range(len(self.levels.alphabets) * math.isfinite(size)):
            parts = [self._tilts(kind, slope, slice(at, at + step)) for at in range(0, count, step)]
            slopes = np.concatenate([part.slope for part in parts])
            logs = np.concatenate([part.log_mean for part in parts])
            self.tilts.append(parts[0]._replace(slope=slopes, log_mean=logs))
            means.insert(-1, np.exp(logs).reshape(count, -1))
        self.running = np.cumsum(np.hstack(means), axis=1)
        self.union = np.maximum(self.running[:, -1], _TINY)

    def _tilts(self, kind: int, slope: float | None, some: slice) -> _Tilts:
        alphabet, columns = self.levels.alphabets[kind], self.levels.columns_of_kind(kind)
        events, filters = events_of(alphabet, self.decisions), self.filters
        margin = ((events.steps @ self._blocks(kind)[some]) * events.steps).sum(axis=-1) / 2
        variance = ((events.steps @ filters.noise[some, columns]) ** 2).sum(axis=-1)
        leak = events.steps @ filters.leak[some, columns]
        pulls = [
            (leak[..., self.levels.columns_of_kind(other)] @ each.points.T, each.probabilities)
            for other, each in enumerate(self.levels.alphabets)
        ]

        def exponent(s: Array) -> Array:
            total = s * (s * variance / 2 - margin)
            for pull, prior in pulls:
                top = pull.max(axis=-1)
                means = np.exp(s[..., None, None] * (pull - top[..., None])) @ prior
                total += s * top.sum(axis=-1) + np.log(means).sum(axis=-1)
            return np.asarray(total)

        s = np.full(margin.shape, slope or np.sqrt(_LEAST_SLOPE * _MOST_SLOPE))
        odds = np.zeros(len(events.steps))
        np.maximum.at(odds, events.direction, np.abs(events.log_odds) / 4)
        factor = (_MOST_SLOPE / _LEAST_SLOPE) ** 0.25
        for _ in range(0 if slope else _BISECTIONS):
            rises = exponent(1.01 * s) + 0.01 * s * odds >= exponent(s)
            s, factor = np.where(rises, s / factor, s * factor), factor**0.5
        shares = event_shares(self.decisions, kind, filters.feedback is not None)
        with np.errstate(divide="ignore"):
            log_factor = np.log(shares)
        log_mean = log_factor + np.log(alphabet.probabilities[events.pairs[:, 0]])
        log_mean = log_mean + s[..., events.direction] * events.log_odds
        log_mean += exponent(s)[..., events.direction]
        return _Tilts(events, s, log_factor, np.minimum(log_mean, 200))

    def _blocks(self, kind: int) -> Array:
        columns = self.levels.columns_of_kind(kind)
        return np.asarray(self.filters.gain[:, columns[:, :, None], columns[:, None, :]])

    def errors(self, channel: Array, keys: Array) -> Array:
        """Weighted errors, (samples, decisions), of one draw for each key."""
        filters, union = self.filters, self.union[channel]
        sent, noise = self._draw(channel, keys)
        x = self.levels.coordinates(sent)
        disturbance = by_tree(filters.leak, channel, x) + by_tree(filters.noise, channel, noise)
        scores = self._scores(channel, sent, disturbance)
        decided, factors = self._likeliest(scores), self._log_factors(channel, sent, scores)
        wrong = np.flatnonzero((decided != sent).any(axis=1) & (filters.feedback is not None))
        # Each pass settles at least one more stream, in the order of their decoding.
        for _ in range(self.levels.stream[-1]):
            if filters.feedback is None or not len(wrong):
                break
            missed = x[wrong] - self.levels.coordinates(decided[wrong])
            fed = disturbance[wrong] + by_tree(filters.feedback, channel[wrong], missed)
            again = self._likeliest(self._scores(channel[wrong], sent[wrong], fed))
            has_changed = (again != decided[wrong]).any(axis=1)
            decided[wrong] = again
            wrong = wrong[has_changed]
        weight = (1 + union) / (union + np.exp(np.minimum(factors - np.log(union), 700)))
        is_wrong = self.decisions.values(decided) != self.decisions.values(sent)
        return np.asarray(is_wrong * weight[:, None])

    def _draw(self, channel: Array, keys: Array) -> tuple[Array, Array]:
        """The sent symbols and the noise."""
        levels, union = self.levels, self.union[channel]
        uniform = draw_uniforms(keys, 2 + len(levels), _EVENT_STREAM)
        is_tilted = uniform[:, 0] * (1 + union) < 1
        event = (self.running[channel] < (uniform[:, 1] * union)[:, None]).sum(axis=1)
        push, forced = np.zeros((len(keys), levels.columns)), np.full((len(keys), len(levels)), -1)
        for kind, tilts in enumerate(self.tilts):
            _, count, each = tilts.log_mean.shape
            here = np.flatnonzero(is_tilted & (event >= 0) & (event < count * each))
            place, own = np.divmod(event[here], max(each, 1))
            direction = tilts.events.direction[own]
            step = (
                tilts.events.steps[direction] * tilts.slope[channel[here], place, direction, None]
            )
            push[here[:, None], levels.columns_of_kind(kind)[place]] = step
            forced[here, np.flatnonzero(levels.kind == kind)[place]] = tilts.events.pairs[own, 0]
            event = event - count * each
        pull, sent = by_tree(self.filters.leak.mT, channel, push), np.empty_like(forced)
        for kind, alphabet in enumerate(levels.alphabets):
            here = np.flatnonzero(levels.kind == kind)
            score = pull[:, levels.columns_of_kind(kind)] @ alphabet.points.T
            law = np.exp(score - score.max(axis=2, keepdims=True)) * alphabet.probabilities
            law = law.cumsum(axis=2)
            sent[:, here] = (law < uniform[:, 2 + here, None] * law[:, :, -1:]).sum(axis=2)
        noise = draw_normals(keys, self.filters.noise.shape[2])
        return np.where(forced < 0, sent, forced), noise + by_tree(
            self.filters.noise.mT, channel, push
        )

    def _scores(self, channel: Array, sent: Array, disturbance: Array) -> list[Array]:
        """T for each kind of level: (samples, levels, symbols)."""
        scores = []
        for kind, alphabet in enumerate(self.levels.alphabets):
            own, log_prior = sent[:, self.levels.kind == kind], np.log(alphabet.probabilities)
            step = alphabet.points - alphabet.points[own][:, :, None]
            slope = disturbance[:, self.levels.columns_of_kind(kind)][:, :, None]
            bend = np.einsum("nlmi,nlij->nlmj", step, self._blocks(kind)[channel])
            score = np.einsum("nlmi,nlmi->nlm", step, slope - bend / 2)
            scores.append(score + log_prior - log_prior[own][:, :, None])
        return scores

    def _likeliest(self, scores: list[Array]) -> Array:
        decided = np.empty((len(scores[0]), len(self.levels)), np.int64)
        for kind, score in enumerate(scores):
            decided[:, self.levels.kind == kind] = score.argmax(axis=2)
        return decided

    def _log_factors(self, channel: Array, sent: Array, scores: list[Array]) -> Array:
        """log S."""
        logs = [np.full((len(sent), 1), -np.inf)]
        for kind, (events, slopes, log_factor, _) in enumerate(self.tilts):
            terms = slopes[channel][..., events.direction] * scores[kind][..., events.pairs[:, 1]]
            is_sent = sent[:, self.levels.kind == kind, None] == events.pairs[:, 0]
            logs.append(np.where(is_sent, terms + log_factor, -np.inf).reshape(len(sent), -1))
        every = np.hstack(logs)
        top = np.maximum(every.max(axis=1), -1e300)
        return np.asarray(top + np.log(np.exp(every - top[:, None]).sum(axis=1).clip(_TINY)))


def largest_sample(union: Array) -> Array:
    """Of a draw from the mix of the plain law and tilts whose means sum to `union`."""
    return np.asarray((1 + union) / (union + 1 / union))
