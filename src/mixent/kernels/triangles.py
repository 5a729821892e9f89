"""Steps of factoring many small matrices, where LAPACK spends most of its time on overhead."""

from mixent.kernels import simd
from mixent.kernels.jit import kernel
from mixent.kernels.layout import LANES, Array


@kernel
def posterior_precision(
    grams: Array, channel: Array, precision: Array, columns: Array, out: Array
) -> None:
    """Each row's Gram matrix plus diag(precision), with rows and columns in its order."""
    for number in range(len(out)):
        gram, order = grams[channel[number]], columns[number]
        for place, row in enumerate(order):
            for other, column in enumerate(order):
                out[number, place, other] = gram[row, column]
            out[number, place, place] += precision[number, row]


@kernel
def invert(triangles: Array, out: Array) -> None:
    """Of lower triangles, by substitution. `out` starts at 0, with rows of whole vectors."""
    for number in range(len(triangles)):
        triangle, inverse = triangles[number], out[number]
        for row in range(len(triangle)):
            scale = 1 / triangle[row, row]
            for first in range(0, row + 1, LANES):
                even = simd.where(simd.lane_numbers() == row - first, 1.0, 0.0)
                odd = simd.splat(0.0)
                for earlier in range(first, row):
                    part = simd.load(inverse[earlier], first) * triangle[row, earlier]
                    even, odd = odd, even - part
                simd.store(inverse[row], first, (even + odd) * scale)
