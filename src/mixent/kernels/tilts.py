"""Draws behind a linear filter that lean towards its errors, and the decisions made on them."""

import math
from typing import NamedTuple

from mixent.kernels import simd
from mixent.kernels.elementary import exp, log
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array, Tables


class Links(NamedTuple):
    """Channels with the same levels. An event is a level's sent symbol losing to one rival.

    Only the first levels may be decided. The others then only interfere.
    """

    kind: Array  # (levels,)
    column: Array  # (levels + 1,) where each level starts
    gain: Array  # (channels, columns, columns) of which only each level's own block is read
    mixing: Array  # (channels, columns, padded) from the inputs and then the noise, to disturbances
    feedback: Array  # (channels, columns, columns) by a wrong decision's column; or (0, 0, 0)
    events: Array  # (events, 3) the level, the sent symbol and the rival, in that order
    first_event: Array  # (levels, symbols + 1)
    log_share: Array  # (events,) of the rate
    slope: Array  # (channels, events)
    spread: Array  # (channels, events) of the noise in T, or 0 where the tilt is not cut at T = 0
    running: Array  # (channels, events) sums of the tilts' means
    union: Array  # (channels,) their total; where it is infinite, nothing is tilted


class Memory(NamedTuple):
    draw: Array  # (padded,) the inputs, and then the noise
    disturbance: Array  # (columns,)
    direction: Array  # (padded,) in which a draw raises one event's T
    scores: Array  # (symbols,)


class Draws(NamedTuple):
    channel: Array
    uniform: Array  # (samples, 3 + levels)
    noise: Array  # (samples, rows) white
    starts: Array  # falling: the first level whose errors are fed back, in each of several runs
    sent: Array  # (samples, levels), which is filled in, as are the next two
    decided: Array  # (starts, samples, decided levels)
    weight: Array


@kernel
def cumulants(
    tables: Tables, kinds: Array, leak: Array, slope: Array, scores: Array, out: Array
) -> None:
    """Add log E exp(s t) and its first two derivatives to `out`, (3, cases), for t = leak @ x.

    `leak` is (columns, cases), with the cases padded. `scores` holds a vector for each symbol.
    """
    for case in range(0, len(slope), LANES):
        s, column = simd.load(slope, case), 0
        for kind in kinds:
            points, top = tables.points[kind], simd.splat(-math.inf)
            for symbol in range(tables.size[kind]):
                t = simd.splat(0.0)
                for axis in range(tables.width[kind]):
                    t += simd.load(leak[column + axis], case) * points[symbol, axis]
                simd.store(scores, symbol * LANES, t)
                top = simd.maximum(top, s * t + tables.log_prior[kind, symbol])
            total = first = second = simd.splat(0.0)
            for symbol in range(tables.size[kind]):
                t = simd.load(scores, symbol * LANES)
                mass = exp(s * t + tables.log_prior[kind, symbol] - top)
                total, first, second = total + mass, first + mass * t, second + mass * t * t
            mean, column = first / total, column + tables.width[kind]
            simd.store(out[0], case, simd.load(out[0], case) + top + log(total))
            simd.store(out[1], case, simd.load(out[1], case) + mean)
            spread = simd.maximum(second / total - mean * mean, 0.0)
            simd.store(out[2], case, simd.load(out[2], case) + spread)


@kernel
def run(links: Links, tables: Tables, memory: Memory, draws: Draws) -> None:
    """A draw's weight is (1 + U) / (U + S / U), where S sums the factors of all its events."""
    for sample in range(len(draws.channel)):
        channel, sent, decided = draws.channel[sample], draws.sent[sample], draws.decided[0, sample]
        _draw(links, tables, memory, draws, sample)
        _disturb(links, memory, channel, 0, len(memory.disturbance))
        union, ratio = links.union[channel], 0.0
        log_union = math.log(union)
        for level in range(len(decided)):
            decided[level] = _likeliest(links, tables, memory, channel, level, sent[level])
            first = links.first_event[level]
            for event in range(first[sent[level]], first[sent[level] + 1] * (union < math.inf)):
                log_term = _log_factor(links, tables, memory, channel, event) - log_union
                ratio += math.exp(min(log_term, 690)) if log_term > -700 else 0.0
        draws.weight[sample] = (1 + union) / (union + ratio) if union < math.inf else 1.0
        if len(links.feedback):
            is_wrong = False
            for level in range(len(sent)):
                is_wrong, decided[level] = is_wrong or decided[level] != sent[level], sent[level]
            for number, start in enumerate(draws.starts):
                own = draws.decided[number, sample]
                for level in range(len(sent)):
                    own[level] = draws.decided[max(number - 1, 0), sample, level]
                if is_wrong:
                    _feed_back(links, tables, memory, channel, start, sent, own)


@step
def _log_factor(links: Links, tables: Tables, memory: Memory, channel: int, event: int) -> float:
    """Of the event's term in S. A cut tilt has exp((w - a)^2 / 2) where T is not negative, for
    the noise w along T in its own deviations, and the slope a in the same unit."""
    score, spread = memory.scores[links.events[event, 2]], links.spread[channel, event]
    if spread == 0:
        return float(links.log_share[event] + links.slope[channel, event] * score)
    if score < 0:
        return -math.inf
    _find_direction(links, tables, memory, channel, event)
    along = 0.0
    for at in range(links.column[-1], len(memory.draw)):
        along += memory.direction[at] * memory.draw[at]
    away = along / spread - links.slope[channel, event] * spread
    return float(links.log_share[event] + away * away / 2)


