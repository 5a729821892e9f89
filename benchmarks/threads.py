"""What a second thread gains."""

import numpy as np

from benchmarks.common import CURVE, SEEDS, channel, ratio_heading, ratio_row, timed
from benchmarks.everyday import WORK
from benchmarks.jobs import MI, square

SHARED = ["GMI curve, 8x8", "Ergodic curve, 4x4", "3,276", "1,000", "4x4 16-QAM curve to", "40-"]
CASES = {name: work for name, work in WORK.items() if name.startswith(tuple(SHARED))} | {
    "32x32 16-QAM at 14 dB": lambda s: (MI, square(32, "qam16", s), 14, None),
    "64x64 16-QAM at 13 dB": lambda s: (MI, square(64, "qam16", s), 13, None),
    "400 fading streams at 6 dB": lambda s: (MI, channel("fading:400", "qpsk", s), 6, None),
    "400-stream fading curve": lambda s: (MI, channel("fading:400", "qpsk", s), CURVE, None),
}


def both(work, seed):
    """Seconds on one thread and on two, whose digits must agree."""
    function, link, points, tol = work(seed)
    runs = [timed(function, link, points, tol=tol, rng=seed, workers=n) for n in (1, 2)]
    assert np.array_equal(runs[0][1].value, runs[1][1].value)
    return [seconds for seconds, _ in runs]


def main():
    ratio_heading("Two threads")
    for name, work in CASES.items():
        both(work, 0)  # loads the kernels
        ratio_row(name, "One thread", [both(work, seed) for seed in SEEDS])
