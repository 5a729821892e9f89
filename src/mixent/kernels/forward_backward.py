"""Each symbol's posterior in a block, by the forward and backward recursions on a trellis.

Eight blocks lie across the lanes. Each is decoded twice at once, with the states at its ends told
and with nothing told, so a state has two vectors. Branches are numbered as in `trellis`.
"""

from typing import NamedTuple

import numpy as np

from mixent.kernels import simd
from mixent.kernels.elementary import exp
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import BLOCK, LANES, Array
from mixent.kernels.trellis import LEAST_SCORE, NEGLIGIBLE, Blocks


class Branches(NamedTuple):
    """Branches with the same output and prior are of one kind, and share a likelihood."""

    kind: Array  # (branches,)
    means: Array  # (rows, kinds)
    priors: Array  # (kinds,)
    start: Array  # (states,) each state's prior


class Memory(NamedTuple):
    outputs: Array  # (times, rows * BLOCK) the sent branches' means, and the noise
    ends: Array  # (BLOCK,) the first states, and the last
    likelihoods: Array  # (kinds * LANES,)
    forward: Array  # (a few times, states * BLOCK) the masses given the earlier outputs, in a ring
    backward: Array  # (2, states * BLOCK) the likelihoods of the later outputs
    law: Array  # (symbols * BLOCK,)