@step
def _find_direction(links: Links, tables: Tables, memory: Memory, channel: int, event: int) -> None:
    level, sent, rival = links.events[event, 0], links.events[event, 1], links.events[event, 2]
    points, direction = tables.points[links.kind[level]], memory.direction
    for axis in range(tables.width[links.kind[level]]):
        row = links.mixing[channel, links.column[level] + axis]
        away = points[rival, axis] - points[sent, axis]
        for at in range(len(row)):
            direction[at] = away * row[at] + (direction[at] if axis else 0.0)


@step
def _disturb(links: Links, memory: Memory, channel: int, start: int, end: int) -> None:
    for column in range(start, end):
        total, row = simd.splat(0.0), links.mixing[channel, column]
        for at in range(0, len(row), LANES):
            total += simd.load(row, at) * simd.load(memory.draw, at)
        memory.disturbance[column] = simd.total(total)


@step
def _draw(links: Links, tables: Tables, memory: Memory, draws: Draws, sample: int) -> None:
    """From the plain law or from one event's tilt, whose T is exponential if it is cut."""
    channel, uniform, sent = draws.channel[sample], draws.uniform[sample], draws.sent[sample]
    draw, columns, event, forced, shift = memory.draw, links.column[-1], -1, -1, 0.0
    if uniform[0] * (1 + links.union[channel]) < 1 and len(links.events):
        event = _place(links.running[channel], uniform[1])
        forced, shift = links.events[event, 0], links.slope[channel, event]
        sent[forced] = links.events[event, 1]
        _find_direction(links, tables, memory, channel, event)
    for column in range(columns):
        draw[column] = shift * memory.direction[column]
    for row in range(draws.noise.shape[1]):
        draw[columns + row] = draws.noise[sample, row]
    _draw_symbols(links, tables, memory, uniform, forced, sent)
    if event >= 0 and links.spread[channel, event] > 0:
        _disturb(links, memory, channel, links.column[forced], links.column[forced + 1])
        _likeliest(links, tables, memory, channel, forced, sent[forced])
        missing = -math.log(uniform[2]) / shift - memory.scores[links.events[event, 2]]
        shift = missing / links.spread[channel, event] ** 2
    for at in range(columns, len(draw)):
        draw[at] += shift * memory.direction[at]


@step
def _draw_symbols(
    links: Links, tables: Tables, memory: Memory, uniform: Array, forced: int, sent: Array
) -> None:
    """The places of the inputs hold the tilt's pull on them, and get their coordinates."""
    draw = memory.draw
    for level in range(len(sent)):
        kind, own = links.kind[level], draw[links.column[level] : links.column[level + 1]]
        points, scores = tables.points[kind], memory.scores[: tables.size[kind]]
        if level != forced:
            top, total = -math.inf, 0.0
            for symbol in range(len(scores)):
                scores[symbol] = tables.log_prior[kind, symbol]
                for axis in range(len(own)):
                    scores[symbol] += own[axis] * points[symbol, axis]
                top = max(top, scores[symbol])
            for symbol in range(len(scores)):
                total += math.exp(scores[symbol] - top) if scores[symbol] < top else 1.0
                scores[symbol] = total
            sent[level] = _place(scores, uniform[3 + level])
        for axis in range(len(own)):
            own[axis] = points[sent[level], axis]


@step
def _likeliest(
    links: Links, tables: Tables, memory: Memory, channel: int, level: int, sent: int
) -> int:
    """Also fills in each symbol's score, less that of the sent one."""
    kind, first, gain, best = links.kind[level], links.column[level], links.gain[channel], 0
    points, log_prior, width = tables.points[kind], tables.log_prior[kind], tables.width[kind]
    for symbol in range(tables.size[kind]):
        score = log_prior[symbol] - log_prior[sent]
        for axis in range(width):
            rise = memory.disturbance[first + axis]
            for other in range(width):
                away = points[symbol, other] - points[sent, other]
                rise -= gain[first + axis, first + other] * away / 2
            score += (points[symbol, axis] - points[sent, axis]) * rise
        memory.scores[symbol] = score
        best = symbol if score > memory.scores[best] else best
    return best


@step
def _feed_back(
    links: Links,
    tables: Tables,
    memory: Memory,
    channel: int,
    start: int,
    sent: Array,
    decided: Array,
) -> None:
    """Each sweep settles at least one more level, in the order of their decoding."""
    for _ in range(len(sent) + 1):
        has_changed = False
        for level in range(start, len(sent)):
            new = _likeliest(links, tables, memory, channel, level, sent[level])
            if new != decided[level]:
                points = tables.points[links.kind[level]]
                for axis in range(tables.width[links.kind[level]]):
                    missed = points[decided[level], axis] - points[new, axis]
                    fed = links.feedback[channel, links.column[level] + axis]
                    for column in range(len(fed)):
                        memory.disturbance[column] += missed * fed[column]
                decided[level], has_changed = new, True
        if not has_changed:
            return


@step
def _place(running: Array, uniform: float) -> int:
    place, low, high = uniform * running[-1], 0, len(running) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if running[middle] < place else (low, middle)
    return low
