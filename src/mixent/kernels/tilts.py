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
    running: Array  # (channels, events) sums of the tilts' means
    union: Array  # (channels,) their total; where it is infinite, nothing is tilted


class Memory(NamedTuple):
    draw: Array  # (padded,) the inputs, and then the noise
    disturbance: Array  # (columns,)
    scores: Array  # (symbols,)


class Draws(NamedTuple):
    channel: Array
    uniform: Array  # (samples, 2 + levels)
    noise: Array  # (samples, rows) white
    sent: Array  # (samples, levels), which is filled in, as are the next two
    decided: Array  # (samples, decided levels)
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
        channel, sent, decided = draws.channel[sample], draws.sent[sample], draws.decided[sample]
        _draw(links, tables, memory, draws, sample)
        for column in range(len(memory.disturbance)):
            total, row = simd.splat(0.0), links.mixing[channel, column]
            for at in range(0, len(row), LANES):
                total += simd.load(row, at) * simd.load(memory.draw, at)
            memory.disturbance[column] = simd.total(total)
        union, ratio = links.union[channel], 0.0
        log_union = math.log(union)
        for level in range(len(decided)):
            decided[level] = _likeliest(links, tables, memory, channel, level, sent[level])
            first = links.first_event[level]
            for event in range(first[sent[level]], first[sent[level] + 1] * (union < math.inf)):
                tilt = links.slope[channel, event] * memory.scores[links.events[event, 2]]
                ratio += math.exp(min(max(tilt + links.log_share[event] - log_union, -700), 690))
        draws.weight[sample] = (1 + union) / (union + ratio) if union < math.inf else 1.0
        if len(links.feedback):
            _feed_back(links, tables, memory, channel, sent, decided)


@step
def _draw(links: Links, tables: Tables, memory: Memory, draws: Draws, sample: int) -> None:
    """The places of the inputs first hold the pull of the tilt on them."""
    channel, uniform, sent = draws.channel[sample], draws.uniform[sample], draws.sent[sample]
    draw, columns, union, forced = memory.draw, links.column[-1], links.union[channel], -1
    for column in range(columns):
        draw[column] = 0.0
    for row in range(draws.noise.shape[1]):
        draw[columns + row] = draws.noise[sample, row]
    if uniform[0] * (1 + union) < 1 and len(links.events):
        event = _place(links.running[channel], uniform[1])
        forced, own, rival = links.events[event, 0], links.events[event, 1], links.events[event, 2]
        sent[forced], points = own, tables.points[links.kind[forced]]
        for axis in range(tables.width[links.kind[forced]]):
            push = links.slope[channel, event] * (points[rival, axis] - points[own, axis])
            row = links.mixing[channel, links.column[forced] + axis]
            for at in range(len(row)):
                draw[at] += push * row[at]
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
            sent[level] = _place(scores, uniform[2 + level])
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
    links: Links, tables: Tables, memory: Memory, channel: int, sent: Array, decided: Array
) -> None:
    """Each sweep settles at least one more level, in the order of their decoding."""
    is_wrong = False
    for level in range(len(sent)):
        is_wrong |= decided[level] != sent[level]
        decided[level] = sent[level]
    for _ in range((len(sent) + 1) * is_wrong):
        has_changed = False
        for level in range(len(sent)):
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
