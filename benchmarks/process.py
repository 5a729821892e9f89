"""Time and peak memory of one call, in a process of its own."""

import multiprocessing
import resource
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.common import timed


def peak_megabytes():
    # Linux's rusage starts from the parent's peak, so read this process's own.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (
        20 if sys.platform == "darwin" else 10
    )


def _measure(function, arguments):
    warnings.simplefilter("ignore")
    seconds, result = timed(function, *arguments)
    return seconds, peak_megabytes(), result


def in_fresh_process(function, *arguments):
    """Seconds, megabytes and the result."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, function, arguments).result()
