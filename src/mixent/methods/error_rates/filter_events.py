"""Errors behind a linear filter, from draws that lean towards each way of making the first one.

A level errs when T, a rival's score less the sent symbol's, is at least 0. T is linear in the noise
and in the other symbols, so tilting both by exp(s T) keeps them independent, and has a known mean.
The draws mix all such tilts with the plain law. With U the sum of the tilts' means, and S the sum
of their factors at a draw, its weight is (1 + U) / (U + S / U). S is at least the share of wrong
decisions, so a sample is at most (1 + U) U / (1 + U^2).

Where the noise has much of T, the tilt is cut, so that it wastes no draws on a negative T. Then T
is exponential, and the mean falls by sqrt(2 pi) times the slope in deviations of that noise.
"""

import math
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.inputs.draws import draw_normals, draw_uniforms
from mixent.kernels.layout import LANES
from mixent.methods.error_rates.differences import MOST_SYMBOLS, classes_of
from mixent.methods.error_rates.filters import Filters
from mixent.search.alphabets import Alphabet
from mixent.search.decisions import Decisions
from mixent.search.levels import Levels

LARGEST_SAMPLE = (1 + math.sqrt(2)) / 2
"""The most that `largest_sample` is, and the most that it is above the union."""

_EVENT_STREAM = 4 << 32
_LEAST_SLOPE, _MOST_SLOPE, _NEWTON_STEPS = 2.0**-10, 2.0**22, 12
_CLOSE = 0.02  # nats above the least Chernoff bound, at which a slope is kept
_LEAST_FALL = 2.0  # of its mean, for which a tilt is cut
_TINY, _PLAIN = 1e-300, 1e100  # the union at which nothing is tilted
_MOST_TILTING, _MOST_DOUBLES = 2**27, 2**20


class Events(NamedTuple):
    """The ways in which one kind of level can err, as pairs of a sent symbol and a rival."""

    pairs: Array  # (events, 2)
    direction: Array  # (events,) the number of the pair's difference
    steps: Array  # (directions, width)
    log_odds: Array  # (events,) of the rival against the sent symbol
    wrong: Array  # (events,) the most decisions that it can stand for


@lru_cache(maxsize=64)
def events_of(alphabet: Alphabet, decisions: Decisions) -> Events:
    """A symbol is beaten only if a neighbour wins, where its neighbours are known."""
    points, log_prior = alphabet.points, np.log(alphabet.probabilities)
    wrong, is_wanted = decisions.wrong_between(alphabet), ~np.eye(len(points), dtype=bool)
    if (is_near := _neighbours(alphabet, decisions.is_round)) is not None:
        is_wanted, wrong = is_near, np.broadcast_to(wrong.max(axis=1, keepdims=True), wrong.shape)
    pairs, direction = classes_of(points, is_wanted)
    sent, rival = pairs.T
    steps = (points[rival] - points[sent])[np.flatnonzero(np.diff(direction, prepend=-1))]
    return Events(pairs, direction, steps, log_prior[rival] - log_prior[sent], wrong[sent, rival])


def _neighbours(alphabet: Alphabet, is_round: bool) -> Array | None:
    """Whose regions touch at any gain: (symbols, symbols). That is known where the scores are
    concave along a line, and for equally likely points in a plane with round noise."""
    from scipy.spatial import QhullError, Voronoi

    points, log_prior = alphabet.points, np.log(alphabet.probabilities)
    if not alphabet.least_distance > 0:
        return None
    if points.shape[1] == 1:
        order = points[:, 0].argsort()
        is_concave = (np.diff(np.diff(log_prior[order]) / np.diff(points[order, 0])) < 1e-12).all()
        return np.abs(order.argsort()[:, None] - order.argsort()) == 1 if is_concave else None
    if not is_round or points.shape[1] > 2 or np.ptp(log_prior) > 1e-12:
        return None
    is_near = np.zeros((len(points),) * 2, bool)
    with suppress(QhullError):
        ridges = Voronoi(points @ alphabet.basis.T, qhull_options="Qbb Qc Qz C-1e-12").ridge_points
        is_near[ridges, ridges[:, ::-1]] = True
    return is_near if is_near.any(axis=1).all() else None


