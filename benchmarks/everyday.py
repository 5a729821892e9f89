"""Time everyday jobs, or compare them with another checkout of mixent, timed in turns.

Each checkout runs in a process of its own, on one thread, after a small run that loads its kernels.
Run this module itself to compare. It then only prints, and stores nothing.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import mixent as mx
from benchmarks.common import (
    CURVE,
    SEEDS,
    channel,
    duration,
    heading,
    ratio_heading,
    ratio_row,
    row,
    timed,
)
from benchmarks.process import peak_megabytes

ROOT = Path(__file__).parents[1]
SHELL = "Two curves from the shell"
COMMANDS = [
    "mi --model fading:40 -c qpsk --snr -10:5:30 --workers 1",
    "mi --model rayleigh:2x2 -c qam16 --snr -10:5:30 --workers 1",
]


def stack(count, size, constellation, seed):
    model, rng = mx.catalogue.rayleigh(size, size), np.random.default_rng(seed)
    return mx.Channel([model(rng) for _ in range(count)], constellation)


def fading(size):
    return mx.FadingChannel(mx.catalogue.rayleigh(size, size), "qam16")


def square(size, constellation, seed):
    return channel(f"rayleigh:{size}x{size}", constellation, seed)


MI, SNR, GMI_SNR = mx.mutual_information, mx.required_snr, partial(mx.required_snr, metric="gmi")
WORK = {  # from a seed to the function, its channel, its SNRs or rates, and its tol
    "GMI curve, 8x8 16-QAM": lambda s: (mx.gmi, square(8, "qam16", s), CURVE, None),
    "GMI curve, 4x4 256-QAM": lambda s: (mx.gmi, square(4, "qam256", s), CURVE, None),
    "Ergodic curve, scalar 16-QAM": lambda s: (MI, fading(1), CURVE, None),
    "Ergodic curve, 4x4 16-QAM": lambda s: (MI, fading(4), CURVE, None),
    "3,276 matrices of 2x2 64-QAM, 15 dB": lambda s: (MI, stack(3276, 2, "qam64", s), 15, None),
    "1,000 matrices of 4x4 16-QAM, 10 dB": lambda s: (MI, stack(1000, 4, "qam16", s), 10, None),
    "4x4 16-QAM curve to ±0.001 bit": lambda s: (MI, square(4, "qam16", s), CURVE, 1e-3),
    "2x2 16-QAM to ±0.0003 bit, 3 SNRs": lambda s: (MI, square(2, "qam16", s), [5, 12, 18], 3e-4),
    "Required SNR of 4x4 16-QAM for 0.1 bit": lambda s: (SNR, square(4, "qam16", s), 0.1, None),
    "Required SNR for a GMI of 0.1 bit": lambda s: (GMI_SNR, square(4, "qam16", s), 0.1, None),
    "4x4 16-QAM curve": lambda s: (MI, square(4, "qam16", s), CURVE, None),
    "16x16 16-QAM curve": lambda s: (MI, square(16, "qam16", s), CURVE, None),
    "40-stream fading curve": lambda s: (MI, channel("fading:40", "qpsk", s), CURVE, None),
}


def serve():
    """Time each piece of work that standard input names, with whichever mixent is imported."""
    warnings.simplefilter("ignore")
    warm = set()
    for name, seed in map(json.loads, sys.stdin):
        function, link, points, tol = WORK[name](seed)
        if name not in warm:
            warm.add(name)
            is_stack = isinstance(link, mx.Channel) and link.batch_shape
            small = mx.Channel(link.H[:20], link.constellations[0]) if is_stack else link
            function(small, points, rng=0, workers=1, max_nodes=3e7)
        seconds, r = timed(function, link, points, tol=tol, rng=seed, workers=1)
        ends = np.ravel(r.lower).tolist(), np.ravel(r.upper).tolist()
        print(json.dumps([seconds, *ends, bool(np.all(r.converged)), peak_megabytes()]), flush=True)


class Side:
    def __init__(self, source):
        self.environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(source), str(ROOT)])}
        subprocess.run(
            [sys.executable, "-m", "compileall", "-q", source], check=True
        )  # as pip does
        self.process = subprocess.Popen(
            [sys.executable, "-c", "from benchmarks.everyday import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=self.environment,
            text=True,
        )

    def run(self, name, seed):
        print(json.dumps([name, seed]), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def shell(self, seed, cache):
        """Seconds for both commands, with compiled kernels kept in the folder `cache`."""
        environment = self.environment | {"NUMBA_CACHE_DIR": str(cache)}
        lines = [f"{line} --seed {seed} --model-seed {seed}".split() for line in COMMANDS]
        options = {"env": environment, "check": True, "capture_output": True}
        calls = [[sys.executable, "-m", "mixent", *line] for line in lines]
        return sum(timed(subprocess.run, call, **options)[0] for call in calls)


def time_job(sides, name, seed):
    """The seconds of each side, of which the last is this checkout. Their answers must agree."""
    runs = [side.run(name, seed) for side in sides]
    *_, lower, upper, converged, megabytes = runs[-1]
    assert converged
    assert megabytes < 500
    for _, other_lower, other_upper, *_ in runs[:-1]:
        apart = np.maximum(other_lower, lower) - np.minimum(other_upper, upper)
        widths = np.subtract(other_upper, other_lower) + np.subtract(upper, lower)
        # Two 95% intervals seldom part, and hardly ever by as much as their half-widths.
        assert (apart > widths / 2 + 1e-9).sum() <= 1 + 0.001 * len(apart)
    return [seconds for seconds, *_ in runs]


def timings(checkouts, wanted):
    """Yield each job whose name holds one of `wanted`, with its seconds by seed and checkout."""
    sides = [Side(checkout.resolve() / "src") for checkout in checkouts]
    for work in WORK:
        if any(part in work for part in wanted):
            yield work, [time_job(sides, work, seed) for seed in SEEDS]
    for side in sides:
        side.process.communicate()
    with tempfile.TemporaryDirectory() as folder:
        for run in ("first", "later") if any(part in SHELL for part in wanted) else ():
            seconds = [
                [side.shell(seed, Path(folder, f"{k}-{seed}")) for k, side in enumerate(sides)]
                for seed in SEEDS
            ]
            yield f"{SHELL}, {run} runs", seconds


def main(wanted=("",)):
    heading("Everyday work", "Work", "Time")
    for work, seconds in timings([ROOT], wanted):
        row(work, duration(np.median(seconds)))


def compare(checkout, wanted):
    ratio_heading("Everyday work: a ratio above 1 means that this checkout is faster")
    for work, seconds in timings([checkout, ROOT], wanted):
        ratio_row(work, checkout, seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.everyday", description=__doc__)
    parser.add_argument("checkout", nargs="?", type=Path, help="the folder of another checkout")
    parser.add_argument(
        "--only", nargs="+", default=[""], metavar="TEXT", help="jobs whose names hold such a text"
    )
    asked = parser.parse_args()
    if asked.checkout and not (asked.checkout / "src" / "mixent").is_dir():
        parser.error(f"{asked.checkout} is no checkout of mixent, since it has no src/mixent")
    if asked.checkout:
        compare(asked.checkout, asked.only)
    else:
        main(asked.only)
