"""The forward recursion over every state of a filter's trellis.

Branch `symbol * states + state` leads to state `branch // symbols`, so the newest symbol is the
leading digit. Likelihoods are taken relative to the sent branch's, which keeps them in range.
"""

import math

from mixent.kernels import simd
from mixent.kernels.elementary import exp
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array

_NEGLIGIBLE = 1e-140  # a state's mass; dropping it keeps slow subnormal numbers out


@kernel
def forward(
    means: Array,
    prior: Array,
    sent: Array,
    noise: Array,
    span: tuple[int, int],
    state: Array,
    mass: Array,
    weights: Array,
    information: Array,
) -> None:
    """Advance each block's sent `state` and its `mass` on all states through the times in `span`.

    `means` is (rows, branches), and `noise` (blocks, times, rows). Each step adds
    log p(z | sent) - log p(z | earlier z) to `information`. Rows are padded for whole vectors.
    """
    symbols = len(prior)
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
def _weigh(
    means: Array, prior: Array, sent: int, noise: Array, mass: Array, scale: float, weights: Array
) -> None:
    states = len(mass) - LANES
    for symbol in range(len(prior)):
        for first in range(0, states, LANES):
            branch = symbol * states + first
            apart = simd.load(means[0], branch) - means[0, sent]
            score = apart * (noise[0] - 0.5 * apart)
            if len(noise) > 1:
                apart = simd.load(means[1], branch) - means[1, sent]
                score += apart * (noise[1] - 0.5 * apart)
            before = simd.load(mass, first) * (scale * prior[symbol])
            ratio = exp(simd.maximum(score, -330.0))
            simd.store(weights, branch, simd.where(score > -330.0, before * ratio, 0.0))


@step
def _merge(weights: Array, symbols: int, mass: Array) -> float:
    states = len(mass) - LANES
    total = simd.splat(0.0)
    for first in range(0, states, LANES):
        merged = simd.splat(0.0)
        for oldest in range(symbols):
            merged += simd.load_strided(weights, first * symbols + oldest, symbols)
        is_kept = (simd.lane_numbers() < states - first) & (merged > _NEGLIGIBLE)
        merged = simd.where(is_kept, merged, 0.0)
        simd.store(mass, first, merged)
        total += merged
    return simd.total(total)