def event_shares(decisions: Decisions, kind: int, feeds: bool) -> Array:
    """The most that each event adds to the rate: (levels, events). Feedback can spread an error."""
    events = events_of(decisions.levels.alphabets[kind], decisions)
    shares = np.outer(decisions.level_share[decisions.levels.kind == kind], events.wrong)
    return np.ones_like(shares) if feeds else shares


def tilting_size(decisions: Decisions) -> float:
    """The exponentials that the tilts of one channel take, or infinite if that is too many."""
    levels = decisions.levels
    if levels.sizes.max() > MOST_SYMBOLS:
        return math.inf
    directions = np.array([len(events_of(each, decisions).steps) for each in levels.alphabets])
    size = float(directions[levels.kind].sum() * levels.sizes.sum())
    return size if size <= _MOST_TILTING else math.inf


class FilterEvents:
    """`union` is U for each channel. Without a given `slope`, each tilt gets its best one.

    Where the tilts would take more than `most_size`, all draws are plain.
    """

    def __init__(
        self,
        filters: Filters,
        decisions: Decisions,
        slope: float | None = None,
        most_size: float = _MOST_TILTING,
    ) -> None:
        self.filters, self.decisions, levels = filters, decisions, decisions.levels
        count, is_tilted = len(filters.gain), tilting_size(decisions) <= most_size
        self.kind = np.tile(levels.kind, filters.leak.shape[2] // levels.columns)
        parts = [self._tilts(kind, slope) for kind in range(len(levels.alphabets) * is_tilted)]
        none = np.zeros((3, 0), np.int64), np.zeros(0), *np.zeros((3, count, 0))
        events, *rest = (np.concatenate(each, axis=-1) for each in zip(none, *parts, strict=True))
        number = events[0] * (symbols := int(levels.sizes.max())) + events[1]
        order = number.argsort(kind="stable")
        log_share, slopes, spreads, log_mean = (each.take(order, axis=-1) for each in rest)
        first = np.arange(len(levels))[:, None] * symbols + np.arange(symbols + 1)
        running = np.exp(np.minimum(log_mean, 200)).cumsum(axis=1)
        self.union = running.max(axis=1, initial=_TINY if is_tilted else _PLAIN)
        mixing = np.concatenate([filters.leak, filters.noise], axis=2)
        self.links = kernels.tilts.Links(
            self.kind,
            np.append(0, levels.tables.width[self.kind].cumsum()),
            np.ascontiguousarray(filters.gain),
            np.ascontiguousarray(np.pad(mixing, ((0, 0), (0, 0), (0, -mixing.shape[2] % LANES)))),
            np.zeros((0, 0, 0)) if filters.feedback is None else filters.feedback.mT.copy(),
            events.T.take(order, axis=0),
            number[order].searchsorted(first),
            log_share,
            slopes,
            spreads,
            running,
            self.union if is_tilted else np.full(count, np.inf),
        )

    def _tilts(self, kind: int, slope: float | None) -> tuple[Array, ...]:
        """Of one kind of level. The last axis runs over its levels' events: the three numbers of
        each, the log of its share, and by channel its slope, spread and log-mean."""
        levels, filters = self.decisions.levels, self.filters
        alphabet, columns = levels.alphabets[kind], levels.columns_of_kind(kind)
        events, count = events_of(alphabet, self.decisions), len(filters.gain)
        odds = np.zeros(len(events.steps))
        np.maximum.at(odds, events.direction, np.abs(events.log_odds) / 4)
        slopes, spreads, exponents = np.zeros((3, count, len(columns), len(odds)))
        step = max(1, _MOST_DOUBLES // (1 + slopes[0].size * filters.leak.shape[2]))
        for some in (slice(at, at + step) for at in range(0, count, step)):
            own = filters.gain[some, columns[:, :, None], columns[:, None, :]]
            margin = ((events.steps @ own) * events.steps).sum(axis=-1) / 2
            noise, leak = filters.noise[some, columns], filters.leak[some, columns]
            variance = ((events.steps @ (noise @ noise.mT)) * events.steps).sum(axis=-1)
            found = _chernoff(levels, margin - odds, variance, events.steps @ leak, slope)
            slopes[some], exponents[some] = found[0], found[1] - found[0] * odds
            spreads[some] = np.sqrt(variance.clip(0))
        fall = math.sqrt(2 * math.pi) * slopes * spreads
        spreads *= fall > _LEAST_FALL
        exponents -= np.log(np.where(fall > _LEAST_FALL, fall, 1))
        with np.errstate(divide="ignore"):
            log_share = np.log(event_shares(self.decisions, kind, filters.feedback is not None))
        slopes, log_mean = slopes[..., events.direction], exponents[..., events.direction]
        log_mean += log_share + np.log(alphabet.probabilities[events.pairs[:, 0]])
        log_mean += slopes * events.log_odds
        level = np.flatnonzero(levels.kind == kind).repeat(len(events.pairs))
        numbers = np.vstack([level, np.tile(events.pairs.T, len(columns))])
        by_channel = slopes, spreads[..., events.direction], log_mean
        return numbers, log_share.ravel(), *(each.reshape(count, -1) for each in by_channel)

    def errors(self, channel: Array, keys: Array, starts: tuple[int, ...] = (0,)) -> Array:
        """Weighted errors, (starts, samples, decisions), of one draw for each key. With feedback,
        the levels before each of the falling `starts` are taken to be right."""
        kernel, levels, links = kernels.tilts, self.decisions.levels, self.links
        noise = np.ascontiguousarray(draw_normals(keys, self.filters.noise.shape[2]))
        uniform, weight = (
            draw_uniforms(keys, 3 + len(self.kind), _EVENT_STREAM),
            np.empty(len(keys)),
        )
        sent = np.empty((len(keys), len(self.kind)), np.int64)
        decided = np.empty((len(starts), len(keys), len(levels)), np.int64)
        sizes = links.mixing.shape[2], levels.columns, links.mixing.shape[2], levels.sizes.max()
        draws = kernel.Draws(
            np.ascontiguousarray(channel), uniform, noise, np.array(starts), sent, decided, weight
        )
        kernel.run(links, levels.tables, kernel.Memory(*map(np.zeros, sizes)), draws)
        truth = self.decisions.values(sent[:, : len(levels)])
        is_wrong = np.array([self.decisions.values(each) != truth for each in decided])
        return np.asarray(is_wrong * weight[:, None])


def _chernoff(
    levels: Levels, margin: Array, variance: Array, leak: Array, slope: float | None
) -> Array:
    """s and log E exp(s T), for T = N(-margin, variance) + leak @ x. Without a given `slope`,
    Newton's steps from that of Gaussian inputs make the mean about as small as it can be."""
    shape, margin, variance = margin.shape, margin.ravel(), variance.ravel()
    leak = leak.reshape(len(margin), leak.shape[-1])
    kinds = np.tile(levels.kind, leak.shape[1] // levels.columns)
    s = np.full(len(margin), slope or 0.0)
    if not slope:
        total = variance + np.einsum("nc,nc->n", leak, leak) + _TINY
        s = np.minimum(margin, _MOST_SLOPE * total).clip(_LEAST_SLOPE * total) / total
    exponent, is_open = s * (s * variance / 2 - margin), np.flatnonzero(leak.any(axis=1))
    scores = np.empty(LANES * int(levels.sizes.max()))
    for left in range(0 if slope else _NEWTON_STEPS, -1, -1):
        if not len(is_open):
            break
        cases = np.resize(is_open, -(-len(is_open) // LANES) * LANES)
        now, spread, centre = s[cases], variance[cases], margin[cases]
        out = np.array([now * (now * spread / 2 - centre), now * spread - centre, spread + _TINY])
        kernels.tilts.cumulants(levels.tables, kinds, leak[cases].T.copy(), now, scores, out)
        exponent[cases], rise, bend = out
        new = now - np.clip(rise, -3 * now * bend, now * bend / 2) / bend
        new = new.clip(_LEAST_SLOPE, _MOST_SLOPE)
        moves = (rise * (now - new) > 2 * _CLOSE) & (left > 0)
        s[cases[moves]], is_open = new[moves], is_open[moves[: len(is_open)]]
    return np.reshape([s, exponent], (2, *shape))


def largest_sample(union: Array) -> Array:
    """Of a draw from the mix of the plain law and tilts whose means sum to `union`."""
    return np.asarray((1 + union) / (union + 1 / union))
