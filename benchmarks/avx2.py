"""The kernels compiled for AVX2, beside those for this processor's own instructions.

The ratio means something on a processor with AVX-512. NumPy and BLAS keep their own instructions.
"""

import tempfile

from benchmarks.common import SEEDS, ratio_heading, ratio_row
from benchmarks.everyday import ROOT, Side, time_job

HASWELL = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
JOBS = [
    "16x16 16-QAM curve",
    "GMI curve, 8x8 16-QAM",
    "3,276 matrices of 2x2 64-QAM, 15 dB",
    "GMI of 200 matrices of 4x4 16-QAM, 10 dB",
    "LMMSE GMI of 200 matrices of 4x4 64-QAM, 20 dB",
    "GMI curve, scalar 512-QAM",
    "GMI curve, taps (1, 1, -1, -1) / 2, 4-PAM",
    "listed: density, d = 8, wide",
]


def main():
    ratio_heading("This processor's instructions against AVX2")
    with tempfile.TemporaryDirectory() as cache:
        sides = Side(ROOT / "src", **HASWELL, NUMBA_CACHE_DIR=cache), Side(ROOT / "src")
        for name in JOBS:
            time_job(sides, name, 0)  # compiles
            ratio_row(name, "AVX2", [time_job(sides, name, seed) for seed in SEEDS])
        for side in sides:
            side.process.communicate()
