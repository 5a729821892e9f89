"""Markov chains on the posterior of a window, eight windows at a time."""

import math
from typing import NamedTuple

import numpy as np

from mixent.kernels import draws, simd
from mixent.kernels.elementary import to_masses
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array, Tables

_FIRST_PLACE = 16 << 32  # in a key's stream


class Model(NamedTuple):
    """x has the score: the sum of its levels' `own`, plus field @ x - x @ coupling @ x / 2."""

    kind: Array  # (levels,)
    column: Array  # (levels + 1,) where each level starts
    own: Array  # (levels, symbols)
    coupling: Array  # (columns, columns) which is 0 within a level
    band: int  # columns further apart are not coupled
    order: Array  # (kinds, symbols) in which a law is reflected
    first_scored: int  # level
    fresh: float  # the chance that a symbol is drawn anew, and not reflected


class Chains(NamedTuple):
    """The last axis of each holds eight lanes for each column, level or symbol."""

    keys: Array  # (groups, lanes)
    field: Array  # (groups, columns * lanes)
    x: Array  # (groups, columns * lanes)
    symbol: Array  # (groups, levels * lanes) or -1 where x is not yet a point
    laws: Array  # (groups, scored levels, symbols * lanes) sums of the conditional laws


class Memory(NamedTuple):
    uniform: Array  # (levels * lanes,)
    pull: Array  # (width * lanes,)
    masses: Array  # (symbols * lanes,)


@kernel
def run(
    model: Model, tables: Tables, chains: Chains, sweeps: tuple[int, int, int], memory: Memory
) -> None:
    """`sweeps` are the first, the first whose laws are summed, and the one after the last."""
    for group in range(len(chains.keys)):
        for sweep in range(sweeps[0], sweeps[2]):
            for level in range(len(model.kind)):
                place = _FIRST_PLACE + sweep * len(model.kind) + level
                for lane in range(LANES):
                    number = draws.uniform(chains.keys[group, lane], place)
                    memory.uniform[np.uint64(level * LANES + lane)] = number
            for level in range(len(model.kind)):
                total = _weigh(model, tables, chains, group, level, memory)
                scored = level - model.first_scored
                if sweep >= sweeps[1] and 0 <= scored < chains.laws.shape[1]:
                    law, share = chains.laws[group, scored], simd.splat(1.0) / total
                    for at in range(0, tables.size[model.kind[level]] * LANES, LANES):
                        simd.store(
                            law, at, simd.load(law, at) + simd.load(memory.masses, at) * share
                        )
                _move(model, tables, chains, group, level, total, memory)


@step
def _weigh(
    model: Model, tables: Tables, chains: Chains, group: int, level: int, memory: Memory
) -> simd.Vector:
    """Fill in the masses of a level's symbols given all others, and return their sum."""
    kind, first, x = model.kind[level], model.column[level], chains.x[group]
    start, end = max(first - model.band, 0), min(first + model.band + 2, len(model.coupling))
    for axis in range(tables.width[kind]):
        row, odd = model.coupling[first + axis], simd.splat(0.0)
        even = simd.load(chains.field[group], (first + axis) * LANES)
        for column in range(start, end - 1, 2):
            even -= simd.load(x, column * LANES) * row[column]
            odd -= simd.load(x, (column + 1) * LANES) * row[column + 1]
        if (end - start) % 2:
            even -= simd.load(x, (end - 1) * LANES) * row[end - 1]
        simd.store(memory.pull, axis * LANES, even + odd)
    top = simd.splat(-math.inf)
    for symbol in range(tables.size[kind]):
        score = simd.splat(model.own[level, symbol])
        for axis in range(tables.width[kind]):
            score += simd.load(memory.pull, axis * LANES) * tables.points[kind, symbol, axis]
        simd.store(memory.masses, symbol * LANES, score)
        top = simd.maximum(top, score)
    return to_masses(memory.masses, tables.size[kind], top)


@step
def _move(
    model: Model,
    tables: Tables,
    chains: Chains,
    group: int,
    level: int,
    total: simd.Vector,
    memory: Memory,
) -> None:
    """A uniform place within the symbol's mass is as uniform as its mirror image, so both ways to
    move keep the law. Mirror images cancel much of each other's error in a mean."""
    kind, first, x = model.kind[level], model.column[level], chains.x[group]
    order, uniform = (
        model.order[kind, : tables.size[kind]],
        simd.load(memory.uniform, level * LANES),
    )
    old, within = simd.load(chains.symbol[group], level * LANES), uniform - model.fresh
    below = place = simd.splat(0.0)
    for symbol in order:
        mass = simd.load(memory.masses, symbol * LANES)
        inside = below + mass * within * (1 / (1 - model.fresh))
        away = old - float(symbol)
        place, below = simd.where(away * away < 0.5, inside, place), below + mass
    place = simd.where(within < 0.0, uniform * total * (1 / model.fresh), total - place)
    place, below = simd.where(old < 0.0, uniform * total, place), simd.splat(0.0)
    for symbol in order:
        is_past = below < simd.maximum(place, 1e-300)
        old = simd.where(is_past, float(symbol), old)
        for axis in range(tables.width[kind]):
            at = (first + axis) * LANES
            simd.store(
                x, at, simd.where(is_past, tables.points[kind, symbol, axis], simd.load(x, at))
            )
        below += simd.load(memory.masses, symbol * LANES)
    simd.store(chains.symbol[group], level * LANES, old)
