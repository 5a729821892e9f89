"""The forward recursion over every state of a filter's trellis.

Branch `symbol * states + state` leads to state `branch // symbols`, so the newest symbol is the
leading digit. Likelihoods are taken relative to the sent branch's, which keeps them in range.
"""

import math
from typing import NamedTuple

from mixent.kernels import simd
from mixent.kernels.elementary import exp
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array

NEGLIGIBLE = 1e-140  # a state's mass; dropping it keeps slow subnormal numbers out
LEAST_SCORE = -330.0  # a lower likelihood counts as 0, so that no product with a mass is subnormal


class Blocks(NamedTuple):
    """What was sent."""

    sent: Array  # (blocks, times)
    noise: Array  # (blocks, times, rows)
    state: Array  # (blocks,) before the first time that is still to be run


@kernel
def forward(
    means: Array,
    prior: Array,
    blocks: Blocks,
    span: tuple[int, int],
    mass: Array,
    weights: Array,
    information: Array,
) -> None:
    """Advance each block's sent state and its `mass` on all states through the times in `span`.

    `means` is (rows, branches). Each step adds log p(z | sent) - log p(z | earlier z) to
    `information`. Rows are padded for whole vectors.
    """
    symbols, (sent, noise, state) = len(prior), blocks
    states = mass.shape[1] - LANES
    for block in range(len(sent)):
        scale = 1.0
        for time in range(span[0], span[1]):
            branch = sent[block, time] * states + state[block]
            state[block] = branch // symbols
            _weigh(means, prior, branch, noise[block, time], mass[block], scale, weights)
            total = _merge(weights, symbols, mass[block])
            information[block] -= math.log(total)
            scale = 1 / total
        for place in range(states):
            mass[block, place] *= scale


@step
def _likelihoods(means: Array, sent: int, branch: int, noise: Array) -> simd.Vector:
    """Of eight branches, over the sent one's."""
    apart = simd.load(means[0], branch) - means[0, sent]
    score = apart * (noise[0] - 0.5 * apart)
    if len(noise) > 1:
        apart = simd.load(means[1], branch) - means[1, sent]
        score += apart * (noise[1] - 0.5 * apart)
    return simd.where(score > LEAST_SCORE, exp(simd.maximum(score, LEAST_SCORE)), 0.0)


@step
def _weigh(
    means: Array, prior: Array, sent: int, noise: Array, mass: Array, scale: float, weights: Array
) -> None:
    states = len(mass) - LANES
    for symbol in range(len(prior)):
        for first in range(0, states, LANES):
            branch = symbol * states + first
            before = simd.load(mass, first) * (scale * prior[symbol])
            simd.store(weights, branch, before * _likelihoods(means, sent, branch, noise))


@step
def _merge(weights: Array, symbols: int, mass: Array) -> float:
    states = len(mass) - LANES
    total = simd.splat(0.0)
    for first in range(0, states, LANES):
        merged = simd.splat(0.0)
        for oldest in range(symbols):
            merged += simd.load_strided(weights, first * symbols + oldest, symbols)
        is_kept = (simd.lane_numbers() < states - first) & (merged > NEGLIGIBLE)
        merged = simd.where(is_kept, merged, 0.0)
        simd.store(mass, first, merged)
        total += merged
    return simd.total(total)
