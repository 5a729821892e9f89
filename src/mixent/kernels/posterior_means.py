"""The sums behind a small channel's gradient, from the exact posterior over all its inputs.

Eight samples go through the inputs at a time, one in each lane. The symbols of all streams are
numbered end to end. The inputs form a table, with a place in each row for each symbol of the last
stream, and a row for each choice of the other streams' symbols.
"""

from typing import NamedTuple

from mixent.kernels import simd
from mixent.kernels.elementary import exp, log
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array
from mixent.kernels.simd import Vector

_TINY = 1e-300
_COUNT, _LOG_POSTERIOR, _SHIFT = 0, 1, 2  # what is summed for each symbol; a shift for each column


class Inputs(NamedTuple):
    """Every vector that can be sent."""

    row_symbols: Array  # (rows, streams - 1)
    log_prior: Array  # (inputs,)
    first_symbol: Array  # (streams + 1,)
    points: Array  # (columns, most symbols) each real coordinate of one stream's symbols
    stream_of_column: Array
    labels: Array  # (bits, most symbols) likewise; the information has no bits
    stream_of_bit: Array


class Memory(NamedTuple):
    """Zeros to begin with. The last axis is flat, with one vector for each item."""

    received: Array  # for each dimension, the sent centre and then the noise
    by_input: Array  # (2, inputs) the weight, and that times its log
    values: Array  # (2 + columns, symbols) an input's value is the sum of those of its symbols
    sums: Array  # (2 + columns, symbols) of these samples, times the sum of the weights
    totals: Array  # (2 + columns, symbols) of all samples


@kernel
def run(
    inputs: Inputs, centres: Array, sent: Array, noise: Array, work: Memory, out: Array
) -> None:
    """Add to `out` (problems, 2 + columns, symbols) each symbol's share of the posterior, alone,
    times the log-posterior of the input or its bits, and times each coordinate of the shift s.

    `centres` is (problems, inputs, dimensions), and `noise` (problems, samples, dimensions).
    `sent` has the number of each sample's input. The samples fill whole vectors.
    """
    for at in range(0, inputs.first_symbol[1] * LANES, LANES):
        simd.store(work.values[_COUNT], at, 1.0)  # each input has one symbol of the first stream
    for problem in range(len(centres)):
        for first in range(0, sent.shape[1], LANES):
            _receive(centres[problem], sent[problem, first:], noise[problem, first:], work.received)
            total = _weigh(inputs, centres[problem], work)
            _sum_errors(inputs, total, work)
            if len(inputs.labels):
                _sum_bit_shifts(inputs, total, work)
            else:
                _sum_log_posteriors(inputs, total, work)
            scale = 1.0 / total
            for kind in range(len(work.sums)):
                for at in range(0, out.shape[2] * LANES, LANES):
                    _add(work.totals[kind], at, simd.load(work.sums[kind], at) * scale)
        for kind in range(len(work.sums)):
            for symbol in range(out.shape[2]):
                lanes = simd.load(work.totals[kind], symbol * LANES)
                out[problem, kind, symbol] += simd.total(lanes)
            _clear(work.totals[kind])


@step
def _receive(centres: Array, sent: Array, noise: Array, received: Array) -> None:
    for axis in range(centres.shape[1]):
        for lane in range(LANES):
            received[2 * axis * LANES + lane] = centres[sent[lane], axis]
            received[(2 * axis + 1) * LANES + lane] = noise[lane, axis]


@step
def _weigh(inputs: Inputs, centres: Array, work: Memory) -> Vector:
    """Weigh each input, and then each symbol. Returns the sum of the weights.

    Likelihoods are relative to that of the sent input, so no weight passes exp(|noise|^2 / 2).
    The noise is added after the centres are subtracted, so that no gain can round it away.
    """
    weights, scores = work.by_input[0], work.by_input[1]
    square = total = simd.splat(0.0)
    for axis in range(centres.shape[1]):
        noise = simd.load(work.received, (2 * axis + 1) * LANES)
        square += noise * noise
    for number in range(len(centres)):
        gain = square
        for axis in range(centres.shape[1]):
            apart = simd.load(work.received, 2 * axis * LANES) - centres[number, axis]
            apart += simd.load(work.received, (2 * axis + 1) * LANES)
            gain -= apart * apart
        simd.store(scores, number * LANES, 0.5 * gain + inputs.log_prior[number])
    for at in range(0, len(centres) * LANES, LANES):  # a loop of its own overlaps more of them
        score = simd.load(scores, at)
        weight = exp(score)
        simd.store(weights, at, weight)
        simd.store(scores, at, weight * score)
        total += weight
    _sum_by_symbol(inputs, weights, work.values[_COUNT], work.sums[_COUNT])
    return total


