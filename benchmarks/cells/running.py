"""Count a chosen subset of cases on several processes."""

import argparse
import multiprocessing
import re
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

from threadpoolctl import threadpool_limits

import mixent as mx

PROCESSES = 2


def parser_of(module, description):
    parser = argparse.ArgumentParser(prog=f"python -m benchmarks.{module}", description=description)
    parser.add_argument("pattern", nargs="?", default="", help="a regular expression")
    parser.add_argument("--processes", type=int, default=PROCESSES, help=f"default: {PROCESSES}")
    return parser


def counts(make_cases, seed, pattern, runs, processes):
    """Yield each case whose name matches, its `count(runs)` and the processor time that took.

    Cases hold closures, so each process makes its own with `make_cases(seed)`.
    """
    cases = _cases(make_cases, seed)
    chosen = [k for k, case in enumerate(cases) if re.search(pattern, case.name)]
    if not chosen:
        sys.exit(f"No name matches {pattern!r}.")
    if processes < 1 or (runs is not None and runs < 1):
        sys.exit("The numbers of processes and of runs must be at least 1.")
    count = partial(_count, make_cases, seed, runs)
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        found = map(count, chosen) if processes == 1 else pool.map(count, chosen)
        for k, (result, seconds) in zip(chosen, found, strict=True):
            yield cases[k], result, seconds


@cache
def _cases(make_cases, seed):
    return list(make_cases(seed))


def _count(make_cases, seed, runs, k):
    start = time.process_time()
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)  # such as a false alarm of a contradiction
        warnings.simplefilter("ignore", mx.ConvergenceWarning)
        return _cases(make_cases, seed)[k].count(runs), time.process_time() - start
