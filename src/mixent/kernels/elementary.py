"""Functions of vectors, good to a few units in the last place. libm's are scalar calls."""

from mixent.kernels import simd
from mixent.kernels.jit import step
from mixent.kernels.layout import LANES, Array
from mixent.kernels.simd import Vector

_LN2_HIGH = 0.693147180369123816490
_LN2_LOW = 1.90821492927058770002e-10
_LOG2_E = 1.4426950408889634
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves a biased exponent in the lowest bits


@step
def exp(x: Vector) -> Vector:
    """e^x for x up to 709. Exactly 0 below -700, so that no subnormal slows what follows."""
    clipped = simd.maximum(x, -700.0)
    biased = clipped * _LOG2_E + _ROUNDER
    power = biased - _ROUNDER
    r = clipped - power * _LN2_HIGH - power * _LN2_LOW
    square = r * r
    # Even and odd terms apart, for two short chains in place of one long one.
    even = square * (1 / 479001600) + 1 / 3628800
    even = (((even * square + 1 / 40320) * square + 1 / 720) * square + 1 / 24) * square + 0.5
    odd = square * (1 / 39916800) + 1 / 362880
    odd = (((odd * square + 1 / 5040) * square + 1 / 120) * square + 1 / 6) * square + 1.0
    value = (even * square + (odd * r + 1.0)) * simd.bits_to_exponent(biased)
    return simd.where(x > -700.0, value, 0.0)


@step
def log(x: Vector) -> Vector:
    """Natural log of positive normal numbers."""
    power = simd.exponent(x * 1.4142135623730951)
    mantissa = x * simd.bits_to_exponent(_ROUNDER - power)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    square = s * s
    series = square * (2 / 19) + 2 / 17
    for odd in (15, 13, 11, 9, 7, 5, 3, 1):
        series = series * square + 2 / odd
    value: Vector = power * _LN2_HIGH + (series * s + power * _LN2_LOW)
    return value


@step
def sine_and_cosine(angle: Vector) -> tuple[Vector, Vector]:
    """Taylor series, for angles within a quarter turn of 0."""
    square = angle * angle
    sine = cosine = simd.splat(1.0)
    for order in (20, 18, 16, 14, 12, 10, 8, 6, 4, 2):
        sine = 1.0 - sine * square * (1 / (order * (order + 1)))
        cosine = 1.0 - cosine * square * (1 / (order * (order - 1)))
    return sine * angle, cosine


@step
def to_masses(scores: Array, count: int, top: simd.Vector) -> simd.Vector:
    """Replace each of the first `count` vectors by exp(score - top), and return their sum."""
    total = simd.splat(0.0)
    for at in range(0, count * LANES, LANES):
        mass = exp(simd.load(scores, at) - top)
        simd.store(scores, at, mass)
        total += mass
    return total
