"""Whether the hot loops are vectorised, and how near they come to the arithmetic limit."""

import re

import numba
import numpy as np
from numba.core import event

import mixent as mx
from benchmarks.common import channel, heading, row, typical
from benchmarks.growth import sandwich_rate
from mixent.kernels import beam, sandwich, simd

# Arithmetic instructions for one child at a level of four symbols: cost 4, exp 23, two threshold
# passes 8, placing and selecting 17, and a quarter of a survivor's 16-row update 4.
OPERATIONS_A_NODE = 56


@numba.njit(fastmath={"contract"})
def multiply_adds(rounds, x):
    """Twelve independent chains, which is enough to fill the pipelines."""
    a, b, c, d = simd.splat(x), simd.splat(x + 1), simd.splat(x + 2), simd.splat(x + 3)
    e, f, g, h, i, j, k, m = a + 4, b + 4, c + 4, d + 4, a + 8, b + 8, c + 8, d + 8
    for _ in range(rounds):
        a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
        g, h, i, j, k, m = g * x + x, h * x + x, i * x + x, j * x + x, k * x + x, m * x + x
    return simd.total(a + b + c + d + e + f + g + h + i + j + k + m)


def count_instructions():
    # A kernel loaded from disk shows no assembly, so compile it anew, and its steps with it.
    with event.install_recorder("numba:compile") as compiled:
        mx.mutual_information(channel("rayleigh:4x4", "qam16"), 10, method="sandwich", samples=8)
        options = sandwich.run.targetoptions | {"no_cpython_wrapper": True}
        numba.jit(**options)(sandwich.run.py_func).compile(sandwich.run.signatures[0])
    steps = {e.data["dispatcher"].py_func: e.data["dispatcher"] for _, e in compiled.buffer}
    heading("x86 floating-point instructions in the hot steps", "Step", "Packed", "Scalar")
    for label, step in (
        ("Child costs", beam.expand),
        ("exp", beam.exponentiate),
        ("Threshold", sandwich._threshold),
        ("Selection", sandwich._select),
        ("Residual update", beam.advance),
    ):
        assembly = steps[step].inspect_asm(steps[step].signatures[0])
        kinds = re.findall(r"\bv?(?:add|sub|mul|div|max|min|cmp\w*|fn?m\w+)([ps])d\b", assembly)
        row(label, kinds.count("p"), kinds.count("s"))


def main():
    count_instructions()
    limit = typical(multiply_adds, 10**7, 0.5) / (12 * simd.LANES * 10**7)
    mixture = channel("rayleigh:4x4", "qam16").mixture(10)
    z = mixture.sample(20_000, rng=0)
    leaf = typical(mixture.logpdf, z) / len(z) / 16**4
    node = np.divide(*sandwich_rate(16, "qam16", 12, 1024))
    heading("Against the arithmetic limit", "Unit", "Operations", "ns at the limit", "ns", "Share")
    for label, operations, seconds in (
        ("One multiply-add", 1, limit),
        ("Leaf of the exact product", 1, leaf),
        ("Sandwich node", OPERATIONS_A_NODE, node),
    ):
        times = f"{1e9 * operations * limit:.3f}", f"{1e9 * seconds:.3f}"
        row(label, operations, *times, f"{operations * limit / seconds:.0%}")
