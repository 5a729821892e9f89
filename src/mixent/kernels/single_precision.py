"""Sums of exponentials of inner products, in single precision.

As in `simd`, the hot loop is written twice: in NumPy, which defines it and runs when the JIT is
off, and as LLVM vector instructions.
"""

from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable

from mixent.kernels.jit import kernel
from mixent.kernels.layout import Array

_WIDTH, _VECTORS = 16, 4  # singles in a vector, and vectors that are scored together
STRIP = _WIDTH * _VECTORS
_STRIPS_A_PASS = 8  # which stay in the cache for all points, and whose sum stays in singles
ADDITIONS = _VECTORS * _STRIPS_A_PASS + 1  # at most, that a term goes through in singles

EXP2_ERROR = 4e-6  # relative, for exponents from _LEAST_EXP2 to 1
_LEAST_EXP2 = -120.0  # a lower exponent counts as this one
_EXP2 = 0.0095701013, 0.055917859, 0.24024744, 0.69312179, 0.99999928  # from -0.5 to 0.5
_ROUNDER = 1.5 * 2.0**23  # adding it leaves the nearest whole number in the lowest bits

_SINGLES = ir.VectorType(ir.FloatType(), _WIDTH)
_WORDS = ir.VectorType(ir.IntType(32), _WIDTH)


@kernel
def run(strips: Array, features: Array, totals: Array) -> None:
    """Add 2^(constant + features @ factors), over all terms, to each point's total.

    `strips` is (strips, 1 + features, STRIP), with the constants first. Only `totals` is double.
    """
    for first in range(0, len(strips), _STRIPS_A_PASS):
        some = strips[first : first + _STRIPS_A_PASS]
        for point in range(len(features)):
            totals[point] += _sum_of_powers(some, features[point])


def _sum_of_powers(strips: Array, features: Array) -> float:
    scores = np.maximum(strips[:, 0] + features @ strips[:, 1:], np.float32(_LEAST_EXP2))
    whole = np.rint(scores)
    powers = np.ldexp(np.polyval(np.array(_EXP2, "f4"), scores - whole), whole.astype(np.int32))
    return float(powers.sum(dtype=float))


type_callable(_sum_of_powers)(lambda context: lambda strips, features: types.float64)


@lower_builtin(_sum_of_powers, types.Array, types.Array)  # type: ignore[untyped-decorator]
def _emit_sum(context: Any, builder: Any, given: Any, values: Any) -> Any:
    assert all(kind.layout == "C" and kind.dtype == types.float32 for kind in given.args)
    strips, features = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(given.args, values, strict=True)
    )
    count, rows, _ = cgutils.unpack_tuple(builder, strips.shape)
    vectors = builder.bitcast(strips.data, _SINGLES.as_pointer())

    def load_row(row: Any) -> list[Any]:
        start = builder.gep(vectors, [builder.mul(row, row.type(_VECTORS))])
        return [builder.load(builder.gep(start, [row.type(i)]), align=4) for i in range(_VECTORS)]

    total = cgutils.alloca_once_value(builder, _repeated(0))
    with cgutils.for_range(builder, count) as strip:
        first = builder.mul(strip.index, rows)
        scores = [cgutils.alloca_once_value(builder, constant) for constant in load_row(first)]
        with cgutils.for_range(builder, features.nitems) as feature:
            number = builder.load(builder.gep(features.data, [feature.index]))
            lane = builder.insert_element(_SINGLES(ir.Undefined), number, ir.IntType(32)(0))
            repeated = builder.shuffle_vector(lane, lane, _WORDS([0] * _WIDTH))
            factors = load_row(builder.add(first, builder.add(feature.index, first.type(1))))
            for score, factor in zip(scores, factors, strict=True):
                builder.store(_multiply_add(builder, factor, repeated, builder.load(score)), score)
        powers = [_exp2(builder, builder.load(score)) for score in scores]
        builder.store(reduce(builder.fadd, [*powers, builder.load(total)]), total)

    doubles = builder.fpext(builder.load(total), ir.VectorType(ir.DoubleType(), _WIDTH))
    for distance in (8, 4, 2, 1):
        partners = _WORDS([lane ^ distance for lane in range(_WIDTH)])
        doubles = builder.fadd(doubles, builder.shuffle_vector(doubles, doubles, partners))
    return builder.extract_element(doubles, ir.IntType(32)(0))


def _exp2(builder: Any, x: Any) -> Any:
    least, rounder = _repeated(_LEAST_EXP2), _repeated(_ROUNDER)
    x = builder.select(builder.fcmp_ordered(">", x, least), x, least)
    biased = builder.fadd(x, rounder)
    rest = builder.fsub(x, builder.fsub(biased, rounder))
    value, *terms = map(_repeated, _EXP2)
    for term in terms:
        value = _multiply_add(builder, value, rest, term)
    power = builder.shl(builder.bitcast(biased, _WORDS), _WORDS([23] * _WIDTH))
    return builder.bitcast(builder.add(builder.bitcast(value, _WORDS), power), _SINGLES)


def _repeated(number: float) -> Any:
    return _SINGLES([float(np.float32(number))] * _WIDTH)


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=("contract",)), c, flags=("contract",))
