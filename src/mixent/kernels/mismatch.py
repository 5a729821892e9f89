"""The mean loss of a Gaussian demapper whose true disturbance is not Gaussian.

The disturbance has one or two axes, and each has as many nodes, in whole blocks. With one axis,
the grid is a single line.
"""

import math
from typing import NamedTuple

import numpy as np

from mixent.kernels import simd
from mixent.kernels.elementary import exp, log, sine_and_cosine
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import BLOCK, LANES, Array

_NEGLIGIBLE = 40.0  # minus the log of a posterior that changes no digit
_NEVER = 1e-30  # a rarer point adds nothing, and its ratios could overflow


class Spectra(NamedTuple):
    """Working memory. Along its second axis, each array has a real and an imaginary part."""

    waves: Array  # (2, 2, frequencies) one point's, along the last axis and across it
    term: Array  # (lines, 2, frequencies) one interferer's characteristic function


class Ratios(NamedTuple):
    """Working memory."""

    ratios: Array  # (axes, points * nodes) their likelihoods, over the sent point's
    factors: Array  # (bits + 1, points) what each adds to the sum of all, and to each bit's
    scale: Array  # (points,)
    sums: Array  # (bits + 1, LANES)


@kernel
def interfere(
    turns: Array, points: Array, prior: Array, is_even: bool, memory: Spectra, out: Array
) -> None:
    """Multiply `out`, (rows, lines, 2, frequencies), by each interferer's characteristic function.

    `turns` is (rows, interferers, axes, width): it takes a point to its phase at the lowest
    frequency, in whole turns. Lines are in the order of a discrete Fourier transform. With
    `is_even`, each point stands for its mirror image too, which leaves only the real part.
    """
    rows, interferers, axes, width = turns.shape
    _, lines, _, frequencies = out.shape
    for row in range(rows):
        for interferer in range(interferers):
            for point in range(len(prior)):
                for axis in range(axes):
                    phase = 0.0
                    for column in range(width):
                        phase += turns[row, interferer, axis, column] * points[point, column]
                    _wave(phase, memory.waves[axes - 1 - axis])
                for line in range(lines):
                    real, imaginary = prior[point], 0.0
                    if line > 0:
                        number = min(line, lines - line, frequencies - 1)
                        sign = 1.0 if line < frequencies else -1.0
                        imaginary = real * memory.waves[1, 1, number] * sign
                        real *= memory.waves[1, 0, number]
                    _add_wave(real, imaginary, memory.waves[0], memory.term[line])
            for line in range(lines):
                _multiply(memory.term[line], 0.0 if is_even else 1.0, out[row, line])


@step
def _wave(phase: float, out: Array) -> None:
    for at in range(0, out.shape[1], LANES):
        turns = (simd.lane_numbers() + at) * phase
        sine, cosine = sine_and_cosine((turns - simd.floor(turns + 0.5)) * math.pi)
        simd.store(out[0], at, cosine * cosine - sine * sine)
        simd.store(out[1], at, sine * cosine * 2.0)


@step
def _add_wave(real: float, imaginary: float, wave: Array, out: Array) -> None:
    for at in range(0, out.shape[1], LANES):
        cosine, sine = simd.load(wave[0], at), simd.load(wave[1], at)
        simd.store(out[0], at, simd.load(out[0], at) + cosine * real - sine * imaginary)
        simd.store(out[1], at, simd.load(out[1], at) + sine * real + cosine * imaginary)


@step
def _multiply(term: Array, odd: float, out: Array) -> None:
    """The term is then set to 0, for the next interferer."""
    for at in range(0, out.shape[1], LANES):
        a, b = simd.load(term[0], at), simd.load(term[1], at) * odd
        c, d = simd.load(out[0], at), simd.load(out[1], at)
        simd.store(out[0], at, a * c - b * d)
        simd.store(out[1], at, a * d + b * c)
        simd.store(term[0], at, 0.0)
        simd.store(term[1], at, 0.0)


@kernel
def add_losses(
    centres: Array,
    prior: Array,
    labels: Array,
    sent_points: Array,
    nodes: Array,
    weights: Array,
    memory: Ratios,
    out: Array,
) -> None:
    """Add the share of `sent_points` to the loss of each bit or, with no labels, of the symbol.

    `centres` is (rows, points, axes), in unit noise. `nodes` is (rows, nodes), and `weights` is
    the disturbance's law on them, (rows, lines, nodes). `out` is (rows, decisions).
    """
    count, bits = nodes.shape[1], labels.shape[1]
    for row in range(len(centres)):
        for sent in sent_points:
            if prior[sent] < _NEVER:
                continue
            near = _tabulate(centres[row], prior, labels, sent, nodes[row], memory)
            if near == 1:
                continue
            for line in range(weights.shape[1]):
                for place in range(near):
                    across = memory.ratios[0, np.uint64(place * count + line)]
                    memory.scale[place] = across if weights.shape[1] > 1 else 1.0
                for at in range(0, count, BLOCK):
                    for series in range(bits + 1):
                        _add_logs(memory, series, near, at, weights[row, line])
            whole = _take(memory.sums[0])
            for bit in range(max(bits, 1)):
                right = _take(memory.sums[bit + 1]) if bits else 0.0
                out[row, bit] += prior[sent] * (whole - right)


@step
def _tabulate(
    centres: Array, prior: Array, labels: Array, sent: int, nodes: Array, memory: Ratios
) -> int:
    count, near = len(nodes), 0
    for point in range(len(prior)):
        most = 0.0  # of the log of the likelihood ratio, anywhere on the grid
        for axis in range(centres.shape[1]):
            apart = abs(centres[point, axis] - centres[sent, axis])
            most += (nodes[count - 1] - 0.5 * apart) * apart
        odds = prior[point] / prior[sent]
        if most < -_NEGLIGIBLE and most + math.log(odds) < -_NEGLIGIBLE:
            continue
        for axis in range(centres.shape[1]):
            apart = centres[point, axis] - centres[sent, axis]
            for at in range(0, count, LANES):
                ratio = exp((simd.load(nodes, at) - 0.5 * apart) * apart)
                simd.store(memory.ratios[axis], near * count + at, ratio)
        memory.factors[0, near] = odds
        for bit in range(labels.shape[1]):
            memory.factors[bit + 1, near] = odds * (labels[point, bit] == labels[sent, bit])
        near += 1
    return near


@step
def _add_logs(memory: Ratios, series: int, near: int, at: int, weights: Array) -> None:
    """Of one sum of ratios, over one block of nodes."""
    ratios, count = memory.ratios[len(memory.ratios) - 1], len(weights)
    low = high = simd.splat(0.0)
    for place in range(near):
        factor = memory.scale[place] * memory.factors[np.uint64(series), place]
        low += simd.load(ratios, place * count + at) * factor
        high += simd.load(ratios, place * count + at + LANES) * factor
    mean = log(low) * simd.load(weights, at) + log(high) * simd.load(weights, at + LANES)
    simd.store(memory.sums[series], 0, simd.load(memory.sums[series], 0) + mean)


@step
def _take(sums: Array) -> float:
    """Their total. They are then set to 0."""
    total = simd.total(simd.load(sums, 0))
    simd.store(sums, 0, 0.0)
    return total