@kernel
def run(
    branches: Branches, blocks: Blocks, hints: Array, margin: int, memory: Memory, laws: Array
) -> None:
    """Fill `laws`, (2, blocks, times, symbols), for all but `margin` times at each end.

    Where the ring is too short for those times, the forward recursion is run again for each part.
    `hints`, (groups of blocks, times, symbols * LANES), are more factors on the symbols' priors.
    They may have no times. Otherwise each branch must be a kind of its own.
    """
    times, symbols, ring = blocks.sent.shape[1], laws.shape[3], len(memory.forward)
    for first in range(0, len(blocks.sent), LANES):
        _load(branches, blocks, first, symbols, memory)
        for state in range(len(branches.start)):
            _start(memory.backward[times & 1], state, simd.load(memory.ends, LANES), 1.0)
        held = times - margin  # the ring holds the forward masses from here on
        for time in range(times - 1, margin - 1, -1):
            if time < held:
                _forward(branches, hints[first // LANES], symbols, time, memory)
                held = time + 1 - ring
            _weigh(branches, hints[first // LANES], time, memory)
            _step_back(branches.kind, symbols, time, memory)
            if time < times - margin:
                _write_laws(memory.law, first, time - margin, laws)


@step
def _load(branches: Branches, blocks: Blocks, first: int, symbols: int, memory: Memory) -> None:
    """Lanes past the last block repeat it."""
    for lane in range(LANES):
        block = min(first + lane, len(blocks.sent) - 1)
        state = memory.ends[lane] = blocks.state[block]
        for time in range(blocks.sent.shape[1]):
            branch = blocks.sent[block, time] * len(branches.start) + state
            state = branch // symbols
            for row in range(len(branches.means)):
                at = row * BLOCK + lane
                memory.outputs[time, at] = branches.means[row, branches.kind[branch]]
                memory.outputs[time, at + LANES] = blocks.noise[block, time, row]
        memory.ends[LANES + lane] = state


@step
def _start(masses: Array, state: int, told: simd.Vector, otherwise: float) -> None:
    simd.store(masses, state * BLOCK, simd.where(told == state, 1.0, 0.0))
    simd.store(masses, state * BLOCK + LANES, otherwise)


@step
def _weigh(branches: Branches, hints: Array, time: int, memory: Memory) -> None:
    """Each kind's prior times its likelihood, which is taken over the sent branch's."""
    outputs, likelihoods = memory.outputs[time], memory.likelihoods
    for kind in range(len(branches.priors)):
        apart = branches.means[0, kind] - simd.load(outputs, 0)
        score = apart * (simd.load(outputs, LANES) - 0.5 * apart)
        if len(branches.means) > 1:
            apart = branches.means[1, kind] - simd.load(outputs, BLOCK)
            score += apart * (simd.load(outputs, BLOCK + LANES) - 0.5 * apart)
        weight = exp(simd.maximum(score, LEAST_SCORE)) * branches.priors[kind]
        simd.store(likelihoods, kind * LANES, simd.where(score > LEAST_SCORE, weight, 0.0))
    for branch in range(len(branches.kind) if len(hints) else 0):
        hint = simd.load(hints[time], branch // len(branches.start) * LANES)
        simd.store(likelihoods, branch * LANES, simd.load(likelihoods, branch * LANES) * hint)


@step
def _forward(branches: Branches, hints: Array, symbols: int, end: int, memory: Memory) -> None:
    """From the block's start up to the masses at time `end`."""
    states, ring = len(branches.start), len(memory.forward)
    for state in range(states):
        _start(memory.forward[0], state, simd.load(memory.ends, 0), branches.start[state])
    for time in range(end):
        _weigh(branches, hints, time, memory)
        before, after = memory.forward[time % ring], memory.forward[(time + 1) % ring]
        state = 0
        for reached in range(states):
            told = blind = simd.splat(0.0)
            for branch in range(reached * symbols, (reached + 1) * symbols):
                weight = simd.load(memory.likelihoods, branches.kind[np.uint64(branch)] * LANES)
                told += weight * simd.load(before, state * BLOCK)
                blind += weight * simd.load(before, state * BLOCK + LANES)
                state = state + 1 if state + 1 < states else 0
            simd.store(after, reached * BLOCK, told)
            simd.store(after, reached * BLOCK + LANES, blind)
        _normalize(after)


@step
def _step_back(kind: Array, symbols: int, time: int, memory: Memory) -> None:
    """Take one more output into the backward likelihoods, and add up its symbol's posterior."""
    later, earlier = memory.backward[(time + 1) & 1], memory.backward[time & 1]
    masses, states = memory.forward[time % len(memory.forward)], len(kind) // symbols
    for at in range(0, len(earlier), LANES):
        simd.store(earlier, at, 0.0)
    reached = oldest = 0
    for symbol in range(symbols):
        told = blind = simd.splat(0.0)
        for state in range(states):
            at = state * BLOCK
            weight = simd.load(memory.likelihoods, kind[np.uint64(symbol * states + state)] * LANES)
            one = weight * simd.load(later, reached * BLOCK)
            other = weight * simd.load(later, reached * BLOCK + LANES)
            simd.store(earlier, at, simd.load(earlier, at) + one)
            simd.store(earlier, at + LANES, simd.load(earlier, at + LANES) + other)
            told += one * simd.load(masses, at)
            blind += other * simd.load(masses, at + LANES)
            reached, oldest = (reached + 1, 0) if oldest + 1 == symbols else (reached, oldest + 1)
        simd.store(memory.law, symbol * BLOCK, told)
        simd.store(memory.law, symbol * BLOCK + LANES, blind)
    _normalize(earlier)


@step
def _normalize(masses: Array) -> None:
    told = blind = simd.splat(0.0)
    for at in range(0, len(masses), BLOCK):
        told, blind = told + simd.load(masses, at), blind + simd.load(masses, at + LANES)
    told, blind = 1.0 / told, 1.0 / blind
    for at in range(0, len(masses), BLOCK):
        for place, mass in (
            (at, simd.load(masses, at) * told),
            (at + LANES, simd.load(masses, at + LANES) * blind),
        ):
            simd.store(masses, place, simd.where(mass > NEGLIGIBLE, mass, 0.0))


@step
def _write_laws(law: Array, first: int, time: int, laws: Array) -> None:
    _normalize(law)
    for side in range(2):
        for lane in range(min(LANES, laws.shape[1] - first)):
            out = laws[side, np.uint64(first + lane), np.uint64(time)]
            for symbol in range(len(out)):
                out[symbol] = law[np.uint64(symbol * BLOCK + side * LANES + lane)]