@step
def _sum_by_symbol(inputs: Inputs, weights: Array, values: Array, out: Array) -> None:
    """For each symbol, the sum of weight times value over the inputs that hold it."""
    first, end = inputs.first_symbol[-2] * LANES, inputs.first_symbol[-1] * LANES
    _clear(out)
    for row in range(len(inputs.row_symbols)):
        shared = total = simd.splat(0.0)
        for stream in range(inputs.row_symbols.shape[1]):
            shared += simd.load(values, inputs.row_symbols[row, stream] * LANES)
        offset = row * (end - first) - first
        for at in range(first, end, LANES):
            term = simd.load(weights, offset + at) * (shared + simd.load(values, at))
            _add(out, at, term)
            total += term
        for stream in range(inputs.row_symbols.shape[1]):
            _add(out, inputs.row_symbols[row, stream] * LANES, total)


@step
def _sum_errors(inputs: Inputs, total: Vector, work: Memory) -> None:
    """The information's shift, x - E[x | z]."""
    for column in range(len(inputs.points)):
        stream, points = inputs.stream_of_column[column], inputs.points[column]
        first, end = inputs.first_symbol[stream], inputs.first_symbol[stream + 1]
        # From the likeliest point, since a sure symbol must have no error at all, at any gain.
        most = likeliest = mean = simd.splat(0.0)
        for symbol in range(end - first):
            weight = simd.load(work.sums[_COUNT], (first + symbol) * LANES)
            likeliest = simd.where(weight > most, points[symbol], likeliest)
            most = simd.maximum(most, weight)
        for symbol in range(end - first):
            weight = simd.load(work.sums[_COUNT], (first + symbol) * LANES)
            mean += weight * (points[symbol] - likeliest)
        mean, errors = mean / total, work.values[_SHIFT + column]
        _clear(errors)
        for symbol in range(end - first):
            simd.store(errors, (first + symbol) * LANES, points[symbol] - likeliest - mean)
        _sum_by_symbol(inputs, work.by_input[0], errors, work.sums[_SHIFT + column])


@step
def _sum_log_posteriors(inputs: Inputs, total: Vector, work: Memory) -> None:
    out, log_total = work.sums[_LOG_POSTERIOR], log(total)
    _sum_by_symbol(inputs, work.by_input[1], work.values[_COUNT], out)
    for at in range(0, len(out), LANES):
        simd.store(out, at, simd.load(out, at) - simd.load(work.sums[_COUNT], at) * log_total)


@step
def _sum_bit_shifts(inputs: Inputs, total: Vector, work: Memory) -> None:
    """Replace the errors by the sum over an input's bits of E[x | z, bit] - E[x | z]."""
    log_total = log(total)
    for kind in range(_LOG_POSTERIOR, len(work.values)):
        _clear(work.values[kind])
    for bit in range(len(inputs.labels)):
        stream = inputs.stream_of_bit[bit]
        first, end = inputs.first_symbol[stream], inputs.first_symbol[stream + 1]
        labels = inputs.labels[bit, : end - first]
        zero, one = _sum_by_bit(labels, first, work.sums[_COUNT])
        zero, one = simd.maximum(zero, _TINY), simd.maximum(one, _TINY)
        logs = log(zero) - log_total, log(one) - log_total
        _add_by_bit(labels, first, logs[0], logs[1], work.values[_LOG_POSTERIOR])
        for kind in range(_SHIFT, len(work.values)):
            if_zero, if_one = _sum_by_bit(labels, first, work.sums[kind])
            _add_by_bit(labels, first, if_zero / zero, if_one / one, work.values[kind])
    for kind in range(_LOG_POSTERIOR, len(work.values)):
        _sum_by_symbol(inputs, work.by_input[0], work.values[kind], work.sums[kind])


@step
def _sum_by_bit(labels: Array, first: int, values: Array) -> tuple[Vector, Vector]:
    """The sums over a stream's symbols whose bit is 0, and whose bit is 1."""
    zero = one = simd.splat(0.0)
    for symbol in range(len(labels)):
        value = simd.load(values, (first + symbol) * LANES)
        zero += value * (1.0 - labels[symbol])
        one += value * labels[symbol]
    return zero, one


@step
def _add_by_bit(labels: Array, first: int, if_zero: Vector, if_one: Vector, out: Array) -> None:
    for symbol in range(len(labels)):
        _add(out, (first + symbol) * LANES, if_one if labels[symbol] else if_zero)


@step
def _add(array: Array, at: int, vector: Vector) -> None:
    simd.store(array, at, simd.load(array, at) + vector)


@step
def _clear(array: Array) -> None:
    for at in range(0, len(array), LANES):
        simd.store(array, at, 0.0)
