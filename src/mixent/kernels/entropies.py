"""The entropy of each symbol or bit under its posterior. Samples lie across the lanes."""

import numpy as np

from mixent.kernels import simd
from mixent.kernels.elementary import log
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array


@kernel
def run(laws: Array, levels: Array, labels: Array, first: int, spare: Array, out: Array) -> None:
    """For these `levels` of `laws`, (samples, levels, symbols), fill `out` from column `first` on.

    `labels` is (symbols, bits), and with no bits the symbol itself is decided. `spare` has a vector
    for each symbol, and one more.
    """
    symbols, bits = labels.shape
    for start in range(0, len(laws), LANES):
        count, column = min(LANES, len(laws) - start), first
        for level in levels:
            for lane in range(count):
                law = laws[np.uint64(start + lane), np.uint64(level)]
                for symbol in range(symbols):
                    spare[np.uint64(symbol * LANES + lane)] = law[np.uint64(symbol)]
            for bit in range(max(bits, 1)):
                entropy = _of_bit(spare, labels, bit) if bits else _of_symbol(spare, symbols)
                simd.store(spare, symbols * LANES, entropy)
                for lane in range(count):
                    out[np.uint64(start + lane), column] = spare[np.uint64(symbols * LANES + lane)]
                column += 1


@step
def _of_symbol(law: Array, symbols: int) -> simd.Vector:
    entropy = simd.splat(0.0)
    for symbol in range(symbols):
        entropy += _term(simd.load(law, symbol * LANES))
    return entropy


@step
def _of_bit(law: Array, labels: Array, bit: int) -> simd.Vector:
    zero = one = simd.splat(0.0)
    for symbol in range(len(labels)):
        mass, label = simd.load(law, symbol * LANES), labels[symbol, bit]
        zero, one = zero + mass * (1 - label), one + mass * label
    return _term(zero) + _term(one)


@step
def _term(mass: simd.Vector) -> simd.Vector:
    term: simd.Vector = mass * log(mass + 1e-300) * -1.0
    return term
