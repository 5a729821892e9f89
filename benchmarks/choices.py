"""Time `auto` beside every other path that applies, on cells of the grid at one SNR each.

The paths that answered are taken out of the table, so that the next ones answer, until none is
left. Run this module itself to pick cells by a regular expression. It then stores nothing.
"""

import argparse
import time
import warnings
from contextlib import contextmanager, suppress

import numpy as np
from threadpoolctl import threadpool_limits

import mixent as mx
from benchmarks.common import CURVE, SEEDS, duration, forget_tables, heading, row
from benchmarks.grid import cells, time_limit
from mixent.evaluation.paths import PATHS

CELLS, PATIENCE = 80, 1.0  # seconds for `auto`


@contextmanager
def without(names):
    table = PATHS.copy()
    PATHS[:] = [path for path in table if path.name not in names]
    try:
        yield
    finally:
        PATHS[:] = table


def timed_run(cell, seed, snr_db, limit):
    """The least seconds of two runs, since the first may load kernels, and the result."""
    seconds = []
    for allowed in (limit + 0.5, limit):
        forget_tables()
        start = time.process_time()
        with time_limit(allowed):
            result = cell.run(seed, snr_db)
        seconds.append(time.process_time() - start)
    return min(seconds), result


def answered(result):
    return [name for name, note in result.paths.items() if note == "answered"]


def rivals(cell, seed, snr_db, seconds, result):
    """The seconds and the paths of each other way that converges, unless it takes twice as long."""
    dropped = set()
    while True:
        dropped.add(min(answered(result), key=lambda name: name == "Drawn matrices"))
        with without(dropped):
            try:
                taken, result = timed_run(cell, seed, snr_db, 2 * seconds + 0.02)
            except TimeoutError:  # a result with next to no work names the path
                result = cell.run(seed, snr_db, max_nodes=1e7)
                taken = np.inf
        if np.all(result.converged):
            yield taken, answered(result)
        if dropped >= set(answered(result)):
            return


def compare(cell, seed, snr_db):
    seconds, result = timed_run(cell, seed, snr_db, PATIENCE)
    ways = [(seconds, answered(result))]
    with suppress(mx.InputError):  # no path is left
        ways.extend(rivals(cell, seed, snr_db, seconds, result))
    return seconds / min(ways)[0], f"{cell}, {snr_db:g} dB", ways[0], min(ways)


def main(count=CELLS, pattern="", seed=0):
    warnings.simplefilter("ignore", mx.ConvergenceWarning)
    rows, rng = [], np.random.default_rng(seed)
    for cell in cells(count, f"^curve.*{pattern}", seed):
        with suppress(TimeoutError, mx.InputError):
            rows.append(compare(cell, SEEDS[0] + seed, float(rng.choice(CURVE))))
    heading(f"{len(rows)} cells that `auto` answers within {PATIENCE:g} s", "Its time", "Cells")
    for most in (1.2, 2, 4):
        row(f"At most {most} times that of the best path", sum(each[0] <= most for each in rows))
    heading("The worst choices", "Cell", "Ratio", "`auto`", "Time", "Best", "Time")
    for ratio, name, *ways in sorted(rows, reverse=True)[:20]:
        texts = (text for taken, paths in ways for text in (", ".join(paths), duration(taken)))
        row(name, f"{ratio:.1f}", *texts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.choices", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help='such as "gmi .* 4x4"')
    parser.add_argument("--cells", type=int, default=CELLS, help="the most cells to run")
    parser.add_argument("--seed", type=int, default=0, help="draws other cells and channels")
    asked = parser.parse_args()
    with threadpool_limits(1):
        main(asked.cells, asked.pattern, asked.seed)
