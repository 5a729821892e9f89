"""Random inputs and noise, as functions of 64-bit keys."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array, Seed, generator, whole_number
from mixent.inputs.constellation import Constellation
from mixent.kernels.layout import BLOCK


def fresh_keys(count: int, rng: Seed) -> Array:
    """Keys for `count` independent samples."""
    return generator(rng).integers(2**64, size=whole_number(count, "n", 0), dtype=np.uint64)


def child_keys(parents: Array, starts: Array | int, counts: Array | int = 1) -> Array:
    """For each parent key, its `counts` children from number `starts` on, end to end."""
    zeros = np.zeros(len(parents), np.int64)
    lengths = zeros + counts
    out = np.empty(lengths.sum(), np.uint64)
    kernels.draws.spawn(np.array(parents), zeros + starts, lengths, out)
    return out


def generators(keys: Array) -> Iterator[np.random.Generator]:
    """One generator, moved to each key's own place in its cycle. Seeding a new one is ten times
    slower, which is more than most functions take."""
    bits = np.random.PCG64(keys[:1].tolist())
    rng, state = np.random.Generator(bits), np.random.PCG64(0).state
    for high, low in child_keys(keys, 0, 2).reshape(-1, 2).tolist():
        state["state"]["state"] = high << 64 | low
        bits.state = state
        yield rng


def draw_points(keys: Array, constellations: tuple[Constellation, ...]) -> Array:
    """The number of the point that each stream sends: (samples, streams)."""
    return draw_choices(keys, *_distributions(constellations))


def draw_choices(keys: Array, cumulative: Array, table: Array) -> Array:
    """One choice from each of the rows `table` of `distribution_functions`."""
    out = np.empty((len(keys), len(table)), np.int64)
    kernels.draws.choose(keys, cumulative, table, out)
    return out


def draw_normals(keys: Array, size: int) -> Array:
    """Standard normals: (samples, size)."""
    even = size + size % 2
    out = np.empty(len(keys) * even + BLOCK)
    kernels.draws.normals(keys, even, out, np.empty(BLOCK))
    return np.ascontiguousarray(out[:-BLOCK].reshape(len(keys), even)[:, :size])


def draw_gammas(keys: Array, shapes: Array) -> Array:
    """Of unit scale, for shapes that are 0 or at least 1: (samples, shapes).

    By the rejection of G. Marsaglia and W. Tsang, ACM Transactions on Mathematical Software 26.
    """
    mode, out = np.maximum(shapes, 1) - 1 / 3, np.empty((len(keys), len(shapes)))
    keys, left, attempt = child_keys(keys, 0, len(shapes)), np.arange(out.size), 0
    while len(left):
        own, centre = child_keys(keys[left], attempt), mode[left % len(shapes)]
        normal, uniform = draw_normals(own, 1)[:, 0], draw_uniforms(own, 1, 0)[:, 0]
        root = np.maximum(1 + normal / np.sqrt(9 * centre), 1e-100)
        out.ravel()[left] = cube = root * root * root
        left = left[np.log(uniform) >= normal**2 / 2 + centre * (1 - cube + 3 * np.log(root))]
        attempt += 1
    return np.asarray(out * mode * (shapes > 0))


def draw_uniforms(keys: Array, size: int, start: int) -> Array:
    """Strictly between 0 and 1, from place `start` of each key's stream: (samples, size)."""
    words = child_keys(keys, start, size).reshape(len(keys), size)
    return np.asarray(((words >> np.uint64(12)) + 0.5) * 2.0**-52)


def distribution_functions(probabilities: list[Array]) -> Array:
    """Cumulative sums, one per row, padded with ones to a power of two."""
    longest = max(map(len, probabilities))
    out = np.ones((len(probabilities), max(BLOCK, 1 << (longest - 1).bit_length())))
    for row, mass in zip(out, probabilities, strict=True):
        cumulative = np.cumsum(mass)
        row[: len(mass)] = cumulative / cumulative[-1]
    return out


@lru_cache(maxsize=64)
def _distributions(constellations: tuple[Constellation, ...]) -> tuple[Array, Array]:
    rows = {c: row for row, c in enumerate(dict.fromkeys(constellations))}
    table = np.array([rows[c] for c in constellations])
    return distribution_functions([c.probabilities for c in rows]), table
