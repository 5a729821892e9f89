"""Time everyday jobs, or compare them with another checkout of mixent, timed in turns.

Each checkout runs in a process of its own, on one thread. An everyday job follows a small run that
loads its kernels. A demanding job starts with no tables, since some spend most of their time there.
Run this module itself to compare. It then adds a small job for each of the long benchmarks, and
stores nothing.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import (
    SEEDS,
    duration,
    forget_tables,
    heading,
    ratio_heading,
    ratio_row,
    row,
    timed,
)
from benchmarks.jobs import DEMANDING, EVERYDAY
from benchmarks.process import peak_megabytes
from benchmarks.small_jobs import SMALL

ROOT = Path(__file__).parents[1]
SHELL = "Two curves from the shell"
COMMANDS = [
    "mi --model fading:40 -c qpsk --snr -10:5:30 --workers 1",
    "mi --model rayleigh:2x2 -c qam16 --snr -10:5:30 --workers 1",
]
WORK = EVERYDAY | DEMANDING


def serve():
    """Time each piece of work that standard input names, with whichever mixent is imported."""
    warnings.simplefilter("ignore")
    warm = set()
    for name, seed in map(json.loads, sys.stdin):
        if name in DEMANDING:
            forget_tables()
        elif name not in warm:
            warm.add(name)
            (SMALL[name](0) if name in SMALL else WORK[name](0).warm_up)()
        call = SMALL[name](seed) if name in SMALL else partial(WORK[name](seed).run, rng=seed)
        start = time.process_time()  # which other programs disturb least
        r = call()
        seconds = time.process_time() - start
        ends = (np.ravel(getattr(r, end, r)).tolist() for end in ("lower", "upper"))
        converged = bool(np.all(getattr(r, "converged", True)))
        print(json.dumps([seconds, *ends, converged, peak_megabytes()]), flush=True)


class Side:
    def __init__(self, source, **variables):
        variables["PYTHONPATH"] = os.pathsep.join([str(source), str(ROOT)])
        self.environment = os.environ | variables
        compileall.compile_dir(source, quiet=1)  # as pip does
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
    assert converged or name not in EVERYDAY
    assert megabytes < 500
    for _, other_lower, other_upper, *_ in runs[:-1]:
        apart = np.maximum(other_lower, lower) - np.minimum(other_upper, upper)
        widths = np.subtract(other_upper, other_lower) + np.subtract(upper, lower)
        # Two 95% intervals seldom part, and hardly ever by as much as their half-widths.
        assert (apart > widths / 2 + 1e-9).sum() <= 1 + 0.001 * len(apart)
    if not converged:
        widths = [f"{np.max(np.subtract(upper, lower)):.2g}" for _, lower, upper, *_ in runs]
        print(f"{name}, seed {seed}, did not converge. Widths:", *widths, file=sys.stderr)
    return [seconds for seconds, *_ in runs]


def timings(checkouts, wanted):
    """Yield each job whose name holds one of `wanted`, with its seconds by seed and checkout."""
    sides = [Side(checkout.resolve() / "src") for checkout in checkouts]
    for work in WORK | SMALL if checkouts[1:] else WORK:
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
