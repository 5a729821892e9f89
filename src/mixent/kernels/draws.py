"""Random numbers as a pure function of a key and a position.

Every sample has a 64-bit key that starts a SplitMix64 stream (Steele, Lea and Flood, 2014).
Its digits therefore depend on no chunk, thread or machine, and all methods see the same draws.
"""

import math

import numpy as np

from mixent.kernels import simd
from mixent.kernels.elementary import log, sine_and_cosine
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import BLOCK, LANES, Array

# Where each use of a sample's stream starts.
POINTS, NOISE, PRUNING = 0, 1 << 32, 2 << 32


@step
def word(key: np.uint64, position: int) -> np.uint64:
    """The 64 bits at `position` of the stream."""
    x = key + np.uint64(position + 1) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@step
def uniform(key: np.uint64, position: int) -> float:
    """A number strictly between 0 and 1."""
    return (float(np.int64(word(key, position) >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def spawn(parents: Array, starts: Array, counts: Array, out: Array) -> None:
    """Keys number `starts[s]` and on of each parent, `counts[s]` of them, end to end."""
    at = 0
    for segment in range(len(parents)):
        for number in range(counts[segment]):
            out[at] = word(parents[segment], starts[segment] + number)
            at += 1


@kernel
def choose(keys: Array, cumulative: Array, table: Array, out: Array) -> None:
    """out[i, s] is drawn from the distribution function in row `table[s]` of `cumulative`.

    Rows are padded with ones to a power of two. Bisection narrows a row to two vectors.
    """
    for sample in range(len(keys)):
        for stream in range(len(table)):
            u = uniform(keys[sample], POINTS + stream)
            point, stride = 0, cumulative.shape[1] >> 1
            row = cumulative[table[stream]]
            while stride >= BLOCK:
                point += stride * (row[point + stride - 1] <= u)
                stride >>= 1
            low, high = simd.load(row, point), simd.load(row, point + LANES)
            out[sample, stream] = point + simd.count(low <= u) + simd.count(high <= u)


@kernel
def normals(keys: Array, size: int, out: Array, spare: Array) -> None:
    """`size` standard normals a key, end to end, by Box and Muller's transform.

    `size` is even. `spare` holds two vectors, and `out` is one vector pair longer than needed.
    """
    pairs = size // 2
    sample = pair = 0
    for start in range(0, len(keys) * size, 2 * LANES):
        for lane in range(LANES):
            key = keys[min(sample, len(keys) - 1)]
            spare[lane] = uniform(key, NOISE + 2 * pair)
            spare[LANES + lane] = uniform(key, NOISE + 2 * pair + 1)
            pair += 1
            if pair == pairs:
                sample, pair = sample + 1, 0
        radius = simd.sqrt(-2.0 * log(simd.load(spare, 0)))
        sine, cosine = sine_and_cosine((simd.load(spare, LANES) - 0.5) * math.pi)
        simd.store(spare, 0, radius * (cosine * cosine - sine * sine))
        simd.store(spare, LANES, radius * (2.0 * sine * cosine))
        for lane in range(LANES):
            out[start + 2 * lane] = spare[lane]
            out[start + 2 * lane + 1] = spare[LANES + lane]
