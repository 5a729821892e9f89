"""Vectors of eight doubles, so that hot loops are SIMD by construction.

Each function here is written twice: in NumPy, which defines it and runs when the JIT is off,
and as LLVM vector instructions, which LLVM splits to fit any processor. Arithmetic,
comparisons, `&` and `|` work on vectors and masks as they do on arrays.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from mixent.kernels.jit import Function
from mixent.kernels.layout import LANES, Array

Vector: TypeAlias = Array
Mask: TypeAlias = Array

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_LANE = ir.IntType(32)


class _Value(np.ndarray):
    """With the JIT off, `x += y` must make a new vector, as it does in compiled code."""

    __iadd__, __isub__, __imul__ = np.ndarray.__add__, np.ndarray.__sub__, np.ndarray.__mul__  # type: ignore[assignment]


def _reach(array: Array, index: int, stride: int = 1) -> Array:
    """The eight places that compiled code touches unchecked. A bare slice would hide an overrun."""
    first, end = int(index), int(index) + (LANES - 1) * int(stride) + 1
    if array.dtype != np.float64 or array.strides != (array.itemsize,):
        raise TypeError("Vectors need a flat, contiguous array of doubles.")
    if first < 0 or end > len(array):
        raise IndexError(f"Places {first} to {end - 1} overrun an array of {len(array)}.")
    return array[first:end:stride]


class _Lanes(types.Type):  # type: ignore[misc,unused-ignore]
    pass


_vector, _mask = _Lanes("mixent_vector"), _Lanes("mixent_mask")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _vector else _BITS)


def _compiled(
    result: Any, signature: str, emit: Callable[..., Any]
) -> Callable[[Function], Function]:
    """Give a function its compiled form. In `signature`, v is a vector or a number to repeat,
    m a mask, i an integer, and p an array and an index into it."""

    def lower(context: Any, builder: Any, given: Any, values: Any) -> Any:
        pairs = iter(zip(given.args, values, strict=True))
        arguments = []
        for letter in signature:
            kind, value = next(pairs)
            if letter == "v" and kind != _vector:
                value = _repeat(builder, context.cast(builder, value, kind, types.float64))
            elif letter == "i":
                value = context.cast(builder, value, kind, types.int64)
            elif letter == "p":
                index_kind, index = next(pairs)
                index = context.cast(builder, index, index_kind, types.int64)
                value = builder.gep(context.make_array(kind)(context, builder, value).data, [index])
            arguments.append(value)
        builder.features = context.codegen().magic_tuple()[2].split(",")
        out = emit(builder, *arguments)
        return context.get_dummy_value() if result == types.none else out

    def register(function: Function) -> Function:
        count = len(signature) + signature.count("p")
        typers = {
            0: lambda: result,
            1: lambda a: result,
            2: lambda a, b: result,
            3: lambda a, b, c: result,
            4: lambda a, b, c, d: result,
        }
        type_callable(function)(lambda context: typers[count])
        lower_builtin(function, *[types.Any] * count)(lower)
        return function

    return register


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_LANE, len(lanes))(lanes))


def _repeat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_DOUBLES(ir.Undefined), number, _LANE(0))
    return _shuffle(builder, first, first, [0] * LANES)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _store(builder: Any, address: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(address, _DOUBLES.as_pointer()), align=8)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _fold(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    for distance in (4, 2, 1):
        partner = _shuffle(builder, vector, vector, [lane ^ distance for lane in range(LANES)])
        vector = combine(vector, partner)
    return builder.extract_element(vector, _LANE(0))


def _count(builder: Any, mask: Any) -> Any:
    bits = builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))
    return builder.ctpop(bits)


def _strided(builder: Any, address: Any, stride: Any) -> Any:
    vector = _DOUBLES(ir.Undefined)
    for lane in range(LANES):
        vector = builder.insert_element(vector, builder.load(address), _LANE(lane))
        address = builder.gep(address, [stride])
    return vector


def _running(builder: Any, vector: Any) -> Any:
    # Rotate, then mask. Shifting zeros in compiles to an instruction that, on Zen 4, waits for
    # its register's last value, and so chains the turns of a loop together.
    for distance in (1, 2, 4):
        rotated = _shuffle(builder, vector, vector, [(i - distance) % LANES for i in range(LANES)])
        mask = _DOUBLES([float(lane >= distance) for lane in range(LANES)])
        earlier = builder.fmul(rotated, mask, flags=("contract",))
        vector = builder.fadd(vector, earlier, flags=("contract",))
    return vector


def _pack(builder: Any, address: Any, vector: Any, mask: Any) -> None:
    # Compress in a register, then store: straight to memory is very slow on some processors.
    if "+avx512f" in builder.features:
        name = "llvm.x86.avx512.mask.compress.v8f64"
        _store(builder, address, _call(builder, name, _DOUBLES, vector, vector, mask))
        return
    if "+avx2" in builder.features:
        _pack_halves(builder, address, vector, mask)
        return
    for lane in map(_LANE, range(LANES)):
        builder.store(builder.extract_element(vector, lane), address)
        address = builder.gep(address, [builder.zext(builder.extract_element(mask, lane), _LANE)])


def _pack_halves(builder: Any, address: Any, vector: Any, mask: Any) -> None:
    """AVX2 cannot compress, so a table gives the permutation of each register's 32-bit words."""
    words, word = ir.VectorType(_LANE, LANES), ir.IntType(64)
    table = builder.module.globals.get("mixent_permutations")
    if table is None:
        orders = (sorted(range(8), key=lambda i: not bits >> i // 2 & 1) for bits in range(16))
        rows = ir.Constant.literal_array([words(order) for order in orders])
        table = cgutils.global_constant(builder.module, "mixent_permutations", rows)
    chosen = builder.zext(builder.bitcast(mask, ir.IntType(LANES)), word)
    for first in (0, 4):
        bits = builder.and_(builder.lshr(chosen, word(first)), word(15))
        half = builder.bitcast(_shuffle(builder, vector, vector, [*range(first, first + 4)]), words)
        order = builder.load(builder.gep(table, [word(0), bits]))
        packed = _call(builder, "llvm.x86.avx2.permd", words, half, order)
        builder.store(packed, builder.bitcast(address, words.as_pointer()), align=8)
        address = builder.gep(address, [builder.ctpop(bits)])


def _shift(direction: str) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, vector: Any) -> Any:
        words = getattr(builder, direction)(builder.bitcast(vector, _WORDS), _WORDS([52] * LANES))
        return builder.bitcast(words, _DOUBLES)

    return emit


@_compiled(types.boolean, "", lambda builder: ir.IntType(1)("+avx512f" in builder.features))
def is_one_register() -> bool:
    """Whether a vector is. If not, a loop that keeps eight sums in flight spills them to memory."""
    return True


@_compiled(_vector, "v", lambda builder, number: number)
def splat(number: float) -> Vector:
    """The number in every lane."""
    return np.full(LANES, float(number)).view(_Value)


@_compiled(_vector, "", lambda builder: _DOUBLES([float(lane) for lane in range(LANES)]))
def lane_numbers() -> Vector:
    """0 to 7."""
    return np.arange(float(LANES))


@_compiled(_vector, "p", lambda b, at: b.load(b.bitcast(at, _DOUBLES.as_pointer()), align=8))
def load(array: Array, index: int) -> Vector:
    """Eight neighbours of a flat float64 array."""
    return _reach(array, index).copy()


@_compiled(_vector, "pi", _strided)
def load_strided(array: Array, index: int, stride: int) -> Vector:
    """Eight elements, `stride` apart."""
    return _reach(array, index, stride).copy()


@_compiled(types.none, "pv", _store)
def store(array: Array, index: int, vector: Vector | float) -> None:
    """Overwrite eight neighbours."""
    _reach(array, index)[:] = vector


@_compiled(types.none, "pvm", _pack)
def pack(array: Array, index: int, vector: Vector, mask: Mask) -> None:
    """Write the chosen lanes side by side. The rest of the eight places may be overwritten."""
    _reach(array, index)[: mask.sum()] = vector[mask]


@_compiled(types.int64, "m", _count)
def count(mask: Mask) -> int:
    """How many lanes are chosen."""
    return int(mask.sum())


@_compiled(_vector, "mvv", lambda builder, mask, a, b: builder.select(mask, a, b))
def where(mask: Mask, a: Vector | float, b: Vector | float) -> Vector:
    """`a` in the chosen lanes and `b` in the others."""
    return np.where(mask, a, b)


@_compiled(_vector, "vv", _larger)
def maximum(a: Vector, b: Vector | float) -> Vector:
    """The larger in each lane."""
    return np.maximum(a, b)


@_compiled(_vector, "v", lambda b, vector: _call(b, "llvm.floor.v8f64", _DOUBLES, vector))
def floor(vector: Vector) -> Vector:
    """Round down."""
    return np.asarray(np.floor(vector))


@_compiled(_vector, "v", lambda b, vector: _call(b, "llvm.sqrt.v8f64", _DOUBLES, vector))
def sqrt(vector: Vector) -> Vector:
    """Square root."""
    return np.asarray(np.sqrt(vector))


@_compiled(types.float64, "v", lambda builder, vector: _fold(builder, vector, builder.fadd))
def total(vector: Vector) -> float:
    """The sum of the lanes."""
    return float(vector.sum())


@_compiled(types.float64, "v", lambda b, vector: _fold(b, vector, lambda x, y: _larger(b, x, y)))
def largest(vector: Vector) -> float:
    """The largest lane."""
    return float(vector.max())


@_compiled(types.float64, "v", lambda b, vector: b.extract_element(vector, _LANE(LANES - 1)))
def last(vector: Vector) -> float:
    """The last lane."""
    return float(vector[-1])


@_compiled(_vector, "v", _running)
def running_total(vector: Vector) -> Vector:
    """Each lane plus those before it. All must be finite."""
    return np.cumsum(vector)


@_compiled(_vector, "v", _shift("shl"))
def bits_to_exponent(vector: Vector) -> Vector:
    """Move the lowest bits of each double into its exponent."""
    return (vector.view(np.uint64) << np.uint64(52)).view(np.float64)


@_compiled(_vector, "v", lambda b, vector: _exponent(b, vector))
def exponent(vector: Vector) -> Vector:
    """floor(log2(x)) of positive normal numbers."""
    return np.asarray(np.frexp(vector)[1] - 1.0)


def _exponent(builder: Any, vector: Any) -> Any:
    field = builder.bitcast(_shift("lshr")(builder, vector), _WORDS)
    narrow = builder.trunc(field, ir.VectorType(_LANE, LANES))
    return builder.fsub(builder.sitofp(narrow, _DOUBLES), _DOUBLES([1023.0] * LANES))


def _operator(symbols: tuple[Any, ...], operand: Any, result: Any, emit: Any) -> None:
    def typer(a: Any, b: Any) -> Any:
        fits = all(x == operand or isinstance(x, types.Number) for x in (a, b))
        return result if fits and operand in (a, b) else None

    def lower(context: Any, builder: Any, given: Any, values: Any) -> Any:
        a, b = (
            x
            if kind == operand
            else _repeat(builder, context.cast(builder, x, kind, types.float64))
            for kind, x in zip(given.args, values, strict=True)
        )
        return emit(builder, a, b)

    for symbol in symbols:
        type_callable(symbol)(lambda context: typer)
        for pair in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
            lower_builtin(symbol, *pair)(lower)


def _arithmetic(name: str) -> Any:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(sign: str) -> Any:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _symbols = getattr(operator, _name), getattr(operator, f"i{_name}")
    _operator(_symbols, _vector, _vector, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _operator((getattr(operator, _name),), _vector, _mask, _comparison(_sign))
_operator((operator.and_,), _mask, _mask, lambda builder, a, b: builder.and_(a, b))
_operator((operator.or_,), _mask, _mask, lambda builder, a, b: builder.or_(a, b))
